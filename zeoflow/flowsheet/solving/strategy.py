"""From a built model and its specs to a solution, by the cheapest way that works."""

import math
import time
from collections.abc import Callable, Mapping
from dataclasses import dataclass, field, replace
from typing import Any

import numpy as np
from pyomo.core.base.var import VarData

from zeoflow.errors import listing
from zeoflow.flowsheet.model import FlowsheetModel
from zeoflow.flowsheet.paths import Paths
from zeoflow.flowsheet.solving.checks import findings
from zeoflow.flowsheet.solving.degrees_of_freedom import check_freedom
from zeoflow.flowsheet.solving.infeasibility import as_written, conflict, infeasibility_reasons
from zeoflow.flowsheet.solving.landmarks import NEAR, Landmark, Landmarks
from zeoflow.flowsheet.solving.relaxation import MET, Relaxation, miss
from zeoflow.flowsheet.solving.rivals import Rivals
from zeoflow.flowsheet.solving.roots import choose_root, follow_specs, may_have_several
from zeoflow.flowsheet.solving.start import guide_of, start_plant
from zeoflow.flowsheet.specs import Specs
from zeoflow.solver.descent import EXACT
from zeoflow.solver.ipopt import Outcome, outcome_at, run_ipopt
from zeoflow.solver.nlp import Array, CompiledNLP
from zeoflow.solver.scaled import sense
from zeoflow.unit_models.core.starter import (
    OVERSIZED,
    USUAL_SIZE,
    Impossible,
    Starter,
    StartError,
    equation_name,
)

# The size of each unit at the start, over the size that would do its whole job, in the order tried.
# The second start also has its pressures far apart.
_SIZE_FRACTIONS = (USUAL_SIZE, 0.25, 1.2, OVERSIZED)
_BARRIER = ("mu_init", "bound_push", "bound_frac")
_UNPUSHED = dict.fromkeys(
    ("warm_start_bound_push", "warm_start_bound_frac", "warm_start_mult_bound_push"), 1e-14
)
_LAST_STEPS = 15  # to meet the specs once the time limit has passed
_WARM_STEPS = 12
_NO_TIME = "The time limit passed before a design that meets the specs was found. Raise it."
_UNPROVEN = "This design meets the specs, but is not shown optimal: {} A better one may exist."


@dataclass(frozen=True)
class Verdict:
    status: str
    message: str = ""
    outcome: Outcome | None = None
    mends: dict[str, int] = field(default_factory=dict)  # the options that units ask for, by their paths
    warnings: list[str] = field(default_factory=list)
    is_optimal: bool = False
    # The best design. With the mends, a model need only go there and descend.
    guide: dict[str, float] = field(default_factory=dict)

    @property
    def is_final(self) -> bool:
        """Whether there is no use in trying again on this mesh."""
        return self.status == "solved" or bool(self.mends)


@dataclass
class Strategy:
    flowsheet: FlowsheetModel
    paths: Paths
    specs: Specs
    program: CompiledNLP
    landmarks: Landmarks
    deadline: float
    open_mends: Callable[[dict[str, int]], dict[str, int]]  # those that the caller will apply
    _ipopt_iterations: int = 0
    _relaxations: list[Relaxation] = field(default_factory=list)

    @property
    def iterations(self) -> int:
        return self._ipopt_iterations + sum(relaxation.steps for relaxation in self._relaxations)

    @property
    def is_choosing(self) -> bool:
        return self.program.objective is not None and self.specs.freedom > 0

    @property
    def is_late(self) -> bool:
        return time.monotonic() > self.deadline

    @property
    def _has_one_answer(self) -> bool:
        return not (self.is_choosing or may_have_several(self.specs, set(self.flowsheet.units)))

    def _relaxation(self, starter: Starter, start: Array) -> Relaxation:
        self.program.remember_scales(start)
        self._bound_sizes(start)
        self._relaxations.append(Relaxation(self.flowsheet, self.paths, self.specs, starter, start))
        return self._relaxations[-1]

    def _judged(self, outcome: Outcome | None) -> Verdict:
        """The verdict on the model's present values, which meet every spec."""
        found = list(findings(self.flowsheet))
        mends = self.open_mends(dict(finding.mend for finding in found if finding.mend))
        if fatal := [finding.message for finding in found if finding.fatal]:
            is_coarse = any(finding.mend for finding in found)
            return Verdict("failed" if is_coarse else "infeasible", "\n".join(fatal), mends=mends)
        guide = guide_of(self.flowsheet, self.specs) if mends else {}
        return Verdict("solved", "", outcome, mends, [finding.message for finding in found], guide=guide)

    def _ipopt(self, warm: Outcome | None = None, **options: Any) -> Verdict:
        self.specs.impose()
        outcome = run_ipopt(self.program, warm=warm, options=options, deadline=self.deadline)
        self._ipopt_iterations += outcome.iterations
        if not outcome.converged:
            return Verdict("failed", _NO_TIME if self.is_late else self._failure(outcome))
        self.program.write(outcome.z, outcome.free)
        return replace(self._judged(outcome), is_optimal=self.program.objective is not None)

    def _failure(self, outcome: Outcome) -> str:
        if outcome.feasible:
            unbounded = [
                self.paths.names[v]
                for v in self.specs.unknown_inputs
                if v not in self.specs.wanted and v in self.paths.names
            ]
            names = listing(unbounded or ["the free variables"])
            return f"Ipopt found no optimum, and there may be none. Give a min and a max for {names}."
        worst = self.program.constraints[int(np.argmax(outcome.violations))]
        return f"Ipopt stopped, furthest from meeting {equation_name(worst)}. It says: {outcome.message}"

    def _as_outcome(self, multipliers: Array) -> Outcome:
        self.specs.impose()
        return outcome_at(self.program, multipliers)

    def _unproven(self, relaxation: Relaxation, reason: str, otherwise: str) -> Verdict:
        """The design in hand, if a few more steps make it meet its specs."""
        relaxation.starter.deadline = math.inf
        if relaxation.close_corners():
            relaxation.meet(precision=EXACT, most_steps=_LAST_STEPS)
            if not relaxation.missed(1e-8):
                verdict = self._judged(self._as_outcome(np.zeros(len(self.program.constraints))))
                return replace(verdict, warnings=[_UNPROVEN.format(reason), *verdict.warnings])
        return Verdict("failed", otherwise)

    def _converge(self, relaxation: Relaxation, is_polished: bool = False) -> Verdict:
        """From a rough optimum to one that Ipopt accepts. Mostly it need only check the descent's last point."""
        if not (is_polished or self.is_late) and relaxation.close_corners():
            relaxation.polish()
        near, reached, direction = self.program.read(), relaxation.objective, sense(self.program)
        verdict, is_met = Verdict("failed", _NO_TIME), not relaxation.missed()
        if not self.is_late:
            warm = self._as_outcome(relaxation.multipliers)
            for start, options in (
                (warm, {"max_iter": 0, "tol": 1e-7, **_UNPUSHED}),
                (warm, {"max_iter": 25}),
                (None, {"max_iter": 60, **dict.fromkeys(_BARRIER, 1e-7)}),
                (None, {"max_iter": 100, **dict.fromkeys(_BARRIER, 1e-4)}),
            ):
                with relaxation.held_at_search_bounds():
                    verdict = self._ipopt(start, **options)
                # Ipopt may wander off to an optimum that is worse than its start.
                has_strayed = is_met and direction * (relaxation.objective - reached) > 1e-3 * abs(reached)
                if (verdict.status != "failed" or verdict.is_final) and not has_strayed:
                    return verdict
                relaxation.go_to(near)
                if self.is_late:
                    break
        if self.is_late:
            return self._unproven(relaxation, "the time limit passed.", _NO_TIME)
        if relaxation.is_at_rest or verdict.outcome:
            return self._unproven(
                relaxation, "the descent came to rest, and Ipopt did not confirm it.", verdict.message
            )
        return verdict

    def _optimise(self, relaxation: Relaxation, rivals: Rivals | None) -> Verdict | None:
        """None if the specs were not met."""
        if not relaxation.optimise():
            return self._unproven(relaxation, "the time limit passed.", _NO_TIME) if self.is_late else None
        if rivals and self.specs.is_for_cost:
            rivals.challenge(relaxation)
        if not self.is_late and (verdict := self._judged(None)).mends:
            return verdict
        return self._converge(relaxation)

    def warm(self) -> Verdict | None:
        """Go on from the latest solution of a problem near this one. None if that does not serve."""
        landmark = self.landmarks.nearest(self.specs, math.inf if self._has_one_answer else NEAR)
        if landmark is None:
            return None
        self.specs.lift()
        starter = Starter(self.program, self.specs.wanted, deadline=self.deadline)
        relaxation = self._relaxation(starter, landmark.start)
        if not self.is_choosing:
            relaxation.go_to(landmark.latest.z)
            verdict = self._ipopt(landmark.latest, max_iter=15)
        elif relaxation.resume(landmark.latest.z):
            relaxation.polish(_WARM_STEPS)
            is_polished = relaxation.is_at_rest and not relaxation.missed()
            if not ((is_polished or relaxation.optimise()) and landmark.is_near_design(relaxation)):
                return None
            multipliers = relaxation.multipliers
            if self.specs.is_for_cost and landmark.rivals.challenge(relaxation):
                return None
            relaxation.multipliers = multipliers
            verdict = self._converge(relaxation, is_polished)
        else:
            return None
        if not (verdict.outcome and (self._has_one_answer or landmark.is_near_design(relaxation))):
            return None
        landmark.latest = verdict.outcome
        return verdict

    def _started(self, starter: Starter) -> Relaxation:
        specs, place, optimising = (
            self.specs,
            self.flowsheet.layout.structure,
            self.program.objective is not None,
        )
        self.program.remember_scales(None)
        specs.lift()
        self._bound_sizes(None)
        try:
            system = start_plant(self.flowsheet, specs, starter)
        except StartError:
            check_freedom(specs, self.paths, optimising, place, None)
            raise
        check_freedom(specs, self.paths, optimising, place, system)
        return self._relaxation(starter, self.program.read())

    def _from_start(
        self, relaxation: Relaxation, guide: Mapping[str, float], is_plain: bool
    ) -> Verdict | None:
        """None if the specs were not met. Only a solve that `is_plain`, with no seed, may be a landmark."""
        rivals, others = Rivals(), []
        if self.is_choosing:
            is_guided = guide and relaxation.follow_guide(guide)
            relaxation.starter.deadline = self.deadline
            verdict = self._optimise(relaxation, None if is_guided else rivals)
        else:
            verdict, others = self._simulate(relaxation)
        if verdict and verdict.outcome and not others and verdict.is_optimal >= self.is_choosing and is_plain:
            self.landmarks.add(Landmark.of(self.specs, relaxation.start, verdict.outcome, rivals))
        return verdict and replace(verdict, warnings=[*others, *verdict.warnings])

    def cold(self, seed: int | None, guide: Mapping[str, float]) -> Verdict:
        """An infeasibility is local, so small and large starts are tried before it is reported."""
        specs, program = self.specs, self.program
        specs.lift()
        program.jacobian(np.union1d(program.unfixed(), program.columns(specs.released)))
        verdicts: list[Verdict] = []
        compromises: list[tuple[float, Array, Relaxation]] = []
        is_floored, random = False, None if seed is None else np.random.default_rng(seed)
        for number, size in enumerate(_SIZE_FRACTIONS if random is None else random.uniform(0.15, 1.2, 2)):
            guide = {} if number else guide
            # A design that a coarser mesh has found is not lost to the time limit.
            starter = Starter(program, specs.wanted, size, math.inf if guide else self.deadline, random)
            starter.is_bold = number == 1
            try:
                relaxation = self._started(starter)
            except StartError as error:
                verdicts.append(self._unstarted(error))
            else:
                if self.is_late and not guide:
                    break
                if verdict := self._from_start(relaxation, guide, seed is None):
                    verdicts.append(verdict)
                elif relaxation.close_corners():
                    shortfall = sum(map(miss, relaxation.missed()))
                    compromises.append((shortfall, program.read(), relaxation))
            if verdicts and verdicts[-1].is_final:
                return verdicts[-1]
            # A least size that is in the way is eased, and the search goes on without it.
            is_floored = number > 0 and bool(compromises) and specs.is_on_floor
            if self.is_late or is_floored:
                break
        if self.is_late or is_floored:
            return Verdict("failed", _NO_TIME)
        if compromises:
            # A later start must do clearly better, since the first is the likeliest to be the plant that was meant.
            least = min(shortfall for shortfall, _, _ in compromises)
            _, z, relaxation = next(each for each in compromises if each[0] < 1.05 * least + MET)
            verdicts.insert(0, self._explained(relaxation, z, seed is None))
        failed = Verdict("failed", "No start led to a solution.")
        return min(
            verdicts, key=lambda verdict: (not verdict.is_final, verdict.status == "failed"), default=failed
        )

    def _explained(self, relaxation: Relaxation, compromise: Array, is_plain: bool) -> Verdict:
        """Why the specs cannot be met, unless the search for the reason meets them after all."""
        self.program.remember_scales(relaxation.start)
        relaxation.go_to(compromise)
        relaxation.meet(is_patient=True)
        if reason := conflict(relaxation):
            return Verdict("failed", _NO_TIME) if self.is_late else Verdict("infeasible", reason)
        return self._from_start(relaxation, {}, is_plain) or self._ipopt(max_iter=300, mu_init=1e-3)

    def _bound_sizes(self, start: Array | None) -> None:
        """Let each unit keep a trace of the size that it had at `start`, or with None lift that bound."""
        at_start = None
        if start is not None and self.specs.freedom > 0:

            def at_start(variable: VarData) -> float:
                return float(start[self.program.column(variable)])

        wanted = self.specs.wanted
        for unit in self.flowsheet.units.values():
            unit.bound_size(wanted, at_start)

    def _unstarted(self, error: StartError) -> Verdict:
        if isinstance(error, Impossible):
            name = next(name for name, unit in self.flowsheet.units.items() if unit is error.unit)
            return Verdict("infeasible", f"{name}: {error}")
        return Verdict("failed", f"The plant could not be started: {error}")

    def _simulate(self, relaxation: Relaxation) -> tuple[Verdict | None, list[str]]:
        """With nothing to choose, follow the model to its specs. Returns a warning of each other solution too."""
        start = self.program.read()
        if not follow_specs(relaxation) or (relaxation.missed(1e-8) and not self._has_one_answer):
            relaxation.go_to(start)
            relaxation.meet()
            if relaxation.missed() or not follow_specs(relaxation):
                return None, []
        if broken := relaxation.missed(1e-8):
            reasons = (
                f"{spec} cannot be met: the fixed specs make it {as_written(spec, self.paths)}."
                for spec in broken
            )
            return Verdict("infeasible", "\n".join([*reasons, *infeasibility_reasons(relaxation)])), []
        others = [] if self._has_one_answer or self._judged(None).mends else choose_root(relaxation)
        return self._ipopt(), others
