"""`zeoflow layouts`."""

from pathlib import Path
from typing import Any

import click

from zeoflow.cli.folder import hold_study_folder
from zeoflow.cli.options import (
    SettingCommand,
    json_option,
    named_files,
    out_option,
    read_settings,
    set_option,
    starts_option,
    time_limit_option,
    whole_modules_option,
    workers_option,
)
from zeoflow.cli.process import solving
from zeoflow.cli.progress import progress_bar
from zeoflow.cli.studies import finish_study
from zeoflow.files.catalog import check_flowsheet


@click.command(cls=SettingCommand)
@click.argument("flowsheet")
@set_option()
@click.option(
    "--membrane",
    "membranes",
    multiple=True,
    metavar="NAME",
    help="Allow this membrane in any stage. May be repeated. By default, the plant's own.",
)
@click.option(
    "--stages",
    multiple=True,
    type=click.IntRange(1, 3),
    default=(1, 2, 3),
    help="Allow this many stages. May be repeated. By default, all.",
)
@click.option(
    "--route",
    "routes",
    multiple=True,
    metavar="NAME",
    help="Allow this route, such as series_recycle. May be repeated. By default, all.",
)
@click.option(
    "--vacuum",
    default="0.05 bar",
    show_default=True,
    metavar="PRESSURE",
    help="The lowest permeate pressure.",
)
@click.option("--no-vacuum", is_flag=True, help="Allow no vacuum pumps.")
@click.option("--recompression/--no-recompression", default=True, help="Allow compressors between stages.")
@click.option("--max-pressure", metavar="PRESSURE", help="By default, the highest that the flowsheet allows.")
@starts_option
@whole_modules_option
@workers_option
@time_limit_option(30.0)
@json_option
@out_option()
def layouts(
    flowsheet: str,
    settings: tuple[str, ...],
    no_vacuum: bool,
    as_json: bool,
    out: Path | None,
    **options: Any,
) -> None:
    """Rank the layouts of a gas plant.

    FLOWSHEET gives the feed, the specs on its two exits, the objective and the prices. The winner is
    written to DIR/best.toml, an ordinary flowsheet. Ipopt's optima are local, so a ranking is no proof.
    """
    overrides = read_settings(settings)
    check_flowsheet(flowsheet)
    with solving(), progress_bar("Layouts") as progress:
        from zeoflow import load, studies

        inputs = [
            *load(flowsheet, overrides).input_files,
            *named_files("--membrane", "membrane", *options["membranes"]),
        ]
        hold_study_folder(out, "layouts", inputs)
        if no_vacuum:
            options["vacuum"] = None
        study = studies.layouts(flowsheet, overrides, progress=progress, **options)
    finish_study(study, as_json, out, inputs)
