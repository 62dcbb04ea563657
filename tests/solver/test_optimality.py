"""A converged outcome is optimal in the model's own units, whatever scales the start gave."""

import time

import numpy as np
import pyomo.environ as pyo
import pytest

from zeoflow.solver import ipopt
from zeoflow.solver.ipopt import run_ipopt
from zeoflow.solver.nlp import CompiledNLP
from zeoflow.solver.optimality import Check, Tolerances
from zeoflow.solver.scaled import Posed

pytestmark = pytest.mark.usefixtures("each_route")


def model_of(starts, rows=lambda *_: (), cost=None, bounds=(None, None), sense=pyo.minimize):
    model = pyo.ConcreteModel()
    x = model.x = pyo.Var(range(len(starts)), bounds=bounds, initialize=dict(enumerate(starts)))
    model.rows = pyo.ConstraintList()
    for row in rows(*x.values()):
        model.rows.add(row)
    if cost:
        model.cost = pyo.Objective(expr=cost(*x.values()), sense=sense)
    return model


def solution(model, **keywords):
    program = CompiledNLP(model)
    outcome = run_ipopt(program, **keywords)
    return outcome.z[program.columns(model.x.values())].tolist() if outcome.converged else None


@pytest.mark.parametrize("tuned", [True, False])
@pytest.mark.parametrize(
    ("starts", "rows", "bounds"),
    [
        ([1e-20], lambda x: [x == 5], (0, 1)),
        ([-1e-22], lambda x: [x == -5], (-1, 0)),
        ([1e-20], lambda x: [x == 5, x <= 1], (None, None)),
        ([0], lambda x: [x == 5e-9], (0, 1e-9)),
        ([1e-9], lambda x: [x**2 == -4e-18], (None, None)),
        ([1e12, 1e12], lambda x, y: [x - y == 100, x - y <= 50], (None, None)),
    ],
)
def test_an_infeasible_model_does_not_converge(starts, rows, bounds, tuned):
    assert solution(model_of(starts, rows, bounds=bounds), tuned=tuned) is None


@pytest.mark.parametrize("tuned", [True, False])
@pytest.mark.parametrize(
    ("model", "expected"),
    [
        (lambda: model_of([1e-20], cost=lambda x: x, bounds=(0, 1), sense=pyo.maximize), [1]),
        (lambda: model_of([1e-20], lambda x: [x == 500]), [500]),
        (lambda: model_of([1e10], cost=lambda x: (x - 1) ** 4 + (x - 1) ** 2), [1]),
        (lambda: model_of([0], cost=lambda x: 1e-12 * (x - 3) ** 2), [3]),
        (lambda: model_of([1e12], lambda x: [x**2 == 2]), [2**0.5]),
        (lambda: model_of([1], lambda x: [x**2 == 1e-20]), [1e-10]),
        (lambda: model_of([1e9, 1], lambda x, y: [x == 1e9, y**2 == 2]), [1e9, 2**0.5]),
        (lambda: model_of([1, 1], lambda x, y: [x + y >= 3], lambda x, y: 1e12 * x + y, (0, 9)), [0, 3]),
        # As many equations as variables, but one is the other's double.
        (
            lambda: model_of([0, 2], lambda x, y: [x + y == 2, 2 * x + 2 * y == 4], lambda x, y: x**2 + y**2),
            [1, 1],
        ),
    ],
)
def test_the_optimum_is_found_from_a_start_of_another_scale(model, expected, tuned):
    for found, exact in zip(solution(model(), tuned=tuned), expected, strict=True):
        assert found == pytest.approx(exact, rel=1e-5, abs=0 if exact else 1e-9)


@pytest.mark.parametrize("tuned", [True, False])
def test_a_solution_of_zero_converges(tuned):
    for model in (model_of([1], lambda x: [x**2 == 0]), model_of([1], cost=lambda x: x**4)):
        assert solution(model, tuned=tuned) == pytest.approx([0], abs=1e-6)


def test_an_unbounded_model_with_a_vanishing_slope_does_not_converge():
    assert solution(model_of([1], cost=lambda x: -pyo.log(x), bounds=(1, None)), tuned=False) is None


@pytest.mark.parametrize("size", [1e-6, 1, 1e9])
def test_a_warm_linear_program_leaves_its_old_corner(size):
    model = pyo.ConcreteModel()
    model.price = pyo.Param(mutable=True, initialize=3)
    model.x, model.y = (pyo.Var(bounds=(0, None), initialize=size) for _ in range(2))
    model.demand = pyo.Constraint(expr=model.x + model.y >= 10 * size)
    model.cost = pyo.Objective(expr=model.price * model.x + 2 * model.y)
    program, last = CompiledNLP(model), None
    for price in (3, 1, 2.01, 1.99):
        model.price = price
        last = run_ipopt(program, warm=last)
        program.write(last.z, last.free)
        assert last.converged
        assert pyo.value(model.cost) == pytest.approx(10 * size * min(price, 2), rel=1e-6)
        assert last.multipliers == pytest.approx([-min(price, 2)], rel=1e-5)


@pytest.mark.parametrize(
    ("x", "multiplier", "sign", "is_optimal"),
    [(1, -1, 1, True), (1, 1, -1, False), (2, -1, 1, False), (1, -0.5, 1, False)],
    ids=["optimal", "wrong sign", "not complementary", "not stationary"],
)
def test_the_check_of_multipliers(x, multiplier, sign, is_optimal):
    model = model_of([x], lambda x: [x >= 1], lambda x: sign * x)
    posed = Posed(CompiledNLP(model))
    with np.errstate(all="ignore"):
        fault = Check(posed, posed.start, np.array([multiplier]), Tolerances(), lenient=True).fault
    assert fault == ("" if is_optimal else "moving x[0] would improve the objective")


def test_a_point_that_fails_the_check_is_not_converged(monkeypatch):
    monkeypatch.setattr(ipopt, "_MOST_RESCALINGS", 0)
    outcome = run_ipopt(CompiledNLP(model_of([1e-20], lambda x: [x == 5], bounds=(0, 1))))
    assert not outcome.converged
    assert "x[0] is outside its bounds" in outcome.message


def test_the_deadline_leaves_the_last_iterate(monkeypatch):
    program = CompiledNLP(model_of([-1.2, 1], cost=lambda x, y: 100 * (y - x**2) ** 2 + (1 - x) ** 2))
    third, readings = run_ipopt(program, options={"max_iter": 3}), iter([0, 0, 0])
    monkeypatch.setattr(time, "monotonic", lambda: next(readings, 2))
    stopped = run_ipopt(program, deadline=1)
    assert (stopped.converged, stopped.iterations) == (False, 3)
    assert stopped.z.tolist() == third.z.tolist() != program.read().tolist()


def test_a_start_that_rounding_leaves_on_a_bound_does_not_crash_ipopt():
    model = model_of([1], cost=lambda x: (x - 2) ** 2, bounds=(1, 3))
    assert solution(model, options={"bound_push": 1e-22}) == pytest.approx([2])


def test_a_constraint_without_a_slope_cannot_show_an_optimum():
    """With the slope in x taken for zero, Ipopt stops at x = 0, which costs four times the least."""
    model = model_of(
        [1, 1, 0], lambda x, y, w: [x + y + pyo.sqrt(w * x) >= 4], lambda x, y, w: x + 4 * y, (0, 9)
    )
    model.x[2].fix()
    outcome = run_ipopt(CompiledNLP(model))
    assert not outcome.converged
    assert "rows[1] has no derivative" in outcome.message
