"""Ipopt's options as the `ipopt` executable takes them, made into what its library takes."""

import numbers
import os
import shlex
import warnings
from collections.abc import Iterator, Mapping
from functools import cache, lru_cache
from pathlib import Path
from typing import Any

import numpy as np
from pyomo.common.tee import capture_output
from pyomo.core import ConcreteModel, Objective, Var

from zeoflow.solver.ipopt import run_ipopt
from zeoflow.solver.nlp import CompiledNLP
from zeoflow.solver.routes import Route, route

_ALIASES = {"maxit": "max_iter", "outlev": "print_level"}
_EXECUTABLES_OWN = ("halt_on_ampl_error", "wantsol")
# Linear solvers that a build of Ipopt may lack. Their own options start with their names.
_OPTIONAL_SOLVERS = ("ma27", "ma57", "ma77", "ma86", "ma97", "pardiso", "pardisomkl", "spral", "wsmp")


def warn_unused(what: str, reason: str) -> None:
    # Warned from this one line, so that Python shows each text once and not for each of IDAES's solves.
    warnings.warn(f"The solver 'zeoflow' does not use {what}: {reason}.", stacklevel=1)


def from_string(text: str) -> dict[str, str]:
    """Options written as "tol=1e-6 max_iter=50"."""
    words = shlex.split(text)
    if not all("=" in word for word in words):
        raise ValueError(f"Write each option as name=value, not as in {text!r}.")
    return dict(word.split("=", 1) for word in words)


def ipopt_options(given: Mapping[str, Any]) -> dict[str, Any]:
    """Each under Ipopt's name and with Ipopt's type. As in the executable, an options file has the last word."""
    named = {name.lower(): setting for name, setting in given.items() if setting is not None}
    for_file = {name[3:]: named.pop(name) for name in list(named) if name.startswith("of_")}
    if "option_file_name" in named:
        path = named.pop("option_file_name")
        for_file |= _from_file(Path(path)) if path else {}
    elif not for_file and Path("ipopt.opt").is_file():
        for_file = _from_file(Path("ipopt.opt"))
    options = {_ALIASES.get(name, name): setting for name, setting in (named | for_file).items()}

    typed = {}
    libraries = tuple((name, str(options[name])) for name in ("hsllib", "pardisolib") if name in options)
    for name, setting in options.items():
        owner = str(setting).lower() if name == "linear_solver" else name.partition("_")[0]
        if name in _EXECUTABLES_OWN:
            if setting not in ("no", 0):
                warn_unused(f"the option {name}", "it belongs to the ipopt executable")
        elif owner in _OPTIONAL_SOLVERS and not has_linear_solver(route(), owner, libraries):
            warn_unused(f"the option {name}", f"this Ipopt has no {owner}, and runs MUMPS")
        else:
            typed[name] = _typed(name, setting)
    return typed


def _from_file(path: Path) -> dict[str, str]:
    try:
        words = shlex.split(path.read_text(encoding="utf-8").replace("\\", "\\\\"), comments=True)
    except (OSError, ValueError) as error:
        raise ValueError(f"Ipopt's options file {path} cannot be read: {error}") from None
    if len(words) % 2:
        raise ValueError(f"In Ipopt's options file {path}, each name needs one value.")
    return dict(zip(map(str.lower, words[::2]), words[1::2]))


def _readings(setting: object) -> Iterator[float | str]:
    """The values that a setting may stand for. The executable reads text, so 60, 60.0 and "60" are all one."""
    if isinstance(setting, bool | np.bool_):
        yield "yes" if setting else "no"
    elif isinstance(setting, os.PathLike):
        yield os.fspath(setting)
    elif isinstance(setting, str | numbers.Real):
        text = str(setting)
        try:
            number = float(text.lower().replace("d", "e") if isinstance(setting, str) else setting)
        except ValueError:
            yield from (text.lower(), text) if text.lower() in ("yes", "no") else (text,)
            return
        if number.is_integer():
            yield int(number)
        if not np.isnan(number):
            yield number
        yield text


def _typed(name: str, setting: object) -> float | str:
    for reading in _readings(setting):
        if _accepts(route(), name, reading):
            return reading
    raise ValueError(
        f"Ipopt does not accept the option {name} = {setting!r}. Check its name and range in Ipopt's manual."
    )


@lru_cache(maxsize=1024, typed=True)
def _accepts(through: Route, name: str, setting: float | str) -> bool:
    with capture_output(capture_fd=True):  # Ipopt prints its refusal
        return through.accepts(name, setting)


@cache
def has_linear_solver(through: Route, name: str, libraries: tuple[tuple[str, str], ...] = ()) -> bool:
    """Ipopt loads some only when it runs, so a small model is solved."""
    if not _accepts(through, "linear_solver", name):
        return False
    model = ConcreteModel()
    model.x = Var(initialize=0)
    model.miss = Objective(expr=(model.x - 1) ** 2)
    options = {"linear_solver": name, **dict(libraries)}
    with capture_output(capture_fd=True):
        return run_ipopt(CompiledNLP(model), options=options, tuned=False).converged
