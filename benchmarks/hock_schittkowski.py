"""The solver "zeoflow" beside an ipopt executable, on the problems of Hock and Schittkowski.

They are read from S2MPJ, by Serge Gratton and Philippe Toint, which the package optiprofiler holds.
"""

import argparse
import copy
import importlib
import importlib.util
import inspect
import logging
import math
import re
import sys
import textwrap
from collections import Counter
from collections.abc import Callable, Sequence
from functools import cache
from pathlib import Path
from types import SimpleNamespace
from typing import Any

import numpy as np
import pyomo.environ as pyo
from pyomo.common.errors import ApplicationError, PyomoException

import zeoflow.solver  # noqa: F401

SYMBOLIC = SimpleNamespace(
    zeros=lambda shape: np.zeros(shape, dtype=object),
    arange=np.arange,
    array=np.array,
    abs=abs,
    arctan=pyo.atan,
    **{name: getattr(pyo, name) for name in ("sin", "cos", "exp", "log", "sqrt")},
)


@cache
def on_expressions(function: Callable[..., Any]) -> Callable[..., Any]:
    """One of a problem's element or group functions, with Pyomo's functions in place of NumPy's."""
    source = textwrap.dedent(inspect.getsource(function)).replace("import numpy as np", "")
    source = re.sub(r"(\w+\[\w+\])\.item\(\)", r"to_scalar(\1)", source)
    names = {"np": SYMBOLIC, "to_scalar": lambda item: item.flat[0] if isinstance(item, np.ndarray) else item}
    exec(source, names)
    return names[function.__name__]


def entry(problem: Any, table: str, index: int, default: Any) -> Any:
    items = getattr(problem, table, ())
    return default if index >= len(items) or items[index] is None else items[index]


def group(problem: Any, index: int, x: Sequence[Any]) -> Any:
    """A group of the SIF format: a function of a linear part plus weighted elements, over a scale."""
    total = -float(np.ravel(entry(problem, "gconst", index, 0.0))[0])
    if hasattr(problem, "A") and index < problem.A.shape[0]:
        total += sum(float(a) * item for a, item in zip(problem.A[[index]].toarray()[0], x) if a)
    weights = entry(problem, "grelw", index, None)
    for place, element in enumerate(map(int, entry(problem, "grelt", index, ()))):
        arguments = np.empty((len(problem.elvar[element]), 1), dtype=object)
        for row, variable in enumerate(problem.elvar[element]):
            arguments[row, 0] = x[int(variable)]
        term = on_expressions(getattr(problem, problem.elftype[element]))(problem, 1, arguments, element)
        total += term if weights is None else float(weights[place]) * term
    if (kind := entry(problem, "grftype", index, "TRIVIAL")) != "TRIVIAL":
        total = on_expressions(getattr(problem, kind))(problem, 1, total, index)
    return total / (float(entry(problem, "gscale", index, 1.0)) or 1.0)


def build(problem: Any, start: np.ndarray, units: np.ndarray) -> pyo.ConcreteModel:
    """The problem in other units: one for each variable, then each constraint, then the objective."""
    model, n = pyo.ConcreteModel(), problem.n
    units = units.tolist()
    if hasattr(problem, "extfunc"):  # a routine that the elements share
        problem = copy.copy(problem)
        problem.extfunc = on_expressions(problem.extfunc)
    model.x = pyo.Var(range(n), initialize=lambda _, j: float(start[j]) * units[j])
    for j, (lower, upper) in enumerate(zip(problem.xlower.flat, problem.xupper.flat)):
        model.x[j].bounds = float(lower) * units[j], float(upper) * units[j]
    x = [model.x[j] / units[j] for j in range(n)]
    model.rows = pyo.ConstraintList()
    for i, index in enumerate(getattr(problem, "congrps", ())):
        lower, upper = (float(limit[i, 0]) * units[n + i] for limit in (problem.clower, problem.cupper))
        body = units[n + i] * group(problem, int(index), x)
        model.rows.add(body == lower if lower == upper else (lower, body, upper))
    cost = sum(group(problem, int(index), x) for index in getattr(problem, "objgrps", ()))
    if hasattr(problem, "H"):
        square = problem.H.tocoo()
        cost += sum(float(h) / 2 * x[i] * x[j] for i, j, h in zip(square.row, square.col, square.data))
    model.cost = pyo.Objective(expr=units[-1] * cost)
    return model


def measure(problem: Any, x: np.ndarray) -> tuple[float, float]:
    """The objective and the largest violation, by the collection's own code."""
    misses = [problem.xlower.ravel() - x, x - problem.xupper.ravel()]
    if problem.m:
        rows = problem.cx(x).ravel()
        misses += [problem.clower.ravel() - rows, rows - problem.cupper.ravel()]
    cost = problem.fx(x) if len(getattr(problem, "objgrps", ())) or hasattr(problem, "H") else 0.0
    return float(np.ravel(cost)[0]), max(0.0, *np.concatenate(misses))


def read(folder: Path) -> dict[str, Any]:
    """Each problem that is plain algebra, with the same objective in Pyomo as in the collection."""
    sys.path += [str(folder), str(folder / "python_problems")]
    problems = {}
    for name in sorted(file.stem for file in folder.glob("python_problems/HS*.py")):
        problem = getattr(importlib.import_module(name), name)()
        problem.getglobs()
        problem.m, start = getattr(problem, "m", 0), problem.x0.ravel()
        try:
            model = build(problem, start, np.ones(problem.n + problem.m + 1))
        except (PyomoException, TypeError):
            print(f"{name}: left out, since its code is not plain algebra")
            continue
        if not math.isclose(pyo.value(model.cost), measure(problem, start)[0], rel_tol=1e-9, abs_tol=1e-12):
            raise RuntimeError(f"{name} was misread.")
        problems[name] = problem
    return problems


def solve(
    solver: Any, problem: Any, start: np.ndarray, units: np.ndarray, **options: Any
) -> np.ndarray | None:
    """The point that the solver calls optimal, in the published units."""
    model = build(problem, start, units)
    try:
        results = solver.solve(model, load_solutions=False, options=options)
    except ApplicationError:  # the executable gave up
        return None
    if not pyo.check_optimal_termination(results):
        return None
    model.solutions.load_from(results)
    return np.array([variable.value for variable in model.x.values()]) / units[: problem.n]


def verdict(ipopt: Any, problem: Any, x: np.ndarray | None) -> str:
    """A point is wrong if it breaks a constraint, or if ipopt goes on from it to a lower objective."""
    if x is None:
        return "not solved"
    cost, violation = measure(problem, x)
    if violation > 2e-4:
        return "wrongly optimal"
    close = dict.fromkeys(("mu_init", "bound_push", "bound_frac"), 1e-9)
    further = solve(ipopt, problem, x, np.ones(problem.n + problem.m + 1), bound_relax_factor=0, **close)
    is_beaten = further is not None and measure(problem, further)[0] < cost - 1e-4 * max(1.0, abs(cost))
    return "wrongly optimal" if is_beaten else "solved"


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--ipopt", default="ipopt", help="the executable")
    parser.add_argument("--folder", type=Path, help="the folder of s2mpjlib.py, in place of optiprofiler's")
    parser.add_argument(
        "--decades", type=int, default=0, help="change each unit by up to so many powers of 10"
    )
    parser.add_argument("--seed", type=int, default=0)
    arguments = parser.parse_args()
    folder = arguments.folder
    if folder is None:
        package = importlib.util.find_spec("optiprofiler")
        if package is None or package.origin is None:
            parser.error("install optiprofiler, or give --folder")
        folder = next(Path(package.origin).parent.rglob("s2mpjlib.py")).parent
    logging.disable(logging.ERROR)
    ipopt = pyo.SolverFactory("ipopt", executable=arguments.ipopt)
    solvers = {"ipopt": ipopt, "zeoflow": pyo.SolverFactory("zeoflow")}
    random, counts = np.random.default_rng(arguments.seed), Counter()
    for name, problem in read(folder).items():
        units = 10.0 ** random.integers(-arguments.decades, arguments.decades + 1, problem.n + problem.m + 1)
        points = {key: solve(solver, problem, problem.x0.ravel(), units) for key, solver in solvers.items()}
        verdicts = {key: verdict(ipopt, problem, x) for key, x in points.items()}
        costs = {key: measure(problem, x)[0] for key, x in points.items() if x is not None}
        counts.update(f"{key}: {word}" for key, word in verdicts.items())
        both = set(verdicts.values()) == {"solved"}
        agree = both and math.isclose(*costs.values(), rel_tol=1e-4, abs_tol=1e-4)
        counts["both solved, with the same objective"] += agree
        counts["solved by ipopt alone"] += verdicts["ipopt"] == "solved" != verdicts["zeoflow"]
        if not agree:
            print(name, verdicts, costs, flush=True)
    for label, count in sorted(counts.items()):
        print(f"{count:4} {label}")


if __name__ == "__main__":
    main()
