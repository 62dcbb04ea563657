"""An outcome as Pyomo's results, which `model.solutions.load_from` takes."""

import re
from collections.abc import Iterable

from pyomo.core import SymbolMap
from pyomo.opt import Solution, SolutionStatus, SolverResults, SolverStatus
from pyomo.opt import TerminationCondition as Termination

from zeoflow.solver.ipopt import Outcome
from zeoflow.solver.nlp import CompiledNLP
from zeoflow.solver.scaled import sense

# By Ipopt's code. Only an ending with a solution's status has a point to load.
_OPTIMAL = SolverStatus.ok, Termination.optimal, SolutionStatus.optimal
_ERROR = SolverStatus.error, Termination.error, None
_ENDINGS = {
    2: (SolverStatus.warning, Termination.infeasible, SolutionStatus.infeasible),
    4: (SolverStatus.warning, Termination.unbounded, None),
    -1: (SolverStatus.warning, Termination.maxIterations, SolutionStatus.stoppedByLimit),
    -10: (SolverStatus.warning, Termination.other, None),
    **dict.fromkeys(
        (5, -4, -5), (SolverStatus.warning, Termination.maxTimeLimit, SolutionStatus.stoppedByLimit)
    ),
}
# The first of AMPL's range of result numbers for each ending.
_RESULT_NUMBERS = {
    Termination.optimal: 0,
    Termination.infeasible: 200,
    Termination.unbounded: 300,
    Termination.maxIterations: 400,
    Termination.maxTimeLimit: 400,
}


def pyomo_results(program: CompiledNLP, outcome: Outcome, suffixes: Iterable[str]) -> SolverResults:
    results = SolverResults()
    solver, problem = results.solver, results.problem
    solver.name, solver.message, solver.iterations = "zeoflow", outcome.message, outcome.iterations
    solver.error_rc = 0  # the executable's exit status, which scripts read
    solver.status, solver.termination_condition, status = (
        _OPTIMAL if outcome.converged else _ENDINGS.get(outcome.code, _ERROR)
    )
    solver.id = _RESULT_NUMBERS.get(solver.termination_condition, 500)
    problem.number_of_variables, problem.number_of_constraints = len(outcome.free), len(program.constraints)
    problem.number_of_objectives = int(program.objective is not None)
    results._smap, results._smap_id = None, None
    is_refuted_unrun = status == SolutionStatus.infeasible and not outcome.iterations
    if status is not None and not is_refuted_unrun:
        solution, results._smap = _solution(program, outcome, list(suffixes))
        solution.status, solution.message = status, outcome.message
        results.solution.insert(solution)
    return results


def _solution(program: CompiledNLP, outcome: Outcome, suffixes: list[str]) -> tuple[Solution, SymbolMap]:
    """Multipliers are in AMPL's convention: the objective's change for a unit rise of the limit."""

    def is_wanted(name: str) -> bool:
        return any(re.fullmatch(pattern, name) for pattern in suffixes)

    solution, symbols, free, direction = Solution(), SymbolMap(), outcome.free, sense(program)
    lower, upper = direction * outcome.lower_multipliers[free], -direction * outcome.upper_multipliers[free]
    offered = {"ipopt_zL_out": lower, "ipopt_zU_out": upper, "rc": lower + upper}
    columns = {"Value": outcome.z[free]} | {name: offered[name] for name in filter(is_wanted, offered)}
    for number, (column, *values) in enumerate(zip(free, *(each.tolist() for each in columns.values()))):
        symbols.addSymbol(program.inputs[column], f"v{number}")
        solution.variable[f"v{number}"] = dict(zip(columns, values))
    if is_wanted("dual"):
        for number, dual in enumerate((-direction * outcome.multipliers).tolist()):
            symbols.addSymbol(program.constraints[number], f"c{number}")
            solution.constraint[f"c{number}"] = {"Dual": dual}
    if program.objective is not None:
        symbols.addSymbol(program.objective, "o0")
        solution.objective["o0"] = {"Value": float(program.objective_value(outcome.z)[0])}
    return solution, symbols
