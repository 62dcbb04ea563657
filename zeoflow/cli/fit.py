"""`zeoflow fit isotherm` and `zeoflow fit membrane`."""

from collections.abc import Mapping
from pathlib import Path
from typing import Any

import click

from zeoflow.cli.folder import hold_study_folder
from zeoflow.cli.options import (
    condition_option,
    feed_pressure_option,
    json_option,
    named_files,
    out_option,
    permeate_pressure_option,
    phase_option,
    properties_option,
    read_pairs,
    read_settings,
    set_option,
    temperature_option,
)
from zeoflow.cli.studies import finish_study
from zeoflow.errors import InputError

_FEED_FORM = 'it like "mole_fraction.CO2=0.5" or "mass_fraction.water=10 %"'

_files_argument = click.argument(
    "files", nargs=-1, required=True, metavar="FILE...", type=click.Path(path_type=Path)
)
_base_option = click.option(
    "--base", metavar="MEMBRANE", help="A membrane, by name or path, that gives all that is not fitted."
)
_out_option = out_option("Write membrane.toml, report.html, the plots and the tables here.")


def _inputs(files: tuple[Path, ...], options: Mapping[str, Any]) -> list[Path]:
    return [
        *files,
        *named_files("--base", "membrane", options["base"]),
        *named_files("--properties", "property package", options["properties"]),
    ]


@click.group()
def fit() -> None:
    """Fit laboratory data, and write a membrane file."""


@fit.command()
@_files_argument
@_base_option
@click.option(
    "--model",
    default="langmuir",
    show_default=True,
    metavar="NAME",
    help="henry, freundlich, langmuir, two_site_langmuir, sips, toth, bet or dubinin_radushkevich; "
    "or all, to rank them and keep the best.",
)
@click.option(
    "--rule", default="auto", metavar="NAME", help="The temperature rule: van_t_hoff or saturation (P/Psat)."
)
@click.option(
    "--hold",
    multiple=True,
    metavar="NAME=VALUE",
    help='Keep a parameter at a value, as in "saturation_loading=5 mol/kg". May be repeated.',
)
@click.option(
    "--each-adsorbate", is_flag=True, help="Fit each adsorbate of the files, into one membrane file."
)
@click.option(
    "--branch", default="adsorption", show_default=True, metavar="NAME", help="Or desorption, or both."
)
@click.option(
    "--weighting",
    default="auto",
    metavar="NAME",
    help="The loadings' error: absolute or relative; else the mix that the residuals show.",
)
@properties_option
@click.option("--adsorbate", metavar="NAME", help="For files that name none.")
@temperature_option
@click.option("--pressure-unit", metavar="UNIT", help="For files that give none, such as bar.")
@click.option("--loading-unit", metavar="UNIT", help="For files that give none, such as mmol/g.")
@json_option
@_out_option
def isotherm(
    files: tuple[Path, ...], hold: tuple[str, ...], as_json: bool, out: Path | None, **options: Any
) -> None:
    """Fit an isotherm to several files and temperatures at once, with 95 % intervals."""
    holds = read_pairs("--hold", hold, 'NAME=VALUE, such as "saturation_loading=5 mol/kg"')
    inputs = _inputs(files, options)
    hold_study_folder(out, "fit_isotherm", inputs)
    from zeoflow.lab import fit_isotherm

    finish_study(fit_isotherm(files, hold=holds, folder=out, **options), as_json, out, inputs)


@fit.command()
@_files_argument
@_base_option
@click.option("--film", metavar="NAME", help="The film model, built in or a plugin's, if not the file's.")
@click.option(
    "--free",
    multiple=True,
    metavar="KEY",
    help="A parameter to fit, such as permeance.CO2, or permeance for every component's. May be repeated.",
)
@set_option('Give the membrane a value, as in "thickness=2 um".', "KEY")
@click.option("--support", metavar="MEMBRANE", help="Take the support of this membrane, or none.")
@click.option(
    "--flow-pattern",
    default="mixed",
    show_default=True,
    metavar="NAME",
    help="The cell's. Or cross, co or counter.",
)
@click.option("--polarization/--no-polarization", default=True, help="Whether the cell has a boundary layer.")
@click.option("--bore", metavar="VALUE", help="The diameter of the cell's feed channel, if not the module's.")
@click.option("--tubes", type=float, metavar="N", help="The cell's feed channels in parallel.")
@properties_option
@phase_option
@temperature_option
@feed_pressure_option
@permeate_pressure_option
@condition_option("--feed-flow", "100 Nml/min")
@condition_option("--area", "10 cm2", "The membrane's.")
@click.option(
    "--feed",
    multiple=True,
    metavar="KEY=VALUE",
    help='For files that give no composition, as in "mass_fraction.water=10 %". May be repeated.',
)
@click.option(
    "--components", metavar="NAMES", help='For files that do not name them all, as in "water,ethanol".'
)
@json_option
@_out_option
def membrane(
    files: tuple[Path, ...],
    settings: tuple[str, ...],
    support: str | None,
    feed: tuple[str, ...],
    as_json: bool,
    out: Path | None,
    **options: Any,
) -> None:
    """Fit a film to gas or pervaporation fluxes, through its support and the cell, with 95 % intervals."""
    overrides = ({"support": support} if support else {}) | read_settings(settings)
    for key, text in read_pairs("--feed", feed, _FEED_FORM).items():
        if not key.startswith(("mole_fraction.", "mass_fraction.")):
            raise InputError(f"--feed {key}={text}: write {_FEED_FORM}.")
        options[key] = text
    inputs = _inputs(files, options)
    if isinstance(other := overrides.get("support"), str) and other.casefold() != "none":
        inputs += named_files("--support", "membrane", other)
    hold_study_folder(out, "fit_membrane", inputs)
    from zeoflow.lab import fit_membrane

    finish_study(fit_membrane(files, overrides=overrides, folder=out, **options), as_json, out, inputs)
