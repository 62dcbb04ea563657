"""A study as a folder: its tables, charts, own files, study.json and report.html."""

from __future__ import annotations

import os
from collections.abc import Collection
from pathlib import Path
from typing import TYPE_CHECKING

from zeoflow.errors import InputError
from zeoflow.files.lock import locked
from zeoflow.files.output import OccupiedError, replacing_result, unwritable
from zeoflow.files.ownership import JOURNAL, PAGE, POINTS, STUDY, SWEEP, WORKBOOK, journal_id
from zeoflow.files.text import file_stems
from zeoflow.flowsheet.result import Result
from zeoflow.report.folder import csv_text, picture_files, run_files, write_folder
from zeoflow.report.study_summary import flat, study_json

if TYPE_CHECKING:
    from zeoflow.studies.study import Study

_PLANTS = "plants"


def table_files(study: Study) -> dict[str, str]:
    return {name: f"{stem}.csv" for name, stem in file_stems(study.tables).items()}


def _report(study: Study) -> dict[str, str | bytes]:
    # These load matplotlib and openpyxl, which a study with no folder should not wait for.
    from zeoflow.report.page import study_page
    from zeoflow.report.study_plots import study_pictures
    from zeoflow.report.workbook import study_workbook

    charts, runs = study_pictures(study), {}
    contents = {WORKBOOK: study_workbook(study), **picture_files(charts)}
    for name, stem in file_stems(study.results).items():
        result = study.results[name]
        files = run_files(result)
        if result.solved:
            from zeoflow.report.run_plots import run_pictures

            runs[name] = run_pictures(result)
            files |= picture_files(runs[name].all)
        contents |= {f"{_PLANTS}/{stem}/{file}": content for file, content in files.items()}
    return {PAGE: study_page(study, charts, runs, table_files(study)), **contents}


def _own_points(study: Study, folder: Path) -> list[str]:
    """The table that a sweep has saved here itself. It has every path, where the study's has only some."""
    saved = journal_id(folder) if study.kind == SWEEP else None
    if saved and saved != study.details.get("journal"):
        raise OccupiedError(f"{folder / JOURNAL} holds the points of another sweep. Choose another folder.")
    return [POINTS] if saved and (folder / POINTS).exists() else []


def write_study(study: Study, folder: Path, inputs: Collection[Path] = ()) -> list[Path]:
    """Write a study, and return its files."""
    with locked(folder):
        kept = _own_points(study, folder)
        tables = {file: study.tables[name] for name, file in table_files(study).items() if file not in kept}
        data = {file: csv_text(flat(table)) for file, table in tables.items()} | study.files
        try:
            report = _report(study)
        except OSError as error:  # the workbook is built in temporary files
            raise unwritable(folder / WORKBOOK, error) from None
        with replacing_result(folder, study.kind, inputs, kept) as staging:
            staging.write({STUDY: study_json(study, files=[*data, *report]) + "\n", **data, **report})
    return [*(folder / name for name in kept), *staging.placed]


def write_outcome(outcome: Result | Study, folder: Path, inputs: Collection[Path] = ()) -> list[Path]:
    if isinstance(outcome, Result):
        return write_folder(outcome, folder, inputs)
    return write_study(outcome, folder, inputs)


def save(outcome: Result | Study, folder: str | os.PathLike[str]) -> list[Path]:
    """Write a result or a study as `--out` does, with report.html, plots and tables. Return the files."""
    if not isinstance(outcome, Result) and not hasattr(outcome, "tables"):
        raise InputError(
            f"save takes a Result or a Study, not a {type(outcome).__name__}. Solve a plant first."
        )
    return write_outcome(outcome, Path(folder))
