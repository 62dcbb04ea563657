"""`zeoflow run`."""

import re
import sys
from pathlib import Path
from typing import Any

import click

import zeoflow
from zeoflow.cli.catalog import kind_of
from zeoflow.cli.folder import hold_folder, write_out
from zeoflow.cli.options import (
    SettingCommand,
    json_option,
    out_option,
    read_settings,
    seed_option,
    set_option,
    starts_option,
    time_limit_option,
    whole_modules_option,
)
from zeoflow.cli.process import UNSOLVED, echo_sections, solving
from zeoflow.errors import InputError
from zeoflow.files.catalog import check_flowsheet
from zeoflow.files.ownership import RUN, run_names


def _tray_range(text: str) -> tuple[str, tuple[int, int]]:
    match = re.fullmatch(r"\s*(.+?)(?:\.trays)?\s*=\s*(\d{1,9})\s*:\s*(\d{1,9})\s*", text)
    if not match:
        raise InputError(f"--trays {text}: write COLUMN=LOW:HIGH, such as --trays column=15:45.")
    return match[1], (int(match[2]), int(match[3]))


@click.command(cls=SettingCommand)
@click.argument("flowsheet")
@set_option()
@starts_option
@seed_option
@whole_modules_option
@click.option(
    "--trays", multiple=True, metavar="COLUMN=LOW:HIGH", help="Choose the best number of trays in this range."
)
@time_limit_option()
@json_option
@out_option("Write result.json, report.html, and tables of the streams, costs and profiles here.")
def run(
    flowsheet: str,
    settings: tuple[str, ...],
    as_json: bool,
    out: Path | None,
    trays: tuple[str, ...],
    **search: Any,
) -> None:
    """Solve a flowsheet, and print a summary.

    FLOWSHEET is a built-in name, a TOML file, or the result.json of an earlier run.
    """
    from zeoflow.report.summary import summary

    overrides, ranges = read_settings(settings), dict(map(_tray_range, trays))
    kind = kind_of(flowsheet)
    if kind not in (None, "flowsheet") and not Path(f"{flowsheet}.toml").is_file():
        raise InputError(f"'{flowsheet}' is a {kind}, not a flowsheet. 'zeoflow list' names the flowsheets.")
    check_flowsheet(flowsheet)
    with solving():
        from zeoflow.flowsheet.plant import AsLoaded
        from zeoflow.studies.optimum import optimize

        plant = zeoflow.load(flowsheet, overrides)
        if out:
            profiled = [name for name, unit in AsLoaded.of(plant).units.items() if unit.profiles]
            hold_folder(out, RUN, run_names(profiled), plant.input_files)
        result = optimize(plant, trays=ranges, **search)
    # The files come first, so that a closed pipe cannot lose them.
    note = write_out(result, out, plant.input_files) if out else None
    if as_json:
        click.echo(result.to_json())
    else:
        echo_sections([*summary(result), note] if note else summary(result))
    if not result.solved:
        sys.exit(UNSOLVED)
