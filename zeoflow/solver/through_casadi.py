"""The route to the Ipopt inside CasADi. It calls the same functions as cyipopt would, so nothing is compiled twice."""

from collections.abc import Callable, Mapping, Sequence
from typing import Any

import casadi
import numpy as np

from zeoflow.solver.nlp import Array
from zeoflow.solver.routes import STATUSES, Answer, Multipliers
from zeoflow.solver.scaled import ScaledProblem

if not casadi.has_nlpsol("ipopt"):
    raise ImportError("this build of CasADi has no Ipopt")

_CODES = {name: code for code, (name, _) in STATUSES.items()}
# Leave Ipopt's answer as it is, and derive nothing.
_SETTINGS = {
    "print_time": False,
    "show_eval_warnings": False,
    "error_on_fail": False,
    "inputs_check": False,
    "bound_consistency": False,
    "calc_lam_p": False,
    "no_nlp_grad": True,
}


class _Function(casadi.Callback):
    """A Python function of arrays. CasADi would swallow its exceptions, such as Ctrl-C, so they go to `raised`."""

    def __init__(
        self,
        function: Callable[..., Any],
        inputs: Sequence[int],
        output: casadi.Sparsity,
        raised: list[BaseException],
    ) -> None:
        super().__init__()
        self._function, self._inputs, self._output, self._raised = function, inputs, output, raised
        self.construct("callback", {})

    def get_n_in(self) -> int:
        return len(self._inputs)

    def get_sparsity_in(self, number: int) -> casadi.Sparsity:
        return casadi.Sparsity.dense(self._inputs[number], 1)

    def get_sparsity_out(self, number: int) -> casadi.Sparsity:
        return self._output

    def has_eval_buffer(self) -> bool:
        return True

    def eval_buffer(self, arguments: Sequence[memoryview], results: Sequence[memoryview]) -> int:
        try:
            arrays = (
                np.frombuffer(argument) if argument else np.zeros(size)
                for argument, size in zip(arguments, self._inputs)
            )
            values = self._function(*arrays)
            if results[0]:
                np.frombuffer(results[0])[:] = values
        except BaseException as error:
            self._raised.append(error)
        return 0


def _by_column(shape: tuple[int, int], rows: Array, columns: Array) -> tuple[casadi.Sparsity, Array]:
    """A pattern, and the order in which CasADi stores its entries."""
    order = np.lexsort((rows, columns))
    pointers = np.searchsorted(columns[order], np.arange(shape[1] + 1))
    return casadi.Sparsity(*shape, pointers.tolist(), rows[order].tolist()), order


def solve(
    problem: ScaledProblem,
    options: Mapping[str, Any],
    multipliers: Multipliers | None,
    goes_on: Callable[[], bool],
) -> Answer:
    n, m, dense = len(problem.lower), len(problem.row_lower), casadi.Sparsity.dense
    raised: list[BaseException] = []
    jacobian_pattern, jacobian_order = _by_column((m, n), *problem.jacobianstructure())
    hessian_pattern, hessian_order = _by_column((n, n), *reversed(problem.hessianstructure()))
    objective = _Function(problem.objective, [n], dense(1, 1), raised)
    gradient = _Function(problem.gradient, [n], dense(n, 1), raised)
    rows = _Function(problem.constraints, [n], dense(m, 1), raised)
    jacobian = _Function(lambda x: problem.jacobian(x)[jacobian_order], [n], jacobian_pattern, raised)
    hessian = _Function(lambda *at: problem.hessian(*at)[hessian_order], [n, m, 1], hessian_pattern, raised)
    stops = _Function(lambda *_: bool(raised) or not goes_on(), [n, 1, m, n, m, 0], dense(1, 1), raised)

    x, p = casadi.MX.sym("x", n), casadi.MX.sym("p", 0)
    factor, row_factors = casadi.MX.sym("s"), casadi.MX.sym("m", m)
    settings = _SETTINGS | {
        "ipopt": dict(options),
        "iteration_callback": stops,
        # Ipopt reads only the second output of these two.
        "grad_f": casadi.Function("grad_f", [x, p], [casadi.MX(1, 1), gradient(x)]),
        "jac_g": casadi.Function("jac_g", [x, p], [casadi.MX(m, 1), jacobian(x)]),
        "hess_lag": casadi.Function(
            "hess_lag", [x, p, factor, row_factors], [hessian(x, row_factors, factor)]
        ),
    }
    try:
        ipopt = casadi.nlpsol("ipopt", "ipopt", {"x": x, "f": objective(x), "g": rows(x)}, settings)
    except RuntimeError:
        for name, setting in options.items():
            if not accepts(name, setting):
                raise ValueError(f"Ipopt does not accept the option {name} = {setting!r}.") from None
        raise
    start = {"lam_g0": multipliers[0], "lam_x0": multipliers[2] - multipliers[1]} if multipliers else {}
    bounds = {"lbx": problem.lower, "ubx": problem.upper, "lbg": problem.row_lower, "ubg": problem.row_upper}
    found = ipopt(x0=problem.start, **bounds, **start)
    if raised:
        raise raised[0]
    last, of_rows, of_bounds = (np.array(found[name].nonzeros()) for name in ("x", "lam_g", "lam_x"))
    statistics = ipopt.stats()
    return Answer(
        _CODES.get(statistics["return_status"], -199),
        max(statistics.get("iter_count", 0), 0),
        last,
        (of_rows, np.maximum(-of_bounds, 0.0), np.maximum(of_bounds, 0.0)),
    )


def accepts(name: str, setting: float | str) -> bool:
    x = casadi.SX.sym("x")
    try:
        casadi.nlpsol("probe", "ipopt", {"x": x, "f": x * x}, {"ipopt": {name: setting}})
    except (RuntimeError, NotImplementedError):
        return False
    return True
