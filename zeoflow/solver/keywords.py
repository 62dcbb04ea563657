"""The keywords of Pyomo's `ipopt` and `ipopt_v2`. Each is used, warned of or refused."""

import math
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, fields
from typing import Any, Self

from zeoflow.solver.options import from_string, ipopt_options, warn_unused

_ALIASES = {"timelimit": "time_limit"}
_OPTIONS = ("options", "solver_options", "options_string")
_NESTED = ("writer_config", "io_options")
# These only arrange an NL file, and ask for nothing that a user would miss. IDAES passes some by itself.
_MOOT = ("symbolic_solver_labels", "linear_presolve", "skip_trivial_constraints", "solver_io", "validate")
_OF_FILES = (
    *("keepfiles", "solnfile", "executable", "working_dir", "file_determinism", "row_order", "column_order"),
    *("export_defined_variables", "export_nonlinear_variables", "show_section_timing"),
    *("output_fixed_variable_bounds", "include_all_variable_bounds"),
)


@dataclass(frozen=True)
class Keywords:
    options: dict[str, Any]
    tee: Any = False  # or the streams and loggers to write to
    logfile: str | None = None
    time_limit: float = math.inf
    load_solutions: bool | None = None  # by default, only a solve that converged changes the model
    select: int | None = 0
    suffixes: Sequence[str] = ()
    scale_model: bool = True
    report_timing: bool = False
    raise_exception_on_nonoptimal_result: bool = False

    @classmethod
    def read(cls, *layers: Mapping[str, Any]) -> Self:
        """Later layers win. None stands for a keyword that was not given."""
        options: dict[str, Any] = {}
        used = {}
        for layer in layers:
            flat = dict(layer)
            for name in _NESTED:
                flat |= dict(flat.pop(name, None) or {})
            for name in _OPTIONS:
                given = flat.pop(name, None) or {}
                options |= from_string(given) if isinstance(given, str) else dict(given.items())
            for name, setting in flat.items():
                if not is_keyword(name):
                    raise ValueError(
                        f"The solver 'zeoflow' has no keyword {name!r}. Ipopt's go in options={{...}}."
                    )
                if name in _OF_FILES:
                    if setting:
                        warn_unused(name, "it writes no files and starts no program")
                elif name == "warmstart":
                    if setting:
                        warn_unused(name, "Ipopt's warm start is the option warm_start_init_point")
                elif name == "threads":
                    if setting not in (None, 1):
                        warn_unused(name, "Ipopt runs on one")
                elif setting is not None and name not in _MOOT:
                    used[_ALIASES.get(name, name)] = setting
        return cls(ipopt_options(options), **used)


def is_keyword(name: str) -> bool:
    own = (field.name for field in fields(Keywords))
    return name in (*own, *_ALIASES, *_OPTIONS, *_NESTED, *_MOOT, *_OF_FILES, "threads", "warmstart")
