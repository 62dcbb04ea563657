"""`zeoflow support`."""

from pathlib import Path
from typing import Any

import click

from zeoflow.cli.folder import hold_study_folder
from zeoflow.cli.options import (
    feed_pressure_option,
    json_option,
    named_files,
    out_option,
    permeate_pressure_option,
    phase_option,
    properties_option,
    read_pairs,
    temperature_option,
)
from zeoflow.cli.process import solving
from zeoflow.cli.studies import finish_study
from zeoflow.errors import InputError

_PAIR = "NAME=VALUE, once for each component"


@click.command()
@click.argument("data", required=False, type=click.Path(path_type=Path))
@click.option("--support", "own", metavar="MEMBRANE", help="A built-in membrane, or a file with [[support]].")
@click.option("--on", metavar="MEMBRANE", help="Also put the same film on this one's support.")
@temperature_option
@feed_pressure_option
@permeate_pressure_option
@click.option(
    "--feed", multiple=True, metavar="NAME=FRACTION", help='As in "ethanol=10 wt%". A name alone is the rest.'
)
@click.option(
    "--flux", multiple=True, metavar="[NAME=]VALUE", help="With no table: each component's, or the total."
)
@click.option("--separation-factor", metavar="NUMBER", help="With a total flux: that of the first --feed.")
@phase_option
@properties_option
@click.option(
    "--bare", is_flag=True, help="Fit a layer's constants to single gases through the bare support."
)
@click.option(
    "--thickness", metavar="LENGTH", help="With --bare: of the layer to fit, on top of any --support."
)
@click.option("--bore", metavar="LENGTH", help="With --bare: the inner diameter, if the support is a tube.")
@json_option
@out_option()
def support(
    data: Path | None,
    own: str | None,
    on: str | None,
    feed: tuple[str, ...],
    flux: tuple[str, ...],
    bare: bool,
    thickness: str | None,
    bore: str | None,
    as_json: bool,
    out: Path | None,
    **given: Any,
) -> None:
    """Separate a film from its support.

    DATA is a table of measured fluxes. Without it, the options give one measurement.

    \b
    zeoflow support fluxes.csv --support fau --on thinner.toml
    zeoflow support --support cha --flux "CO2=0.8 mol/(m2 s)" --temperature "20 degC" \\
        --feed-pressure "2 bar" --permeate-pressure "1 bar"
    zeoflow support helium.csv --bare --thickness "3 mm" --out substrate
    """
    if bare and (on or not data):
        raise InputError("--bare takes a table of single gases through the support, and no --on.")
    if not bare and (thickness or bore):
        raise InputError("--thickness and --bore go with --bare. Otherwise the support's file gives them.")
    if not bare and not own:
        raise InputError("name the support, as in --support cha or --support my_support.toml.")
    is_total = len(flux) == 1 and "=" not in flux[0]
    given["feed"] = read_pairs("--feed", feed, _PAIR, "rest") or None
    given["flux"] = flux[0] if is_total else read_pairs("--flux", flux, _PAIR) or None
    inputs = [
        *filter(None, [data]),
        *named_files("--support", "membrane", own),
        *named_files("--on", "membrane", on),
        *named_files("--properties", "property package", given["properties"]),
    ]
    hold_study_folder(out, "fit_support" if bare else "support", inputs)
    with solving():
        from zeoflow.lab.support.analysis import analyse_support
        from zeoflow.lab.support.bare import SUPPORT_FILE, fit_support

        if bare:
            assert data  # checked above
            study = fit_support(data, thickness=thickness, support=own, bore=bore, **given)
        else:
            assert own  # checked above
            study = analyse_support(data, support=own, on=on, **given)
    if study.files and not out:
        study.notes.append(f"--out DIR saves the support as DIR/{SUPPORT_FILE}.")
    finish_study(study, as_json, out, inputs)
