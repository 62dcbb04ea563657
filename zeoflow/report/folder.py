"""A result as a folder: result.json, CSV tables in the same units, a workbook, plots and report.html."""

from __future__ import annotations

from collections.abc import Collection
from pathlib import Path
from typing import TYPE_CHECKING

from zeoflow.files.output import replacing_result, unwritable
from zeoflow.files.ownership import COSTS, PAGE, RESULT, RUN, STREAMS, WORKBOOK
from zeoflow.files.text import file_stems, inert
from zeoflow.flowsheet.result import Result

if TYPE_CHECKING:
    import pandas as pd

    from zeoflow.report.plots import Picture


def csv_text(table: pd.DataFrame) -> str:
    table = table.rename(columns=inert)
    for index, kind in enumerate(table.dtypes):
        if kind.kind not in "iufb":
            cells = table.iloc[:, index].astype(object)
            table.isetitem(index, cells.map(lambda cell: inert(cell) if isinstance(cell, str) else cell))
    return table.to_csv(index=False, lineterminator="\n")


def run_files(result: Result) -> dict[str, str | bytes]:
    """result.json and the CSV tables, by name."""
    files: dict[str, str | bytes] = {RESULT: result.to_json() + "\n"}
    if result.solved:
        costs = result.costs.rename(columns={"capital": "capital [USD]", "annual": "annual [USD/year]"})
        files |= {STREAMS: csv_text(result.streams.reset_index()), COSTS: csv_text(costs.reset_index())}
        stems = file_stems(f"profile_{unit}" for unit in result.profile_data).values()
        files |= {f"{stem}.csv": csv_text(table) for stem, table in zip(stems, result.profiles.values())}
    return files


def picture_files(pictures: list[Picture]) -> dict[str, str | bytes]:
    stems = file_stems(picture.name for picture in pictures)
    files: dict[str, str | bytes] = {f"{stems[picture.name]}.svg": picture.svg for picture in pictures}
    return files | {f"{stems[picture.name]}.png": picture.png for picture in pictures if picture.png}


def _report(result: Result) -> dict[str, str | bytes]:
    # These load matplotlib and openpyxl, which a run with no folder should not wait for.
    from zeoflow.report.page import run_page
    from zeoflow.report.run_plots import run_pictures
    from zeoflow.report.workbook import run_workbook

    pictures = run_pictures(result, png=True)
    return {PAGE: run_page(result, pictures), WORKBOOK: run_workbook(result), **picture_files(pictures.all)}


def write_folder(result: Result, folder: Path, inputs: Collection[Path] = ()) -> list[Path]:
    """Write a result, and return its files. A fault in the drawing does not lose the numbers."""
    fault = None
    with replacing_result(folder, RUN, inputs) as staging:
        staging.write(run_files(result))
        try:
            report = _report(result) if result.solved else {}
        except OSError as error:  # the workbook is built in temporary files
            raise unwritable(folder / WORKBOOK, error) from None
        except Exception as error:
            report, fault = {}, error
        staging.write(report)
    if fault:
        raise fault
    return staging.placed
