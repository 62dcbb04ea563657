"""The route to Ipopt through cyipopt."""

from collections.abc import Callable, Mapping
from types import SimpleNamespace
from typing import Any

import cyipopt

from zeoflow.solver.routes import Answer, Multipliers
from zeoflow.solver.scaled import ScaledProblem

_FUNCTIONS = "objective gradient constraints jacobian jacobianstructure hessian hessianstructure"


def solve(
    problem: ScaledProblem,
    options: Mapping[str, Any],
    multipliers: Multipliers | None,
    goes_on: Callable[[], bool],
) -> Answer:
    iterations = 0
    raised: list[BaseException] = []

    def intermediate(mode: int, iteration: int, *progress: float) -> bool:
        nonlocal iterations
        iterations = iteration
        return not raised and goes_on()

    def watched(function: Callable[..., Any]) -> Callable[..., Any]:
        """cyipopt swallows some exceptions, such as a Ctrl-C in the Hessian."""

        def call(*arguments: Any) -> Any:
            try:
                return function(*arguments)
            except BaseException as error:
                raised.append(error)
                raise

        return call

    functions = {name: watched(getattr(problem, name)) for name in _FUNCTIONS.split()}
    callbacks = SimpleNamespace(intermediate=watched(intermediate), **functions)
    bounds = problem.lower, problem.upper, problem.row_lower, problem.row_upper
    ipopt = cyipopt.Problem(len(problem.lower), len(problem.row_lower), callbacks, *bounds)
    try:
        for name, setting in options.items():
            try:
                ipopt.add_option(name, setting)
            except TypeError:
                raise ValueError(f"Ipopt does not accept the option {name} = {setting!r}.") from None
        x, info = ipopt.solve(problem.start, **dict(zip(("lagrange", "zl", "zu"), multipliers or ())))
    finally:
        ipopt.close()
    if raised:
        raise raised[0]
    return Answer(info["status"], iterations, x, (info["mult_g"], info["mult_x_L"], info["mult_x_U"]))


def accepts(name: str, setting: float | str) -> bool:
    ipopt = cyipopt.Problem(1, 0, SimpleNamespace(objective=abs, gradient=abs))
    try:
        ipopt.add_option(name, setting)
    except (TypeError, OverflowError):
        return False
    return True
