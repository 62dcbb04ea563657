"""One writer at a time. The system lifts these locks when a process ends, however it ends."""

import os
import sys
import threading
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from itertools import takewhile
from pathlib import Path
from typing import BinaryIO

from zeoflow.errors import InputError

LOCK = ".zeoflow.lock"
_ATTEMPTS = 5

_held: set[tuple[int, int, str]] = set()  # process, thread and folder


def try_lock(file: BinaryIO) -> bool:
    """Lock a file until it is closed. False if it is locked already."""
    try:
        if sys.platform == "win32":
            import msvcrt

            file.seek(0)
            msvcrt.locking(file.fileno(), msvcrt.LK_NBLCK, 1)
        else:
            import fcntl

            fcntl.flock(file, fcntl.LOCK_EX | fcntl.LOCK_NB)
    except (BlockingIOError, PermissionError):
        return False
    except OSError:
        pass  # some network disks have no locks
    return True


def _take(folder: Path) -> BinaryIO:
    path = folder / LOCK
    for _ in range(_ATTEMPTS):
        # The last holder removes the file, and an empty folder, as it leaves. A lock on that file is worth nothing.
        with suppress(FileNotFoundError):
            folder.mkdir(parents=True, exist_ok=True)
            file = path.open("a+b")
            if not try_lock(file):
                file.close()
                break
            with suppress(FileNotFoundError):
                if os.path.samestat(os.fstat(file.fileno()), path.stat()):
                    return file
            file.close()
    raise InputError(f"Another zeoflow is writing to {folder}. Wait for it, or choose another folder.")


def _release(file: BinaryIO, path: Path) -> None:
    if sys.platform == "win32":
        file.close()  # an open file cannot be removed there, which also spares that of the next holder
    with suppress(OSError):
        path.unlink()
    file.close()


@contextmanager
def locked(folder: Path) -> Iterator[None]:
    """Hold a folder against other processes and threads. One that is made here, and stays empty, is removed."""
    holder = os.getpid(), threading.get_ident(), os.path.realpath(folder)
    if holder in _held:
        yield
        return
    place = folder.absolute()
    missing = list(takewhile(lambda path: not os.path.exists(path), (place, *place.parents)))
    existing = missing[-1].parent if missing else place
    if not (os.path.isdir(existing) and os.access(existing, os.W_OK)):
        raise InputError(
            f"The results cannot go in {folder}: {existing} is not a writable folder. Choose another."
        )
    try:
        file = _take(folder)
    except OSError as error:
        raise InputError(f"The results cannot go in {folder}: {error.strerror}. Choose another.") from None
    _held.add(holder)
    try:
        yield
    finally:
        _held.remove(holder)
        _release(file, place / LOCK)
        for path in missing:
            with suppress(OSError):
                path.rmdir()
