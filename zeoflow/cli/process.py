"""What the commands share as a process: exit statuses, output, and the conditions of a solve."""

import atexit
import gc
import os
import signal
import sys
import threading
from collections.abc import Iterable, Iterator
from contextlib import ExitStack, contextmanager, suppress

import click

from zeoflow.report.sections import Section

BAD_INPUT, UNSOLVED, INTERRUPTED = 2, 3, 130
_STDOUT, _STDERR = 1, 2
_YOUNG_OBJECTS = 500_000  # before a collection. A model has about as many, and they all stay in use


def echo(text: str, err: bool = False) -> None:
    from zeoflow.report.terminal import printable

    encoding = getattr(sys.stderr if err else sys.stdout, "encoding", None)
    click.echo(printable(text, encoding or "utf-8"), err=err)


def echo_sections(sections: Iterable[Section]) -> None:
    from zeoflow.report.terminal import print_sections

    print_sections(sections)


def _divert_stdout(undo: ExitStack) -> None:
    """IDAES logs to stdout and Ipopt writes to it from C, so the descriptor itself is moved."""
    with suppress(OSError, AttributeError):  # there may be no stdout at all
        sys.stdout.flush()
        kept = os.dup(_STDOUT)
        undo.callback(os.close, kept)
        undo.callback(os.dup2, kept, _STDOUT)
        undo.callback(sys.stdout.flush)
        os.dup2(_STDERR, _STDOUT)


def _stop_at_interrupt(undo: ExitStack) -> None:
    """Compiled code delays a KeyboardInterrupt or turns it into another error, so Ctrl-C ends the process."""
    in_main_thread = threading.current_thread() is threading.main_thread()
    if in_main_thread and signal.getsignal(signal.SIGINT) is signal.default_int_handler:
        undo.callback(signal.signal, signal.SIGINT, signal.signal(signal.SIGINT, signal.SIG_DFL))


def _import_models() -> None:
    """The import makes many objects and no garbage, so the collector is kept off them."""
    if "idaes.core" not in sys.modules and gc.isenabled():
        gc.disable()
        try:
            import zeoflow.flowsheet.plant  # noqa: F401
        finally:
            gc.freeze()
            gc.enable()
        gc.set_threshold(_YOUNG_OBJECTS)
        atexit.register(gc.freeze)  # freeing a large model piece by piece would take half a second


@contextmanager
def solving() -> Iterator[None]:
    """Surround the building and solving of models. Ctrl-C ends the process at once inside."""
    with ExitStack() as undo:
        _divert_stdout(undo)
        _stop_at_interrupt(undo)
        _import_models()
        yield
