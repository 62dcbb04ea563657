"""`zeoflow pareto`."""

from pathlib import Path
from typing import Any

import click

from zeoflow.cli.options import (
    SettingCommand,
    json_option,
    out_option,
    read_range,
    read_settings,
    set_option,
    starts_option,
    time_limit_option,
    whole_modules_option,
)
from zeoflow.cli.process import solving
from zeoflow.cli.progress import progress_bar
from zeoflow.cli.studies import finish_study, input_check
from zeoflow.files.catalog import check_flowsheet


@click.command(cls=SettingCommand)
@click.argument("flowsheet")
@click.argument("x")
@click.argument("y")
@click.option("--maximize", multiple=True, metavar="PATH", help="More of X or Y is better. May be repeated.")
@click.option("--points", default=11, show_default=True, metavar="N", help="How many limits on X.")
@click.option(
    "--range",
    "ends",
    metavar="LOW:HIGH",
    help="The limits on X, with units. By default, from its own optimum to that of Y.",
)
@set_option()
@starts_option
@whole_modules_option
@time_limit_option()
@json_option
@out_option()
def pareto(
    flowsheet: str,
    x: str,
    y: str,
    ends: str | None,
    settings: tuple[str, ...],
    as_json: bool,
    out: Path | None,
    **options: Any,
) -> None:
    """Trace the trade-off between two paths.

    Y is optimised at each of a row of limits on X. Less of each is better, unless --maximize names it.
    Try: zeoflow pareto biogas_cha plant.specific_electricity plant.area
    """
    overrides, between = read_settings(settings), read_range(ends)
    check_flowsheet(flowsheet)
    inputs: list[Path] = []
    with solving(), progress_bar("Front") as progress:
        from zeoflow import studies

        study = studies.pareto(
            flowsheet,
            x,
            y,
            overrides,
            between=between,
            progress=progress,
            check_inputs=input_check(out, "pareto", inputs),
            **options,
        )
    finish_study(study, as_json, out, inputs)
