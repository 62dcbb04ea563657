"""Small, mostly degenerate linear programs in wild units, against SciPy's simplex method in plain ones."""

import numpy as np
import pyomo.environ as pyo
import pytest
from scipy.optimize import linprog

import zeoflow.solver  # noqa: F401

pytestmark = pytest.mark.usefixtures("each_route")

SIZE = 4


def drawn(random, start):
    """A model with mutable prices and limits, and the matrix and units that it was written with."""
    matrix = random.choice([-3.0, -2, -1, 1, 2, 3], (SIZE, SIZE))
    units, row_units = 10.0 ** random.integers(-8, 9, (2, SIZE))
    cost_unit, sense = 10.0 ** random.integers(-8, 9), int(random.choice([1, -1]))
    model, places = pyo.ConcreteModel(), range(SIZE)
    model.price, model.limit = (pyo.Param(places, mutable=True, initialize=0) for _ in range(2))
    model.x = pyo.Var(places, bounds=lambda _, j: (0, 5 * units[j]))
    for variable in model.x.values():
        variable.set_value(start, skip_validation=True)
    plain = [model.x[j] / units[j] for j in places]
    model.rows = pyo.ConstraintList()
    for row, unit, limit in zip(matrix.tolist(), row_units.tolist(), model.limit.values()):
        model.rows.add(unit * sum(a * x for a, x in zip(row, plain)) <= unit * limit)
    total = sum(model.price[j] * plain[j] for j in places)
    model.cost = pyo.Objective(expr=float(sense * cost_unit) * total, sense=sense)
    return model, matrix, units


@pytest.mark.parametrize(("seed", "start"), list(enumerate([None, 1e-20, 1, 1e8] * 2)))
def test_a_kept_solver_finds_each_new_optimum_as_a_new_solver_would(seed, start):
    random, kept = np.random.default_rng(seed), pyo.SolverFactory("zeoflow")
    model, matrix, units = drawn(random, start)
    for is_feasible in (True, True, False, True):
        prices = random.choice([-4, -2, -1, 1, 2, 4], SIZE)
        limits = matrix @ random.integers(0, 4, SIZE) + random.integers(0, 2, SIZE)
        if not is_feasible:
            limits[0] = 5 * np.minimum(matrix[0], 0).sum() - 0.01
        model.price.store_values(dict(enumerate(prices.tolist())))
        model.limit.store_values(dict(enumerate(limits.tolist())))
        copy = model.clone()
        ending = kept.solve(model).solver.termination_condition
        assert ending == ("optimal" if is_feasible else "infeasible")
        if is_feasible:
            pyo.SolverFactory("zeoflow").solve(copy)
            assert model.x.extract_values() == copy.x.extract_values()
            x = np.array(list(model.x.extract_values().values())) / units
            exact = linprog(prices, matrix, limits, bounds=(0, 5)).fun
            assert prices @ x == pytest.approx(exact, rel=1e-5, abs=1e-5)
            assert max(*(matrix @ x - limits), *-x, *(x - 5)) < 1e-5
