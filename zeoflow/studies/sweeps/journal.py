"""A sweep's saved points: one line of JSON each, after a line that says which study they belong to."""

import json
import os
import time
from collections.abc import Iterator, Mapping
from contextlib import contextmanager, suppress
from pathlib import Path
from typing import Any, BinaryIO

import numpy as np

from zeoflow._version import __version__
from zeoflow.errors import InputError, listing
from zeoflow.files.catalog import FORMAT
from zeoflow.files.lock import try_lock
from zeoflow.files.nesting import parse_json
from zeoflow.files.ownership import JOURNAL, JOURNAL_OPENING, LONGEST_HEADER, POINTS
from zeoflow.studies.sweeps.identity import VARIED, VERSION, Identity, is_earlier
from zeoflow.studies.sweeps.point import Record

_ELSEWHERE = "Nothing was changed. Choose another folder."


def _line(entry: Mapping[str, Any]) -> bytes:
    return json.dumps(entry, separators=(",", ":")).encode() + b"\n"


def _header(line: bytes) -> tuple[dict[str, Any], list[str]] | None:
    """The study and the paths that a journal's first line gives."""
    with suppress(ValueError, KeyError, TypeError):
        header = parse_json(line, JOURNAL)
        study, paths = header["study"], header["paths"]
        if isinstance(study, dict) and isinstance(paths, list) and all(isinstance(p, str) for p in paths):
            return study, paths
    return None


def varied_earlier(folder: Path) -> list[str] | None:
    """The varied paths of the sweep in this folder, if an earlier release began it."""
    with suppress(OSError), (folder / JOURNAL).open("rb") as file:
        study, _ = _header(file.readline(LONGEST_HEADER)) or ({}, [])
        if is_earlier(study) and isinstance(study.get(VARIED), list):
            return study[VARIED]
    return None


class Journal:
    """Only the place of each point's line is held in memory. A journal that exists keeps its own `paths`."""

    def __init__(self, file: BinaryIO, path: Path, identity: Identity, paths: list[str]) -> None:
        self._file, self._path, self._identity = file, path, identity
        self.study, self.paths = identity.header(paths), paths
        self._places = np.zeros(len(identity.points.table), dtype=np.int64)  # 0 for a point that is not saved
        self._end, self._synced = 0, time.monotonic()
        self.damaged = 0
        self._read()

    @property
    def saved(self) -> np.ndarray:
        return self._places > 0

    def sample(self) -> dict[str, float]:
        """The values of the first solved point that was saved, if there is one."""
        solved = (
            record
            for record in self._records(np.sort(self._places[self.saved]))
            if record["status"] == "solved"
        )
        values = next((record["values"] for record in solved), ())
        return {path: value for path, value in zip(self.paths, values) if isinstance(value, int | float)}

    def _check_study(self, offered: list[str]) -> None:
        differing = self._identity.differences(self.study, self.paths, self.sample())
        if not differing and set(self.paths) <= set(offered):
            return
        mend = "To resume that study, repeat its command."
        if self.study.get(VERSION) != __version__:
            mend = (
                f"zeoflow {self.study.get(VERSION)} began it, and its {self.saved.sum():,} points are kept. If this is "
                f"the same command, {__version__} models the plant otherwise, and only that release can finish it."
            )
        raise InputError(
            f"{self._path.parent} holds a different study, which differs in its {listing(differing or ['paths'])}. "
            f"{_ELSEWHERE} {mend}"
        )

    def _index(self, line: bytes) -> int | None:
        try:
            record = parse_json(line, JOURNAL)
            index, width = record["point"], len(self.paths) if record["status"] == "solved" else 0
            whole = len(record["values"]) == width and {"reason", "warnings"} <= set(record)
            return index if whole and isinstance(index, int) and 0 <= index < len(self._places) else None
        except (ValueError, KeyError, TypeError):
            return None

    def _read(self) -> None:
        self._file.seek(0)
        first = self._file.readline(LONGEST_HEADER)
        if not first.endswith(b"\n") and JOURNAL_OPENING.startswith(first[: len(JOURNAL_OPENING)]):
            return  # new, or stopped before its first point
        offered, header = self.paths, _header(first)
        if header is None:
            raise InputError(f"{self._path} is not the journal of a sweep. {_ELSEWHERE}")
        (self.study, self.paths), self._end = header, len(first)
        for line in self._file:
            if not line.endswith(b"\n"):
                break  # torn by a kill, and cut off at the next save
            index = self._index(line)
            if index is None:
                self.damaged += 1
            else:
                self._places[index] = self._end
            self._end += len(line)
        self._check_study(offered)

    def save(self, index: int, record: Record) -> None:
        """The system has the line at once, which outlasts a kill. The disk has it with the next second's."""
        header = (
            b"" if self._end else _line({"zeoflow_sweep": FORMAT, "study": self.study, "paths": self.paths})
        )
        line = _line({"point": index, **record})
        try:
            if self._file.seek(0, os.SEEK_END) != self._end:
                self._file.truncate(self._end)
            self._file.write(header + line)
            self._file.flush()
            if time.monotonic() - self._synced > 1:
                os.fsync(self._file.fileno())
                self._synced = time.monotonic()
        except OSError as error:
            raise InputError(
                f"{self._path} cannot be written: {error.strerror}. Mend that, and run the sweep again to resume."
            ) from None
        self._places[index] = self._end + len(header)
        self._end += len(header) + len(line)

    def records(self) -> Iterator[Record]:
        """Every saved point, in the order of the table."""
        return self._records(self._places[self.saved])

    def _records(self, places: np.ndarray) -> Iterator[Record]:
        for place in places:
            self._file.seek(int(place))
            yield json.loads(self._file.readline())


@contextmanager
def open_journal(folder: Path, identity: Identity, paths: list[str]) -> Iterator[Journal]:
    """The journal in a folder that the caller holds."""
    path = folder / JOURNAL
    try:
        file = path.open("a+b")
    except OSError as error:
        raise InputError(f"{path} cannot be written: {error.strerror}. Choose another folder.") from None
    try:
        # A sweep of zeoflow 0.1 locks only its journal.
        if not try_lock(file):
            raise InputError(f"Another sweep is running in {folder}. Wait for it, or choose another folder.")
        try:
            journal = Journal(file, path, identity, paths)
            if not journal.saved.any() and (folder / POINTS).exists():
                raise InputError(f"{folder} holds a {POINTS} that is not this sweep's. {_ELSEWHERE}")
            yield journal
        finally:
            if path.exists() and not path.stat().st_size:
                with suppress(OSError):
                    path.unlink()
    finally:
        with suppress(OSError):  # a full disk has been reported already
            file.close()
