"""Whether a point is optimal to first order, in the model's own units and at the point's own scale.

Ipopt's test holds only at the scales that it was given, and those come from the start.
"""

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from zeoflow.solver.nlp import Array
from zeoflow.solver.scaled import Posed, Scales, finite, sense

FEASIBLE = 1e-7
_ROUNDING = 1e-14  # of a row's largest term
_TRACE = 1e-9  # of the largest value in an indexed variable, or of one; less than that is as good as zero


@dataclass(frozen=True)
class Tolerances:
    relative: float = FEASIBLE  # a constraint's miss, over its largest term
    absolute: float = 1e-4  # the same in the model's units, where rounding allows
    gain: float = 1e-6  # what moving one variable could still gain, over the objective's scale


class Check:
    """The conditions of Karush, Kuhn and Tucker at z, with the constraints' `multipliers`.

    A value of zero has no scale of its own. So a `lenient` check judges small values, and a small objective,
    at their size at the start, though never at more than one of the model's units.
    """

    def __init__(
        self, posed: Posed, z: Array, multipliers: Array, tolerances: Tolerances, lenient: bool
    ) -> None:
        self._posed, self._z, self._multipliers, self._tolerances = posed, z, multipliers, tolerances
        program, free = posed.program, posed.free
        magnitudes = program.magnitudes(z)
        ceilings = np.ones(len(z))
        widest = np.maximum(np.abs(posed.lower), np.abs(posed.upper))
        ceilings[free] = np.where(widest > 0, np.minimum(widest, 1.0), 1.0)
        generous = np.fmax(np.abs(z), np.minimum(ceilings, np.maximum(magnitudes, posed.magnitudes)))
        self._sizes = generous if lenient else np.fmax(np.abs(z), _TRACE * np.minimum(ceilings, magnitudes))
        # Ipopt relaxes each limit by 1e-8, which is not worth refining for a value down to a thousandth.
        self._margins = np.minimum(generous, 100 * self._sizes)
        self._lenient = lenient
        self._entries, self._bodies = posed.jacobian(z), program.residuals(z)
        self._row_sizes = program.row_magnitudes(self._entries, posed.jacobian, self._sizes)

    @cached_property
    def violations(self) -> Array:
        """Each constraint's miss, on a scale where FEASIBLE is the most that is allowed."""
        posed = self._posed
        nearest = np.clip(self._bodies, posed.row_lower, posed.row_upper)
        sizes = posed.program.row_magnitudes(self._entries, posed.jacobian, self._margins)
        misses, allowed = np.abs(self._bodies - nearest), self._allowed(sizes, nearest)
        if len(doubtful := np.flatnonzero(misses >= allowed)):
            # Rounding excuses a miss, but not for values that ran away: large enough ones would hide any.
            modest = np.minimum(self._margins, 1e3 * np.maximum(posed.magnitudes, 1.0))
            terms = posed.program.row_magnitudes(self._entries, posed.jacobian, modest)
            constants = [abs(posed.program.constraints[row].ub or 0.0) for row in doubtful.tolist()]
            rounding = _ROUNDING * np.maximum(
                terms[doubtful], np.where(posed.program.is_equality[doubtful], constants, 0)
            )
            allowed[doubtful] = np.maximum(allowed[doubtful], rounding)
        return np.nan_to_num(FEASIBLE * misses / allowed, nan=np.inf)

    def _allowed(self, sizes: Array, limits: Array) -> Array:
        relative, absolute = self._tolerances.relative, self._tolerances.absolute
        # Ipopt may relax a limit by `absolute`, and miss that by as much again.
        return np.maximum(np.minimum(relative * sizes, 2 * absolute), relative * np.abs(limits))

    @cached_property
    def _outside(self) -> Array:
        posed = self._posed
        x = self._z[posed.free]
        nearest = np.clip(x, posed.lower, posed.upper)
        return ~(np.abs(x - nearest) <= self._allowed(self._margins[posed.free], nearest))

    @cached_property
    def _objective_scale(self) -> float:
        posed = self._posed
        scale = posed.steepest(self._z, self._sizes)
        if self._lenient:
            scale = max(scale, min(1.0, posed.steepest(posed.start, posed.magnitudes)))
        return scale

    @cached_property
    def _free_entries(self) -> tuple[Array, Array, Array]:
        """The Jacobian's rows, places among the free variables, and values."""
        posed, jacobian, keep = self._posed, self._posed.jacobian, self._posed.in_jacobian
        return jacobian.rows[keep], posed.places[jacobian.columns[keep]], finite(self._entries[keep])

    @cached_property
    def _binding(self) -> Array:
        """The multipliers, less those that have the wrong sign or belong to a slack constraint."""
        posed, multipliers, tolerance = self._posed, self._multipliers, self._tolerances.gain
        slack = np.where(multipliers > 0, posed.row_upper - self._bodies, self._bodies - posed.row_lower)
        is_near = slack <= tolerance * self._row_sizes
        is_cheap = np.abs(multipliers) * slack <= tolerance * self._objective_scale
        return np.where(posed.program.is_equality | is_near | is_cheap, multipliers, 0.0)

    @cached_property
    def _without_slopes(self) -> Array:
        """The binding rows with a slope of NaN. Ipopt was given zero for it, and so solved another problem."""
        posed, jacobian = self._posed, self._posed.jacobian
        if posed.program.objective is None:
            return jacobian.rows[:0]
        can_move = np.isin(jacobian.columns, posed.free[posed.lower < posed.upper])
        return jacobian.rows[np.isnan(self._entries) & can_move & (self._binding[jacobian.rows] != 0)]

    @cached_property
    def _reach(self) -> Array:
        """How far each variable might move: a value near zero says nothing of that, but its rows do."""
        rows, places, entries = self._free_entries
        leverage = np.zeros(len(self._posed.free))
        np.maximum.at(leverage, places, np.abs(entries) / self._row_sizes[rows])
        by_rows = np.where(leverage > 0, 1 / leverage, 0.0)
        return np.maximum(np.maximum(self._sizes[self._posed.free], 1.0), by_rows)

    def _curvatures(self) -> tuple[Array, Array]:
        """The Hessian's diagonal, and how much each slope changes as all variables move by their sizes."""
        posed, size = self._posed, len(self._z)
        hessian = posed.program.hessian(posed.free)
        rows, columns = hessian.rows, hessian.columns
        entries = finite(hessian(self._z, sense(posed.program), self._binding))
        entries[(posed.places[rows] < 0) | (posed.places[columns] < 0)] = 0.0
        diagonal = np.bincount(rows, entries * (rows == columns), size)
        changes = np.bincount(rows, np.abs(entries) * self._sizes[columns], size)
        changes += np.bincount(columns, np.abs(entries) * self._sizes[rows] * (rows != columns), size)
        return diagonal[posed.free], changes[posed.free]

    @cached_property
    def _descents(self) -> tuple[Array, Array, Array]:
        """The free variables that could still improve the objective, how far they may go, and their slopes' sizes."""
        posed, tolerance = self._posed, self._tolerances.gain
        free, program = posed.free, posed.program
        gradient = sense(program) * program.objective_gradient(self._z)[free]
        if not gradient.any():
            return free[:0], np.zeros(0), np.zeros(0)
        rows, places, entries = self._free_entries
        pulls = entries * self._binding[rows]
        slopes = gradient + np.bincount(places, pulls, len(free))
        x, sizes, slope_sizes = self._z[free], self._sizes[free], np.abs(slopes)
        # Dependent equations have huge multipliers that cancel, and must not hide a slope.
        pulled = np.minimum(
            np.bincount(places, np.abs(pulls), len(free)), 1e4 * self._objective_scale / sizes
        )
        terms = np.abs(gradient) + pulled
        # The room to a bound stands for its multiplier: it is zero only if that has the right sign.
        room = np.where(slopes > 0, x - posed.lower, posed.upper - x)
        moves = np.minimum(room, self._reach)

        def unsettled() -> Array:
            gains_little = slope_sizes * moves <= tolerance * self._objective_scale
            cancels = np.isfinite(slopes) & (slope_sizes <= tolerance / 100 * terms)
            return ~(gains_little | cancels | (room <= tolerance * sizes))

        if unsettled().any():  # only now is the Hessian worth its cost
            diagonal, changes = self._curvatures()
            terms = terms + changes
            to_minimum = np.where(diagonal > 0, slope_sizes / diagonal, np.inf)
            moves = np.minimum(moves, np.fmax(sizes, to_minimum))
        chosen = unsettled()
        return free[chosen], moves[chosen], terms[chosen]

    @cached_property
    def fault(self) -> str:
        """The first condition that fails, or nothing."""
        posed, program = self._posed, self._posed.program
        if self._outside.any():
            return f"{program.inputs[posed.free[np.argmax(self._outside)]].name} is outside its bounds"
        if (self.violations >= FEASIBLE).any():
            return f"{program.constraints[int(np.argmax(self.violations))].name} is not met"
        if not np.isfinite(program.objective_value(self._z)).all():
            return "the objective has no value"
        if len(rows := self._without_slopes):
            return f"{program.constraints[rows[0]].name} has no derivative"
        if len(columns := self._descents[0]):
            return f"moving {program.inputs[columns[0]].name} would improve the objective"
        return ""

    def scales(self) -> Scales:
        """Those at which Ipopt sees what this check sees."""
        posed, (columns, moves, terms) = self._posed, self._descents
        inputs = self._sizes.copy()
        # Near an optimum, no variable needs a scale at which it outweighs the objective.
        if not self._lenient:
            moves = np.fmin(moves, self._objective_scale / terms)
        inputs[columns] = np.fmax(inputs[columns], moves)
        rows = posed.program.row_magnitudes(self._entries, posed.jacobian, inputs)
        rows = np.minimum(rows, np.maximum(self._tolerances.absolute * 1e9, rows * _ROUNDING * 1e9))
        # At an optimum inside the bounds the slope vanishes, and the curvature sets the scale.
        curved = float(np.max(finite(terms * inputs[columns]), initial=0.0)) / 100
        return Scales(inputs, rows, max(posed.steepest(self._z, inputs), curved) or 1.0)
