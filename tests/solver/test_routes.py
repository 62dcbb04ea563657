"""Ipopt is reached through cyipopt or through CasADi, with the same results."""

import sys
from importlib import import_module
from unittest.mock import Mock

import pyomo.environ as pyo
import pytest

import zeoflow
from zeoflow.solver import routes
from zeoflow.solver.scaled import ScaledProblem


@pytest.fixture
def without_cyipopt(monkeypatch):
    monkeypatch.delenv("ZEOFLOW_IPOPT", raising=False)
    monkeypatch.setitem(sys.modules, "cyipopt", None)
    monkeypatch.delitem(sys.modules, "zeoflow.solver.through_cyipopt", raising=False)
    routes._load.cache_clear()
    yield
    routes._load.cache_clear()


def parabola():
    model = pyo.ConcreteModel()
    model.x = pyo.Var(initialize=0)
    model.miss = pyo.Objective(expr=(model.x - 3) ** 2)
    return model


def test_a_built_in_flowsheet_has_one_optimum_on_both_routes(monkeypatch):
    pytest.importorskip("cyipopt")
    results = []
    for name in ("cyipopt", "casadi"):
        monkeypatch.setenv("ZEOFLOW_IPOPT", name)

        through = import_module(f"zeoflow.solver.through_{name}")
        monkeypatch.setattr(through, "solve", Mock(wraps=through.solve))
        results.append(zeoflow.load("biogas_cha").solve())
        assert through.solve.called
    first, second = results
    assert first.solved and second.solved
    for path in ("plant.annual_cost", "stage1.area", "stage2.area", "biomethane.flow"):
        assert second[path] == pytest.approx(first[path], rel=1e-6)


@pytest.mark.usefixtures("without_cyipopt")
def test_casadi_serves_where_cyipopt_is_missing():
    model = parabola()
    pyo.assert_optimal_termination(pyo.SolverFactory("zeoflow").solve(model))
    assert model.x.value == pytest.approx(3)
    assert routes.route().__name__ == "zeoflow.solver.through_casadi"


@pytest.mark.usefixtures("without_cyipopt")
@pytest.mark.parametrize(
    ("name", "message"),
    [("cyipopt", "cannot be loaded through cyipopt"), ("ma57", "ZEOFLOW_IPOPT is 'ma57'")],
)
def test_a_route_that_is_asked_for_is_not_replaced(monkeypatch, name, message):
    monkeypatch.setenv("ZEOFLOW_IPOPT", name)
    with pytest.raises(zeoflow.InputError, match=message):
        pyo.SolverFactory("zeoflow").solve(parabola())


@pytest.mark.usefixtures("each_route")
def test_ctrl_c_inside_ipopt_stops_the_solve(monkeypatch):
    def interrupt(*_):
        raise KeyboardInterrupt

    monkeypatch.setattr(ScaledProblem, "hessian", interrupt)
    with pytest.raises(KeyboardInterrupt):
        pyo.SolverFactory("zeoflow").solve(parabola())
