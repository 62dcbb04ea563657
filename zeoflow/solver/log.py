"""Ipopt's log, passed on to Python. Ipopt itself prints past `sys.stdout`, where a notebook would not see it."""

import logging
import sys
from collections.abc import Callable, Iterator
from contextlib import ExitStack, contextmanager
from pathlib import Path
from tempfile import TemporaryDirectory
from typing import Any

from pyomo.common.log import LogStream


@contextmanager
def relayed(log: Callable[[str], object] | None) -> Iterator[tuple[dict[str, str], Callable[[], object]]]:
    """Gives the options that make Ipopt write a file, and a function that sends the file's new text to `log`."""
    if log is None:
        yield {}, lambda: None
        return
    with TemporaryDirectory(ignore_cleanup_errors=True) as folder:
        path = Path(folder, "ipopt.log")
        path.touch()
        with path.open(encoding="utf-8", errors="replace") as file:
            yield {"output_file": str(path)}, lambda: log(file.read())
            log(file.read())


@contextmanager
def opened(tee: Any, logfile: str | None, options: dict[str, Any]) -> Iterator[Callable[[str], None] | None]:
    """A function that writes to every place where the log is wanted, or None if there is none.

    It takes the options that name a file or a level out of `options`, and leaves the level of the one log.
    """
    level, output_file = options.pop("print_level", 5), options.pop("output_file", None)
    file_level = options.pop("file_print_level", level)
    mode = "a" if options.pop("file_append", "no") == "yes" else "w"
    with ExitStack() as stack:
        streams = []
        for target in tee if isinstance(tee, list | tuple) else [tee]:
            if isinstance(target, logging.Logger):
                streams.append(LogStream(logging.INFO, target))
            elif target:
                streams.append(target if hasattr(target, "write") else sys.stdout)
        if logfile:
            streams.append(stack.enter_context(open(logfile, "w", encoding="utf-8")))
        levels = [level] if streams else []
        if output_file:
            streams.append(stack.enter_context(open(output_file, mode, encoding="utf-8")))
            levels.append(file_level)
        if levels:
            options["file_print_level"] = max(levels)

        def write(text: str) -> None:
            for stream in streams:
                stream.write(text)
                stream.flush()

        yield write if streams else None
