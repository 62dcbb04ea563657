"""Options that several commands take, and the reading of their values."""

import re
import tomllib
from collections.abc import Callable, Iterable
from pathlib import Path
from typing import Any

import click

from zeoflow.errors import InputError
from zeoflow.files import catalog, limits
from zeoflow.files.nesting import check_path, check_toml
from zeoflow.files.node import Node

_EXAMPLE = '--set "biogas.flow=800 Nm3/h"'

Option = Callable[[Callable[..., Any]], Callable[..., Any]]


def _value(path: str, text: str) -> Any:
    if text.startswith("{"):
        check_toml(f"table = {text}", f"--set {path}")
        try:
            (table,) = tomllib.loads(f"table = {text}").values()
        except ValueError:
            raise InputError(
                f"--set {path}: {text} is not a TOML inline table. Write it like "
                f'{{ min = "2 bar", max = "25 bar" }}, or set one side, as in "{path}.max=25 bar".'
            ) from None
        return table
    if len(text) > 1 and text[0] == text[-1] and text[0] in "'\"":
        return text[1:-1]
    if text.lower() in ("true", "false"):
        return text.lower() == "true"
    if re.fullmatch(r"[-+]?\d{1,15}", text):
        return int(text)
    return float(text) if re.fullmatch(r"[-+]?\d{0,15}\.\d+", text) else text


def _pair(flag: str, entry: str, form: str, alone: str = "") -> tuple[str, str]:
    name, _, text = (part.strip() for part in entry.partition("="))
    if not name or not (text or alone):
        raise InputError(f"{flag} {entry}: write {form}.")
    check_path(name, flag)
    return name, text or alone


def read_pairs(flag: str, entries: Iterable[str], form: str, alone: str = "") -> dict[str, str]:
    """A repeated NAME=VALUE option, with each name once. A name with no value takes `alone`.

    >>> read_pairs("--feed", ["ethanol = 10 wt%", "water"], "NAME=VALUE", "rest")
    {'ethanol': '10 wt%', 'water': 'rest'}
    """
    pairs: dict[str, str] = {}
    for entry in entries:
        name, text = _pair(flag, entry, form, alone)
        if name in pairs:
            raise InputError(f"{flag} {name} is given twice. Give it once.")
        pairs[name] = text
    return pairs


def read_settings(settings: Iterable[str]) -> dict[str, Any]:
    """The overrides that `--set` options stand for, in order. Of two for one path, the later holds.

    >>> read_settings(["a.flow = 8 Nm3/h", "b.elements=12", "c.recovery.CH4={max=0.02}"])
    {'a.flow': '8 Nm3/h', 'b.elements': 12, 'c.recovery.CH4': {'max': 0.02}}
    """
    overrides: dict[str, Any] = {}
    for setting in settings:
        path, text = _pair("--set", setting, f"PATH=VALUE, such as {_EXAMPLE}")
        overrides.pop(path, None)
        overrides[path] = _value(path, text)
    return overrides


def read_range(text: str | None) -> tuple[str, str] | None:
    """The two ends of a `--range`.

    >>> read_range("1 bar : 5 bar")
    ('1 bar', '5 bar')
    """
    if text is None:
        return None
    ends = [end.strip() for end in text.split(":")]
    if len(ends) != 2 or not all(ends):
        raise InputError(f'--range {text}: write LOW:HIGH, each with its unit, such as "5 bar:20 bar".')
    return ends[0], ends[1]


def named_files(flag: str, kind: str, *names: str | None) -> list[Path]:
    """The files that an option names, with their bases. No result may replace one."""
    layers = [layer for name in names if name for layer in catalog.chain(Node(name, flag), kind)]
    return [layer.path for layer in layers if layer.path]


class SettingCommand(click.Command):
    """A command with `--set`, where a stray argument is most often a unit left outside the quotes."""

    allow_extra_args = True

    def invoke(self, ctx: click.Context) -> object:
        if ctx.args:
            stray = " ".join(ctx.args)
            raise InputError(f"'{stray}' is not expected. Put a value and its unit in quotes: {_EXAMPLE}.")
        return super().invoke(ctx)


def set_option(
    text: str = 'Change a spec, parameter or option, as in "biogas.flow=800 Nm3/h".', key: str = "PATH"
) -> Option:
    return click.option(
        "--set", "settings", multiple=True, metavar=f"{key}=VALUE", help=f"{text} May be repeated."
    )


def out_option(
    text: str = "Write report.html, the charts, and the tables as CSV and Excel here.", required: bool = False
) -> Option:
    folder = click.Path(file_okay=False, writable=True, path_type=Path)
    return click.option("--out", type=folder, required=required, metavar="DIR", help=text)


def time_limit_option(default: float | None = None) -> Option:
    return click.option(
        "--time-limit",
        type=click.FloatRange(0, min_open=True),
        default=default,
        show_default=True,
        metavar="SECONDS",
        help="End any one solve after this long, with the best design so far."
        + ("" if default else " [default: 300]"),
    )


def condition_option(flag: str, example: str, remark: str = "") -> Option:
    """A measured condition, which a table may lack."""
    text = f'For data that give none, as in "{example}". {remark}'
    return click.option(flag, metavar="VALUE", help=text.strip())


temperature_option = condition_option("--temperature", "25 degC")
feed_pressure_option = condition_option("--feed-pressure", "5 bar", "Absolute. A liquid needs none.")
permeate_pressure_option = condition_option("--permeate-pressure", "10 mbar", "Absolute.")
phase_option = click.option("--phase", metavar="NAME", help="The feed's: vapor or liquid.")

properties_option = click.option(
    "--properties",
    metavar="PACKAGE",
    help="A property package, by name or path. By default, a built-in one that has the components.",
)

seed_option = click.option(
    "--seed", type=click.IntRange(0), default=0, show_default=True, metavar="S", help="Of the random draws."
)

workers_option = click.option(
    "--workers", type=int, metavar="N", help="Local processes. By default, one for each core."
)

starts_option = click.option(
    "--starts",
    type=click.IntRange(1, limits.STARTS),
    default=1,
    metavar="N",
    help="Optimise from N starts and keep the best, since Ipopt's optima are local.",
)

whole_modules_option = click.option(
    "--whole-modules", is_flag=True, help="Find the best design with a whole number of modules in each stage."
)

json_option = click.option("--json", "as_json", is_flag=True, help="Print one JSON object and nothing else.")
