"""The folder that `--out` names: held and checked before the work, and written after it."""

from __future__ import annotations

from collections.abc import Collection, Iterable
from pathlib import Path
from typing import TYPE_CHECKING

import click

from zeoflow.errors import InputError
from zeoflow.files.output import OccupiedError, archive_note, claim, free_name
from zeoflow.files.ownership import PAGE, STUDY, WORKBOOK
from zeoflow.report.sections import Section

if TYPE_CHECKING:
    from zeoflow.flowsheet.result import Result
    from zeoflow.studies.study import Study

_FIT = "parameters.csv correlations.csv residuals.csv fit.svg fit.png"
# What each kind of study writes, as far as that is known before it runs.
_USUAL_FILES = {
    "compare": "plants.csv annual_costs.csv annual_costs.svg annual_costs.png capital_costs.csv capital_costs.svg",
    "pareto": "points.csv front.csv designs.csv front.svg front.png",
    "layouts": "layouts.csv layouts.svg layouts.png best.toml",
    "sweep": "results.csv percentiles.csv sensitivity.csv",
    "fit_isotherm": f"{_FIT} curves.csv residuals.svg membrane.toml",
    "fit_membrane": f"{_FIT} membrane.toml",
    "fit_support": f"{_FIT} residuals.svg support.toml",
    "support": "film.csv layers.csv separation.csv totals.csv",
    "coupled_cell": "summary.csv steps.csv profiles.csv parameters.csv",
    "annular_cell": "along.csv liquid.csv parameters.csv",
}


def hold_folder(out: Path, kind: str, names: Iterable[str], inputs: Collection[Path]) -> None:
    """Refuse a folder that cannot take these files, and keep other commands out of it until this one ends."""
    click.get_current_context().with_resource(claim(out, kind, names, inputs))


def hold_study_folder(out: Path | None, kind: str, inputs: Collection[Path] = ()) -> None:
    if out:
        hold_folder(out, kind, [STUDY, PAGE, WORKBOOK, *_USUAL_FILES[kind].split()], inputs)


def write_out(outcome: Result | Study, out: Path, inputs: Collection[Path]) -> Section:
    """Write the folder, and say what was written. A file that turns out to be in the way does not cost the solve."""
    from zeoflow.report.study_folder import write_outcome

    try:
        written = write_outcome(outcome, out, inputs)
    except OccupiedError as error:
        spare = out / free_name(out, "new_result")
        write_outcome(outcome, spare)
        raise InputError(f"{error} For now, the new result is in {spare}.") from None
    names = dict.fromkeys(path.relative_to(out).parts[0] for path in written)
    return Section(paragraphs=[f"Written to {out}: {', '.join(names)}", *archive_note(written)])
