"""The ways to start Ipopt on a user's model, tried in turn from the same values."""

import math
import time
from collections.abc import Callable, Iterator, Mapping
from dataclasses import replace
from typing import Any

import numpy as np
from pyomo.core.base.block import BlockData

from zeoflow.solver.ipopt import Outcome, at_start, run_ipopt
from zeoflow.solver.nlp import CompiledNLP
from zeoflow.solver.optimality import FEASIBLE, Check, Tolerances
from zeoflow.solver.scaled import Posed
from zeoflow.solver.screening import fixed_out_of_bounds
from zeoflow.solver.suffixes import scaling_factors, warm_start
from zeoflow.solver.tape import Tape

_LIMITS, _VERDICTS = (5, -1, -4, -5), (2, 4)
_NO_VALUE, _TOO_FEW_FREEDOMS = -13, -10


def solve_model(
    model: BlockData,
    program: CompiledNLP,
    options: Mapping[str, Any],
    scale_model: bool,
    deadline: float,
    log: Callable[[str], object] | None,
) -> tuple[CompiledNLP, Outcome]:
    """The first outcome that converged, or else the first that says why not, with the program that it is of."""
    if reason := fixed_out_of_bounds(program):
        return program, at_start(Posed(program), 2, reason)
    options = dict(options)
    cpu_deadline = time.process_time() + options.pop("max_cpu_time", math.inf)

    def attempts(program: CompiledNLP) -> Iterator[Outcome]:
        for number, (title, start) in enumerate(_starts(model, program, options, scale_model)):
            seconds = cpu_deadline - time.process_time()
            if number and (seconds <= 0 or time.monotonic() >= deadline):
                return
            if number and log:
                log(f"\nzeoflow: starting again, {title}.\n")
            if math.isfinite(seconds):
                start["options"] = start["options"] | {"max_cpu_time": max(seconds, 1e-9)}
            yield run_ipopt(program, deadline=deadline, log=log, **start)

    outcome = _best(attempts(program))
    # Pyomo's NL writer leaves out a term with a fixed factor of zero, such as that of a missing component.
    if outcome.code in (_NO_VALUE, _TOO_FEW_FREEDOMS) and not program.read().all():
        program = CompiledNLP(model, tape=Tape(folds_zeros=True))
        outcome = _best(attempts(program))
    if len(outcome.free) and "honor_original_bounds" not in options:
        outcome = _within_bounds(Posed(program), outcome)
    return program, outcome


def _within_bounds(posed: Posed, outcome: Outcome) -> Outcome:
    """Ipopt relaxes each bound a little. Undo that, unless it would break a constraint."""
    z = outcome.z.copy()
    z[posed.free] = np.clip(z[posed.free], posed.lower, posed.upper)
    if outcome.converged and not np.array_equal(z, outcome.z):
        with np.errstate(all="ignore"):
            violations = Check(posed, z, outcome.multipliers, Tolerances(), lenient=False).violations
        if (violations >= FEASIBLE).any():
            return outcome
    return replace(outcome, z=z)


def _starts(
    model: BlockData, program: CompiledNLP, options: dict[str, Any], scale_model: bool
) -> Iterator[tuple[str, dict[str, Any]]]:
    """The keywords of `run_ipopt`. The executable's way is first, so that both find the same local optimum."""
    by_user = options.get("nlp_scaling_method") == "user-scaling"
    factors = scaling_factors(program) if scale_model or by_user else {}
    # The factors are applied before Ipopt sees the model, which leaves it none to apply.
    unscaled = options | {"nlp_scaling_method": "none"}
    plain = {"tuned": False, "options": unscaled if by_user else options}
    warm = warm_start(model, program) if options.get("warm_start_init_point") == "yes" else None
    yield "with Ipopt's defaults", plain | {"scaling": factors, "warm": warm}
    cold = unscaled | {"warm_start_init_point": "no"}
    yield "near the model's values and at their scales", {"options": cold, "scaling": factors}
    if factors and not by_user:
        yield "without the scaling factors", plain | {"scaling": {}, "warm": warm}


def _best(attempts: Iterator[Outcome]) -> Outcome:
    failures = []
    for outcome in attempts:
        if outcome.converged:
            return outcome
        failures.append(outcome)
    if failures[0].code in _LIMITS:
        return failures[0]
    return next((outcome for outcome in failures if outcome.code in _VERDICTS), failures[0])
