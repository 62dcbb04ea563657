"""`zeoflow cell`."""

from __future__ import annotations

import json
from collections.abc import Iterable, Mapping
from pathlib import Path
from typing import TYPE_CHECKING, Any

import click

from zeoflow.cli.folder import hold_study_folder
from zeoflow.cli.options import (
    SettingCommand,
    json_option,
    out_option,
    read_settings,
    set_option,
)
from zeoflow.cli.process import echo_sections
from zeoflow.cli.studies import finish_study
from zeoflow.errors import InputError
from zeoflow.report.sections import Section

if TYPE_CHECKING:
    from zeoflow.files.parameters import Parameter

_set_option = set_option("Change a parameter, with its unit.", "NAME")
_list_option = click.option(
    "--parameters", "listed", is_flag=True, help="List the parameters with their sources, and stop."
)
_temperature_option = click.option("--temperature", metavar="VALUE", help='Of the feed, such as "60 degC".')


def _changes(settings: Iterable[str], options: Mapping[str, str | None]) -> dict[str, Any]:
    return read_settings(settings) | {name: value for name, value in options.items() if value is not None}


def _list(parameters: Mapping[str, Parameter], as_json: bool, out: Path | None) -> None:
    from zeoflow.lab.cells.parameters import parameter_table
    from zeoflow.report.display import display_unit

    if out:
        raise InputError(
            "--parameters only lists. Leave it out, and --out writes parameters.csv with the rest."
        )
    if as_json:
        click.echo(json.dumps({"parameters": parameter_table(parameters).to_dict("records")}))
        return
    rows = [
        [name, display_unit(name, p.kind.unit, p.value, liquid=True).text(p.value), p.basis, p.note]
        for name, p in parameters.items()
    ]
    echo_sections([Section("Parameters", ["Name", "Value", "Basis", "Note"], rows, "<<<<")])


@click.group()
def cell() -> None:
    """Look inside a laboratory pervaporation cell."""


@cell.command(cls=SettingCommand)
@click.option("--flux", metavar="VALUE", help='Such as "10 kg/(m2 h)" or "0.15 mol/(m2 s)".')
@click.option("--permeate-pressure", metavar="VALUE", help='In place of the flux, such as "20 mbar".')
@_temperature_option
@_set_option
@_list_option
@json_option
@out_option()
def coupled(
    settings: tuple[str, ...], listed: bool, as_json: bool, out: Path | None, **options: str | None
) -> None:
    """Heat and mass transport across a membrane.

    Temperature, fugacity and activity of pure water through the liquid film, the zeolite, its surfaces and
    the support, with and without coupling. The defaults are NaA at 348 K (Kuhn et al., 2009).
    """
    changes = _changes(settings, options)
    hold_study_folder(None if listed else out, "coupled_cell")
    from zeoflow.lab.cells.coupled import coupled_cell, coupled_parameters

    if listed:
        _list(coupled_parameters(changes), as_json, out)
    else:
        finish_study(coupled_cell(changes), as_json, out)


@cell.command(cls=SettingCommand)
@click.option("--flow", metavar="VALUE", help='Of the feed, by volume, such as "3 L/min".')
@_temperature_option
@click.option(
    "--water", "water_mass_fraction", metavar="VALUE", help='In the feed, by mass, such as "10 wt%".'
)
@click.option("--solvent", default="ethanol", show_default=True, metavar="NAME", help="The rest of the feed.")
@click.option("--cells", type=int, metavar="N", help="Along the tube and across the liquid.  [default: 64]")
@_set_option
@_list_option
@json_option
@out_option()
def annular(
    settings: tuple[str, ...],
    solvent: str,
    cells: int | None,
    listed: bool,
    as_json: bool,
    out: Path | None,
    **options: str | None,
) -> None:
    """Laminar flow around a membrane tube.

    Fields of concentration and velocity, the mean flux and the Sherwood number. The defaults are
    hydroxysodalite in 80 wt% ethanol (Kazemimoghadam and Amiri Rigi, 2018).
    """
    changes = _changes(settings, options)
    hold_study_folder(None if listed else out, "annular_cell")
    from zeoflow.lab.cells.annular import CELLS, annular_cell, annular_parameters

    if listed:
        _list(annular_parameters(changes, solvent), as_json, out)
    else:
        finish_study(annular_cell(changes, solvent, CELLS if cells is None else cells), as_json, out)
