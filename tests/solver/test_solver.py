"""The bridge from Pyomo to Ipopt."""

import numpy as np
import pyomo.environ as pyo
import pytest
from unit_harness import single_unit, solve

from zeoflow.solver.ipopt import run_ipopt
from zeoflow.solver.nlp import CompiledNLP, Evaluator
from zeoflow.solver.routes import route
from zeoflow.unit_models import GasMembrane


def hs071(sign=1):
    """Hock and Schittkowski's problem 71."""
    model = pyo.ConcreteModel()
    x = model.x = pyo.Var(range(4), bounds=(1, 5), initialize=dict(enumerate([1, 5, 5, 1])))
    model.least = pyo.Param(initialize=25, mutable=True)
    model.radius = pyo.Var(initialize=40)
    model.radius.fix()
    model.product = pyo.Constraint(expr=x[0] * x[1] * x[2] * x[3] >= model.least)
    model.sphere = pyo.Constraint(expr=sum(x[i] ** 2 for i in x) == model.radius)
    model.cost = pyo.Objective(expr=sign * (x[0] * x[3] * (x[0] + x[1] + x[2]) + x[2]), sense=sign)
    model.dual = pyo.Suffix(direction=pyo.Suffix.IMPORT)
    model.ipopt_zL_out = pyo.Suffix(direction=pyo.Suffix.IMPORT)
    return model


@pytest.mark.usefixtures("each_route")
@pytest.mark.parametrize("sign", [1, -1], ids=["minimise", "maximise"])
def test_hs071_with_duals(sign):
    model = hs071(sign)
    solve(model)
    assert [x.value for x in model.x.values()] == pytest.approx(
        [1, 4.7429996, 3.8211500, 1.3794083], rel=1e-6
    )
    duals = [model.dual[model.product], model.dual[model.sphere], model.ipopt_zL_out[model.x[0]]]
    assert duals == pytest.approx(sign * np.array([0.55229366, -0.16146856, 1.08787123]), rel=1e-5)


@pytest.mark.usefixtures("each_route")
def test_a_warm_solve_compiles_nothing_and_is_shorter(monkeypatch):
    warm, cold, solver = hs071(), hs071(), pyo.SolverFactory("zeoflow")
    first = solver.solve(warm)
    for model in (warm, cold):
        model.least, model.radius = 25.5, 40.5
        model.x[0].setlb(1.01)
    solve(cold)
    monkeypatch.setattr(Evaluator, "__init__", lambda *_: pytest.fail("compiled again"))
    assert solver.solve(warm).solver.iterations < first.solver.iterations
    assert pyo.value(warm.cost) == pytest.approx(pyo.value(cold.cost), rel=1e-7)


def test_edits_between_solves_are_seen():
    model, solver = pyo.ConcreteModel(), pyo.SolverFactory("zeoflow")
    model.x = pyo.Var(initialize=1)
    model.aim = pyo.Expression(expr=2)
    model.miss = pyo.Objective(expr=(model.x - model.aim) ** 2)
    for edit, expected in (
        (lambda: None, 2),
        (lambda: model.aim.set_value(3), 3),
        (lambda: model.add_component("cap", pyo.Constraint(expr=model.x <= 1)), 1),
        (lambda: model.cap.set_value(model.x <= 0.5), 0.5),
        (lambda: model.cap.deactivate(), 3),
        (lambda: model.miss.set_value((model.x + 4) ** 2), -4),
    ):
        edit()
        pyo.assert_optimal_termination(solver.solve(model))
        assert model.x.value == pytest.approx(expected, rel=1e-6)


def test_scaling_factors_reach_ipopt_and_leave_the_answer(monkeypatch):
    model, upper_bounds, through = hs071(), [], route().solve
    model.scaling_factor = pyo.Suffix(direction=pyo.Suffix.EXPORT)
    model.scaling_factor.update({model.x: 0.5, model.product: 0.01})

    def spy(problem, *others):
        upper_bounds.extend([*problem.upper, problem.row_lower[0]])
        return through(problem, *others)

    monkeypatch.setattr(route(), "solve", spy)
    solve(model)
    assert upper_bounds == pytest.approx([2.5] * 4 + [0.25])
    assert pyo.value(model.cost) == pytest.approx(17.0140173, rel=1e-7)
    assert model.dual[model.product] == pytest.approx(0.55229366, rel=1e-5)


def test_a_failed_solve_says_so_and_keeps_the_values():
    model = hs071()
    model.radius = 3
    assert pyo.SolverFactory("zeoflow").solve(model).solver.termination_condition == "infeasible"
    assert [x.value for x in model.x.values()] == [1, 5, 5, 1]


def test_a_broken_constraint_of_fixed_variables_is_not_optimal():
    model = hs071()
    model.broken = pyo.Constraint(expr=model.radius == 41)
    assert pyo.SolverFactory("zeoflow").solve(model).solver.termination_condition == "infeasible"


def test_a_time_limit_is_kept():
    assert (
        pyo.SolverFactory("zeoflow").solve(hs071(), timelimit=0).solver.termination_condition
        == "maxTimeLimit"
    )


def test_discrete_variables_are_refused():
    model = hs071()
    model.x[1].domain = pyo.Integers
    with pytest.raises(ValueError, match=r"x\[1\] is discrete"):
        solve(model)


def test_values_match_pyomo_and_derivatives_match_finite_differences():
    model = pyo.ConcreteModel()
    model.v = pyo.Var(range(3), initialize=dict(enumerate([0.3, 0.7, 1.9])))
    x, y, w = model.v.values()
    names = ("exp", "log", "log10", "sqrt", "sin", "cos", "tan", "asin", "acos", "atan", "sinh", "tanh")
    bodies = [getattr(pyo, name)(x * y) * w for name in names]
    bodies += [x**y / w, 2**x - y**2, -abs(x - w) * y, pyo.Expr_if(x <= y, x * w, y), 3 * x + y - w / 2]
    model.rows = pyo.Constraint(range(len(bodies)), rule=lambda _, n: bodies[n] == 1)
    model.cost = pyo.Objective(expr=x * y**3 * w)
    program = CompiledNLP(model)
    z, columns, weights = program.read(), np.arange(3), np.linspace(-1, 2, len(bodies))
    assert program.residuals(z) == pytest.approx([pyo.value(body) - 1 for body in bodies])

    def dense(evaluator, rows, *arguments):
        matrix = np.zeros((rows, 3))
        matrix[evaluator.rows, evaluator.columns] = evaluator(*arguments)
        return matrix

    def differences(function):
        return np.array([(function(z + step) - function(z - step)) / 2e-6 for step in 1e-6 * np.eye(3)]).T

    def jacobian(point):
        return dense(program.jacobian(columns), len(bodies), point)

    assert jacobian(z) == pytest.approx(differences(program.residuals), abs=1e-7)
    assert program.objective_gradient(z) == pytest.approx(differences(program.objective_value)[0], abs=1e-7)
    curvature = differences(lambda point: 0.5 * program.objective_gradient(point) + weights @ jacobian(point))
    assert dense(program.hessian(columns), 3, z, 0.5, weights) == pytest.approx(np.tril(curvature), abs=1e-6)


def test_an_nl_file_solver_finds_the_same_membrane_design():
    pytest.importorskip("pyomo_pounce")
    model = single_unit(GasMembrane, membrane="cha", elements=3)
    unit = model.fs.unit
    unit.area.fix(0.4)
    unit.permeate.pressure.fix(5e4)
    unit.initialize()
    unit.default_scaler().scale_model(unit)
    pressure = unit.permeate.pressure[0]
    for variable in (unit.area, unit.length, pressure):
        variable.unfix()
    # Area trades against vacuum, and polarization against friction, so the optimum is on no bound.
    model.purity = pyo.Constraint(expr=unit.retentate.mole_frac_comp[0, "CO2"] <= 0.1)
    vacuum, friction = 0.05 * pyo.log(1e6 / pressure), 1 - unit.retentate.pressure[0] / 1e6
    model.cost = pyo.Objective(expr=unit.area + vacuum + friction)
    model.dual = pyo.Suffix(direction=pyo.Suffix.IMPORT)
    start = [(variable, variable.value) for variable in model.component_data_objects(pyo.Var)]

    answers = []
    # With its usual barrier, a change in the start's last digits can send pounce far from this optimum.
    near = {"nlp_scaling_method": "user-scaling", "tol": 1e-9, "mu_init": 1e-4}
    for name, options in (("zeoflow", {}), ("pounce", near)):
        for variable, value in start:
            variable.set_value(value, skip_validation=True)
        model.dual.clear()
        pyo.assert_optimal_termination(pyo.SolverFactory(name).solve(model, options=options))
        answers.append(
            [*map(pyo.value, (model.cost, unit.area, unit.tubes, pressure)), model.dual[model.purity]]
        )
    assert answers[0] == pytest.approx(answers[1], rel=1e-5)


def test_long_rows_keep_their_places_in_the_jacobian():
    model, size = pyo.ConcreteModel(), 40
    x = model.x = pyo.Var(range(size), initialize=lambda _, n: n + 1.0)
    model.first = pyo.Constraint(expr=x[0] * x[1] == 1)
    model.long = pyo.Constraint(expr=sum(x[n] ** 2 for n in x) == 1)
    model.last = pyo.Constraint(expr=x[2] ** 3 == 1)
    program = CompiledNLP(model)
    columns = program.columns(x.values())
    jacobian, found, exact = program.jacobian(columns), np.zeros((3, size)), np.zeros((3, size))
    found[jacobian.rows, jacobian.columns] = jacobian(program.read())
    exact[0, :2], exact[1], exact[2, 2] = (2, 1), 2 * np.arange(1, size + 1), 27
    assert found[:, columns] == pytest.approx(exact)


def test_a_warm_simulation_needs_no_ipopt_and_keeps_its_bounds():
    model = pyo.ConcreteModel()
    model.x, model.square = pyo.Var(initialize=1, bounds=(0, 3)), pyo.Var()
    model.root = pyo.Constraint(expr=model.x**2 == model.square)
    model.square.fix(2)
    program = CompiledNLP(model)
    cold = run_ipopt(program)
    model.square.fix(4)
    warm = run_ipopt(program, warm=cold)
    assert warm.converged and warm.iterations == 0 < cold.iterations
    assert warm.z[program.column(model.x)] == pytest.approx(2, rel=1e-10)
    model.square.fix(16)
    assert not run_ipopt(program, warm=warm).converged
