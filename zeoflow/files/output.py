"""Putting a result into a folder: all of it or none, and over nothing but the last result of its kind."""

import os
import shutil
import zipfile
from collections.abc import Collection, Iterable, Iterator, Mapping
from contextlib import contextmanager, suppress
from itertools import count
from pathlib import Path
from typing import BinaryIO

from zeoflow.errors import InputError, listing
from zeoflow.files.lock import locked
from zeoflow.files.ownership import JOURNAL, RECORD, RESULT, Earlier, digest, earlier_result, record_text
from zeoflow.files.text import refuse_overwrite

ARCHIVE = "earlier_result"
_SCRATCH = ".zeoflow.part"
_MOST_NAMED = 6


class OccupiedError(InputError):
    """The folder could take the result, but for a file that is there."""


def free_name(folder: Path, stem: str, suffix: str = "") -> str:
    names = (f"{stem}{f'_{number}' if number > 1 else ''}{suffix}" for number in count(1))
    return next(name for name in names if not os.path.lexists(folder / name))


def archive_note(paths: Iterable[Path]) -> list[str]:
    """A sentence for the user, if these written files include an archive."""
    return [
        f"The earlier result had no record of its files, so an edit could not be seen. They are kept in {path}."
        for path in paths
        if path.name.startswith(ARCHIVE) and path.suffix == ".zip"
    ]


def _own_name(folder: Path, name: str, earlier: Earlier) -> str | None:
    """The earlier result's name for this file. On some disks it may differ in letter case."""
    for own in (name,) if name in earlier.digests else earlier.digests:
        with suppress(OSError):
            if own.casefold() == name.casefold() and (folder / own).samefile(folder / name):
                return own
    return None


def _refuse(paths: list[Path], one: str, many: str) -> None:
    if paths:
        more = [f"{len(paths) - _MOST_NAMED} more"] if len(paths) > _MOST_NAMED else []
        said, them = (many, "them") if paths[1:] else (one, "it")
        raise OccupiedError(
            f"{listing([*paths[:_MOST_NAMED], *more])} {said}, and would be replaced. "
            f"Move or rename {them}, or choose another folder."
        )


def _check(folder: Path, kind: str, earlier: Earlier, names: Collection[str]) -> None:
    if earlier.kind not in (None, kind):
        raise OccupiedError(
            f"{folder / next(iter(earlier.digests), JOURNAL)} belongs to another kind of result "
            f"({earlier.kind}, not {kind}). Choose another folder."
        )
    owned = {name: _own_name(folder, name, earlier) for name in names if os.path.lexists(folder / name)}
    parents = dict.fromkeys(folder / parent for name in names for parent in Path(name).parents)
    foreign = [folder / name for name, own in owned.items() if not own]
    foreign += [path for path in parents if os.path.lexists(path) and not os.path.isdir(path)]
    _refuse(foreign, "is not a file that zeoflow wrote", "are not files that zeoflow wrote")
    edited = [folder / own for own in owned.values() if own and digest(folder / own) != earlier.digests[own]]
    _refuse(edited, "has changed since zeoflow wrote it", "have changed since zeoflow wrote them")


@contextmanager
def claim(
    folder: Path, kind: str, names: Iterable[str], inputs: Collection[Path] = (), whole: bool = True
) -> Iterator[None]:
    """Hold a folder during the work, having checked that it can take the files whose `names` are known by now.

    If the `whole` result will be written, the files of the earlier one are checked too.
    """
    with locked(folder):
        earlier = earlier_result(folder, kind)
        names = list(dict.fromkeys([*names, *(earlier.digests if whole else ())]))
        refuse_overwrite([folder / name for name in names], inputs)
        _check(folder, kind, earlier, names)
        yield


class Staging:
    """New files, which wait in a scratch folder until all are written. `placed` then has their paths."""

    def __init__(self, folder: Path) -> None:
        self._folder, self._new, self._old = folder, folder / _SCRATCH / "new", folder / _SCRATCH / "old"
        self._names: list[str] = []
        self.placed: list[Path] = []

    @contextmanager
    def open(self, name: str) -> Iterator[BinaryIO]:
        try:
            (self._new / name).parent.mkdir(parents=True, exist_ok=True)
            with (self._new / name).open("wb") as file:
                yield file
                file.flush()
                os.fsync(file.fileno())  # some disks say only now that they are full
        except OSError as error:
            raise unwritable(self._folder / name, error) from None
        self._names.append(name)

    def write(self, contents: Mapping[str, str | bytes]) -> None:
        for name, content in contents.items():
            with self.open(name) as file:
                file.write(content.encode(errors="replace") if isinstance(content, str) else content)

    def _archive(self, names: Iterable[str]) -> None:
        with (
            self.open(free_name(self._folder, ARCHIVE, ".zip")) as file,
            zipfile.ZipFile(file, "w", zipfile.ZIP_DEFLATED, strict_timestamps=False) as archive,
        ):
            for name in names:
                archive.write(self._folder / name, name)

    def _swap(self, leaving: list[str], coming: list[str]) -> None:
        """All the old go before any new comes, so that even a kill leaves no mixture. An error undoes each move."""
        moves = [(name, self._folder, self._old) for name in leaving]
        moves += [(name, self._new, self._folder) for name in coming]
        done: list[tuple[Path, Path]] = []
        try:
            for name, source, target in moves:
                (target / name).parent.mkdir(parents=True, exist_ok=True)
                os.replace(source / name, target / name)
                done.append((target / name, source / name))
        except BaseException as error:
            for move in reversed(done):
                with suppress(OSError):
                    os.replace(*move)
            if not isinstance(error, OSError):
                raise
            raise OccupiedError(
                f"{self._folder / name} cannot be replaced: {error.strerror}. Close it, or choose another folder."
            ) from None
        for parent in sorted({parent for name in leaving for parent in Path(name).parents[:-1]})[::-1]:
            with suppress(OSError):
                (self._folder / parent).rmdir()

    def place(self, kind: str, inputs: Collection[Path], kept: Collection[str] | None) -> None:
        folder, names = self._folder, list(self._names)
        earlier = earlier_result(folder, kind)
        staying = {
            name: value
            for name, value in earlier.digests.items()
            if name not in names and (kept is None or name in kept)
        }
        others = [name for name in earlier.digests if name not in staying]
        refuse_overwrite([folder / name for name in (*names, *others)], inputs)
        _check(folder, kind, earlier, names)
        # An edited file that is not in the way is the user's from now on.
        leaving = [name for name in reversed(others) if digest(folder / name) == earlier.digests[name]]
        if not earlier.is_verified:
            self._archive(earlier.digests)
        archives = self._names[len(names) :]
        digests = staying | {name: digest(self._new / name) for name in names}
        # An unsolved run leaves its result.json and nothing else.
        record = {} if list(digests) == [RESULT] else {RECORD: record_text(kind, digests)}
        self.write(record)
        leaving += [RECORD] if os.path.isfile(folder / RECORD) else []
        self._swap(leaving, [*archives, *record, *names])
        self.placed = [folder / name for name in (*names, *archives)]


def unwritable(path: Path, error: OSError) -> InputError:
    return InputError(
        f"{path} cannot be written: {error.strerror or error}. The files that were there are kept. "
        "Mend that and run again, or choose another folder."
    )


@contextmanager
def replacing_result(
    folder: Path, kind: str, inputs: Collection[Path] = (), kept: Collection[str] | None = ()
) -> Iterator[Staging]:
    """What is staged inside takes the place of the earlier result, but for its files in `kept`. None keeps all."""
    with locked(folder):
        shutil.rmtree(folder / _SCRATCH, ignore_errors=True)  # what a kill left
        try:
            staging = Staging(folder)
            yield staging
            staging.place(kind, inputs, kept)
        finally:
            shutil.rmtree(folder / _SCRATCH, ignore_errors=True)
