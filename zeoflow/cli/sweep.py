"""`zeoflow sweep`."""

from __future__ import annotations

from dataclasses import replace
from pathlib import Path
from typing import TYPE_CHECKING, Any

import click

import zeoflow
from zeoflow.cli.folder import hold_study_folder
from zeoflow.cli.options import (
    SettingCommand,
    json_option,
    out_option,
    read_pairs,
    read_settings,
    seed_option,
    set_option,
    time_limit_option,
    workers_option,
)
from zeoflow.cli.process import solving
from zeoflow.cli.progress import progress_bar
from zeoflow.cli.studies import finish_study
from zeoflow.errors import InputError
from zeoflow.files.catalog import check_flowsheet

if TYPE_CHECKING:
    from zeoflow.studies.study import Study

_EXAMPLE = '--vary "biogas.flow=500 Nm3/h:1500 Nm3/h:5"'
_REPORTED_POINTS = 2000


def _abridged(study: Study) -> Study:
    """A page, a workbook and a JSON object are built in memory, so they get only so many points."""
    table = study["results"]
    if len(table) <= _REPORTED_POINTS:
        return study
    note = f"The report shows {_REPORTED_POINTS:,} points, drawn at random. The statistics and results.csv have them all."
    some = table.sample(_REPORTED_POINTS, random_state=0).sort_index().reset_index(drop=True)
    return replace(study, tables=study.tables | {"results": some}, notes=[*study.notes, note])


@click.command(cls=SettingCommand)
@click.argument("flowsheet")
@click.option(
    "--vary",
    multiple=True,
    metavar="PATH=LOW:HIGH:COUNT",
    help='A range with units, as in "compressed.pressure=5 bar:20 bar:4", or a list, as in "5 bar, 10 bar". '
    'Add ":log" for equal ratios. May be repeated.',
)
@click.option("--samples", type=int, metavar="N", help="Take N Latin-hypercube samples in place of a grid.")
@seed_option
@click.option(
    "--assumed",
    metavar="PERCENT",
    help='Also sample every assumed parameter by plus or minus this, as in "20%".',
)
@click.option(
    "--fitted",
    is_flag=True,
    help="Also sample the membranes' fitted parameters from their covariance, for a 95 % interval on the cost.",
)
@click.option(
    "--fixed-design",
    is_flag=True,
    help="Keep the design of the plant's own optimum, in place of optimising at each point.",
)
@click.option(
    "--output",
    "outputs",
    multiple=True,
    metavar="PATH",
    help="A result to rank the paths by; else the objective. May be repeated.",
)
@set_option()
@workers_option
@click.option("--scheduler", metavar="ADDRESS", help="Run on the Dask cluster at this address.")
@time_limit_option()
@json_option
@out_option(
    "Save each point here as it ends, then results.csv and report.html. The same command resumes.",
    required=True,
)
def sweep(
    flowsheet: str, vary: tuple[str, ...], settings: tuple[str, ...], as_json: bool, out: Path, **options: Any
) -> None:
    """Solve a flowsheet on a grid or at random samples, and rank what moves the answer.

    Varying a path fixes it at each point. PATH.min and PATH.max move a bound.
    """
    ranges = read_pairs("--vary", vary, f"PATH=LOW:HIGH:COUNT, such as {_EXAMPLE}")
    overrides = read_settings(settings)
    if not ranges and options["assumed"] is None and not options["fitted"]:
        raise InputError(f'nothing is varied. Give a range, such as {_EXAMPLE}, --assumed "20%" or --fitted.')
    check_flowsheet(flowsheet)
    with solving(), progress_bar("Points") as progress:
        from zeoflow import studies

        plant = zeoflow.load(flowsheet, overrides)
        hold_study_folder(out, "sweep", plant.input_files)
        study = studies.sweep(plant, ranges, out=out, progress=progress, **options)
    finish_study(_abridged(study), as_json, out, plant.input_files)
