"""Ipopt's log, passed on to Python. Ipopt itself prints past `sys.stdout`, where a notebook would not see it."""

from collections.abc import Callable, Iterator
from contextlib import contextmanager
from pathlib import Path
from tempfile import TemporaryDirectory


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
