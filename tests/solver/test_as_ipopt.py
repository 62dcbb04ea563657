"""The solver "zeoflow" takes, gives and refuses what Pyomo's `ipopt` does."""

import io
import pickle

import numpy as np
import pyomo.environ as pyo
import pytest
from pyomo.contrib.solver.common.util import NoOptimalSolutionError
from pyomo.dae import ContinuousSet, DerivativeVar
from pyomo.gdp import Disjunction
from pyomo.mpec import Complementarity, complements
from pyomo.network import Arc, Port

import zeoflow.solver  # noqa: F401

pytestmark = pytest.mark.usefixtures("each_route")


@pytest.fixture
def model():
    """The least x + 4y with xy ≥ a is 4√a, at x = 2√a. So x = 4, y = 1, and the dual is 1."""
    model = pyo.ConcreteModel()
    model.x, model.y = (pyo.Var(bounds=(0, 10), initialize=1) for _ in range(2))
    model.area = pyo.Constraint(expr=model.x * model.y >= 4)
    model.cost = pyo.Objective(expr=model.x + 4 * model.y)
    model.dual = pyo.Suffix(direction=pyo.Suffix.IMPORT_EXPORT)
    return model


def solve(model, **keywords):
    return pyo.SolverFactory("zeoflow").solve(model, **keywords)


def optimum(model, **keywords):
    pyo.assert_optimal_termination(solve(model, **keywords))
    return pytest.approx((model.x.value, model.y.value), abs=1e-6)


@pytest.mark.parametrize(
    "options",
    [
        {"max_cpu_time": 60, "max_wall_time": "60"},
        {"bound_relax_factor": 0, "max_iter": 50.0},
        {"tol": np.float64(1e-9), "maxit": np.int64(50)},
        {"tol": "1e-9", "OF_mu_strategy": "adaptive"},
        {"honor_original_bounds": True},
        {"hessian_approximation": "limited-memory"},
    ],
    ids=str,
)
def test_options_are_read_as_the_executable_reads_them(model, options):
    assert optimum(model, options=options) == (4, 1)


@pytest.mark.parametrize("options", [{"halt_on_ampl_error": "yes"}, {"wsmp_num_threads": 2}], ids=str)
def test_an_option_that_cannot_apply_is_named(model, options):
    with pytest.warns(UserWarning, match=f"does not use the option {next(iter(options))}"):
        assert optimum(model, options=options) == (4, 1)


@pytest.mark.parametrize(
    ("keywords", "message"),
    [
        ({"options": {"tolerance": 1e-6}}, "option tolerance"),
        ({"options": {"tol": -1}}, "option tol = -1"),
        ({"options": {"max_iter": "many"}}, "option max_iter"),
        ({"options": {"mu_strategy": "fast"}}, "option mu_strategy"),
        ({"options": {"option_file_name": "missing.opt"}}, "missing.opt cannot be read"),
        ({"options_string": "tol 1e-6"}, "name=value"),
        ({"max_iter": 5}, "no keyword 'max_iter'"),
    ],
)
def test_a_wrong_option_or_keyword_is_refused(model, keywords, message):
    with pytest.raises(ValueError, match=message):
        solve(model, **keywords)


def test_each_way_to_give_an_option_reaches_ipopt(model, tmp_path, monkeypatch):
    def iterations(solver=None, **keywords):
        results = (solver or pyo.SolverFactory("zeoflow")).solve(model, **keywords)
        assert (results.solver.termination_condition, results.solver.id) == ("maxIterations", 400)
        return results.solver.iterations

    kept = pyo.SolverFactory("zeoflow", options={"max_iter": 1})
    assert iterations(kept, options={"max_iter": 2}) == 2
    assert iterations(kept) == 1
    kept.options.max_iter = 3
    assert iterations(kept) == 3
    assert iterations(solver_options={"max_iter": 1}) == 1
    assert iterations(options_string="tol=1e-6 max_iter=2") == 2
    monkeypatch.chdir(tmp_path)
    (tmp_path / "ipopt.opt").write_text("# a comment\nmax_iter 3\n")
    assert iterations(options={"max_iter": 1}) == 3


def test_a_solution_can_be_loaded_later(model):
    results = solve(model, load_solutions=False)
    assert (model.x.value, len(model.dual)) == (1, 0)
    model.solutions.load_from(results)
    assert (model.x.value, model.y.value, model.dual[model.area]) == pytest.approx((4, 1, 1), rel=1e-6)


def test_the_last_iterate_is_loaded_only_on_request(model):
    solve(model, options={"max_iter": 2})
    assert model.x.value == 1
    solve(model, options={"max_iter": 2}, load_solutions=True)
    assert 1 < model.x.value < 3.9
    with pytest.raises(NoOptimalSolutionError):
        solve(model, options={"max_iter": 1}, raise_exception_on_nonoptimal_result=True)


def test_a_deactivated_constraint_loses_its_dual(model):
    solver = pyo.SolverFactory("zeoflow")
    solver.solve(model)
    assert model.dual[model.area] == pytest.approx(1, rel=1e-6)
    model.area.deactivate()
    solver.solve(model)
    assert model.area not in model.dual


def test_multipliers_give_a_warm_start(model):
    for side in "LU":
        model.add_component(f"ipopt_z{side}_out", pyo.Suffix(direction=pyo.Suffix.IMPORT))
        model.add_component(f"ipopt_z{side}_in", pyo.Suffix(direction=pyo.Suffix.EXPORT))
    model.x.setub(2)
    cold = solve(model)
    assert model.ipopt_zU_out[model.x] == pytest.approx(-3, rel=1e-6)  # the slope of x + 16/x
    model.ipopt_zL_in.update(model.ipopt_zL_out)
    model.ipopt_zU_in.update(model.ipopt_zU_out)
    near = dict.fromkeys(("mu_init", "warm_start_bound_push", "warm_start_mult_bound_push"), 1e-9)
    warm = solve(model, options=near | {"warm_start_init_point": "yes"})
    assert pyo.check_optimal_termination(warm)
    assert warm.solver.iterations <= 1 < cold.solver.iterations


def test_a_negative_scaling_factor_maximises(model):
    assert optimum(model, options={"obj_scaling_factor": -1}) == (10, 10)
    assert model.cost.sense == pyo.minimize


def test_the_log_goes_only_where_it_is_asked_for(model, tmp_path, capfd):
    stream, files = io.StringIO(), [tmp_path / "pyomo.log", tmp_path / "ipopt.log"]
    solve(model)
    solve(model, tee=stream, logfile=files[0], options={"output_file": files[1]})
    assert capfd.readouterr() == ("", "")
    solve(model, tee=True)
    for log in (stream.getvalue(), capfd.readouterr().out, *(file.read_text() for file in files)):
        assert log.count("EXIT: Optimal Solution Found.") == 1


def test_a_used_solver_can_go_to_another_process(model):
    solver = pyo.SolverFactory("zeoflow", options={"max_iter": 1})
    solver.solve(model)
    assert pickle.loads(pickle.dumps(solver)).solve(model).solver.iterations == 1


def test_a_long_chain_of_named_expressions(model):
    steps = 3000
    model.chain = pyo.Expression(range(steps + 1))
    model.chain[0] = model.x
    for step in range(steps):
        model.chain[step + 1] = 0.999 * model.chain[step]
    model.cost.deactivate()
    model.area.set_value(model.chain[steps] == 0.1)
    assert optimum(model) == (0.1 / 0.999**steps, 1)


@pytest.mark.parametrize(
    ("x", "strict", "y"), [(1, False, 2), (2, False, 2), (2, True, 3), (2.5, False, 3), (0, True, 3)]
)
def test_a_condition_on_a_range(model, x, strict, y):
    model.x.fix(x)
    model.area.set_value(model.y == pyo.Expr_if(pyo.inequality(0, model.x, 2, strict=strict), 2, 3))
    assert optimum(model) == (x, y)


@pytest.mark.parametrize(
    "nothing",
    [
        lambda x, zero, one: pyo.sqrt(zero * x),
        lambda x, zero, one: ((one - 1) * x) ** 0.6,
        lambda x, zero, one: zero**x,
        lambda x, zero, one: zero * pyo.log(zero * x),
        lambda x, zero, one: pyo.Expr_if(x >= 20, pyo.sqrt(x - 20), 0),
    ],
    ids=["root", "power", "base", "logarithm", "branch"],
)
@pytest.mark.parametrize("place", ["constraint", "objective"])
def test_a_term_that_vanishes_needs_no_slope(model, nothing, place):
    model.zero, model.one = pyo.Var(), pyo.Param(initialize=1, mutable=True)
    model.zero.fix(0)
    term = nothing(model.x, model.zero, model.one)
    model.area.set_value(model.x + model.y + (term if place == "constraint" else 0) >= 4)
    model.cost.expr += term if place == "objective" else 0
    assert optimum(model) == (4, 0)


def test_zero_to_a_negative_power_has_no_value(model):
    model.zero = pyo.Param(initialize=0, mutable=True)
    model.cost.expr += model.zero ** (-1 - model.x)
    assert solve(model).solver.termination_condition == "error"


def arc(model):
    model.a, model.b = Port(initialize={"flow": model.x}), Port(initialize={"flow": model.y})
    model.part = Arc(source=model.a, destination=model.b)


def derivative(model):
    model.time = ContinuousSet(bounds=(0, 1))
    model.level = pyo.Var(model.time)
    model.part = DerivativeVar(model.level)


@pytest.mark.parametrize(
    ("spoil", "message"),
    [
        (arc, "Arc part.*expand_arcs"),
        (derivative, "DerivativeVar part"),
        (lambda m: m.add_component("part", Disjunction(expr=[[m.x <= 1], [m.x >= 8]])), "Disjunct"),
        (
            lambda m: m.add_component("part", Complementarity(expr=complements(m.x >= 0, m.y >= 0))),
            "Complementarity part",
        ),
        (lambda m: m.add_component("part", pyo.Objective(expr=m.x)), "2 active objectives"),
        (lambda m: m.y.fix(None), "y is fixed at None"),
        (lambda m: m.y.set_value(np.nan, skip_validation=True), "y starts at nan"),
        (lambda m: m.deactivate(), "is deactivated"),
    ],
)
def test_what_ipopt_would_leave_out_is_refused(model, spoil, message):
    spoil(model)
    with pytest.raises(ValueError, match=message):
        solve(model)


def test_an_expanded_arc_is_solved(model):
    arc(model)
    pyo.TransformationFactory("network.expand_arcs").apply_to(model)
    assert optimum(model) == (2, 2)


def test_a_variable_fixed_outside_its_bounds_is_infeasible(model):
    model.y.fix(11, skip_validation=True)
    results = solve(model)
    assert results.solver.termination_condition == "infeasible"
    assert "y is fixed at 11" in results.solver.message
