"""Which files in a folder zeoflow wrote, for what kind of result, and whether they are still as it left them."""

import hashlib
import json
import os
from collections.abc import Iterable, Mapping
from contextlib import suppress
from dataclasses import dataclass, field
from pathlib import Path, PurePath
from typing import Any

from zeoflow.files.catalog import FORMAT
from zeoflow.files.nesting import parse_json
from zeoflow.files.text import file_stems

RUN, SWEEP = "run", "sweep"  # every other kind is a study's too
RECORD = ".zeoflow.json"
RESULT, STUDY, PAGE, WORKBOOK = "result.json", "study.json", "report.html", "tables.xlsx"
STREAMS, COSTS, JOURNAL, POINTS = "streams.csv", "costs.csv", "journal.jsonl", "results.csv"
JOURNAL_OPENING, LONGEST_HEADER = b'{"zeoflow_sweep":', 100_000_000  # bytes

_RUN_PICTURES = ("flowsheet.svg", "costs.svg", "costs.png", "driving_force.svg")
# Without a record, these tell a user's file from one of ours that has the same name.
_OPENINGS = {STREAMS: b"stream,", COSTS: b"item,capital", POINTS: b"point,status,", PAGE: b"<!doctype html>"}
_UNREADABLE = (OSError, ValueError, KeyError, TypeError, AttributeError)


@dataclass(frozen=True)
class Earlier:
    """The result that a folder holds. `digests` has each of its files that is still there, by name.

    zeoflow 0.1 kept no record, so in its folders an edit cannot be seen, and `is_verified` is false.
    """

    kind: str | None = None
    digests: dict[str, str] = field(default_factory=dict)
    is_verified: bool = True


def run_names(units: Iterable[str]) -> list[str]:
    """The files of a solved run whose `units` have profiles."""
    stems = file_stems(f"profile_{unit}" for unit in units).values()
    profiles = [f"{stem}.{suffix}" for stem in stems for suffix in ("csv", "svg")]
    return [RESULT, STREAMS, COSTS, PAGE, WORKBOOK, *_RUN_PICTURES, *profiles]


def digest(path: Path) -> str | None:
    """None for anything but a file that can be read."""
    with suppress(OSError):
        if path.is_file():
            with path.open("rb") as file:
                return hashlib.file_digest(file, "sha256").hexdigest()
    return None


def record_text(kind: str, digests: Mapping[str, str | None]) -> str:
    return json.dumps({"zeoflow_folder": FORMAT, "kind": kind, "sha256": digests}, indent=1) + "\n"


def journal_id(folder: Path) -> str | None:
    """A digest that tells the sweep whose points this folder holds from any other."""
    with suppress(OSError):
        if (folder / JOURNAL).is_file():
            with (folder / JOURNAL).open("rb") as file:
                header = file.readline(LONGEST_HEADER)
            if header.startswith(JOURNAL_OPENING) and header.endswith(b"\n"):
                return hashlib.sha256(header).hexdigest()
    return None


def _stored(path: Path) -> Any:
    return parse_json(path.read_bytes(), path) if path.is_file() else None


def _present(folder: Path, names: Iterable[str]) -> list[str]:
    """A stored list may have been edited, so a name that leads out of the folder is dropped."""
    inside = (name for name in names if not PurePath(name).anchor and ".." not in PurePath(name).parts)
    return [name for name in inside if os.path.isfile(folder / name)]


def _opens_as_ours(path: Path) -> bool:
    opening = _OPENINGS.get(path.name, b"")
    with suppress(OSError), path.open("rb") as file:
        return file.read(len(opening)).lower() == opening
    return False


def _recorded(folder: Path) -> Earlier | None:
    with suppress(*_UNREADABLE):
        stored = _stored(folder / RECORD)
        if names := _present(folder, stored["sha256"]):
            return Earlier(str(stored["kind"]), {name: stored["sha256"][name] for name in names})
    return None


def _unrecorded(folder: Path, kind: str) -> Earlier | None:
    """Go by what result.json, study.json and the journal say. Of several results, that of this `kind` counts."""
    found: dict[str, list[str]] = {}
    listed: list[str] = []
    is_lone = False
    with suppress(*_UNREADABLE):
        stored = _stored(folder / STUDY)
        if {"format", "version", "tables"} <= stored.keys():
            listed = _present(folder, stored["files"])
            found[stored["kind"]] = [STUDY, *listed]
    if journal_id(folder):
        found.setdefault(SWEEP, []).append(POINTS)
    with suppress(*_UNREADABLE):
        stored = _stored(folder / RESULT)
        if {"format", "version", "flowsheet"} <= stored.keys():
            is_lone = stored["status"] != "solved"
            found[RUN] = [RESULT] if is_lone else run_names(stored["profile_data"])
    if not found:
        return None
    kind = kind if kind in found else next(iter(found))
    names = _present(folder, found[kind])
    ours = [name for name in names if (name in listed and name != PAGE) or _opens_as_ours(folder / name)]
    digests = {name: value for name in ours if (value := digest(folder / name))}
    return Earlier(kind, digests, is_verified=not digests or (kind == RUN and is_lone))


def earlier_result(folder: Path, kind: str) -> Earlier:
    """What the folder holds, as a result of this `kind` finds it."""
    recorded = _recorded(folder)
    if recorded:
        # If the data and the page are both new, a release that keeps no record may have written here since.
        chief = [name for name in (RESULT, STUDY, PAGE) if name in recorded.digests]
        if not chief or any(digest(folder / name) == recorded.digests[name] for name in chief):
            return recorded
    return _unrecorded(folder, kind) or recorded or Earlier()
