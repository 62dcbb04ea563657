"""The two routes to Ipopt: cyipopt where it is installed, and otherwise the Ipopt inside CasADi."""

import os
from collections.abc import Callable, Hashable, Mapping
from dataclasses import dataclass
from functools import cache
from importlib import import_module
from typing import Any, Protocol

from zeoflow.errors import InputError
from zeoflow.solver.nlp import Array
from zeoflow.solver.scaled import ScaledProblem

Multipliers = tuple[Array, Array, Array]  # of the rows, the lower bounds and the upper bounds

# Ipopt's return statuses, by their codes.
STATUSES = {
    0: ("Solve_Succeeded", "Optimal solution found."),
    1: ("Solved_To_Acceptable_Level", "Solved to an acceptable level."),
    2: (
        "Infeasible_Problem_Detected",
        "Converged to a locally infeasible point. The problem may be infeasible.",
    ),
    3: ("Search_Direction_Becomes_Too_Small", "The search direction became too small."),
    4: ("Diverging_Iterates", "The iterates diverge. The problem may be unbounded."),
    5: ("User_Requested_Stop", "The time limit passed."),
    6: ("Feasible_Point_Found", "Found a feasible point of a square problem."),
    -1: ("Maximum_Iterations_Exceeded", "Maximum number of iterations exceeded."),
    -2: ("Restoration_Failed", "The restoration phase failed."),
    -3: ("Error_In_Step_Computation", "A step could not be computed."),
    -4: ("Maximum_CpuTime_Exceeded", "Maximum CPU time exceeded."),
    -5: ("Maximum_WallTime_Exceeded", "Maximum wall time exceeded."),
    -10: ("Not_Enough_Degrees_Of_Freedom", "The problem has too few degrees of freedom."),
    -11: ("Invalid_Problem_Definition", "The problem's definition is invalid."),
    -12: ("Invalid_Option", "An option is invalid, or needs a library that is missing."),
    -13: ("Invalid_Number_Detected", "A function or a derivative has no finite value."),
    -100: ("Unrecoverable_Exception", "Ipopt met an error that it cannot recover from."),
    -101: ("NonIpopt_Exception_Thrown", "Ipopt met an unknown error."),
    -102: ("Insufficient_Memory", "There is not enough memory."),
    -199: ("Internal_Error", "Ipopt met an internal error."),
}


@dataclass(frozen=True)
class Answer:
    """Ipopt's last iterate, in the scaled problem's units."""

    code: int
    iterations: int
    x: Array
    multipliers: Multipliers


class Route(Hashable, Protocol):
    def solve(
        self,
        problem: ScaledProblem,
        options: Mapping[str, Any],
        multipliers: Multipliers | None,
        goes_on: Callable[[], bool],
    ) -> Answer:
        """Run Ipopt, asking `goes_on` at each iteration. An option that it refuses raises ValueError."""

    def accepts(self, name: str, setting: float | str) -> bool:
        """Whether Ipopt has this option, and takes this value of this type for it."""


def route() -> Route:
    """The one that the environment variable ZEOFLOW_IPOPT names, or else the first that loads."""
    return _load(os.environ.get("ZEOFLOW_IPOPT", ""))


@cache
def _load(name: str) -> Route:
    if name not in ("", "cyipopt", "casadi"):
        raise InputError(f"ZEOFLOW_IPOPT is {name!r}. Set it to 'cyipopt' or 'casadi', or unset it.")
    try:
        return import_module(f"zeoflow.solver.through_{name or 'cyipopt'}")
    except ImportError as error:
        if not name:
            return _load("casadi")
        raise InputError(
            f"Ipopt cannot be loaded through {name} ({error}). Install a build of cyipopt, or CasADi's "
            "wheel, and leave ZEOFLOW_IPOPT unset."
        ) from None
