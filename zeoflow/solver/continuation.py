"""Starting values by continuation: Newton's method on a square subsystem of a CompiledNLP.

From any point, it follows g(x, p(t)) = (1 − t) g(x₀, p₀) from t = 0, where the point is a solution by
construction, to t = 1, while the held variables p move to their targets.

A Jacobian and its factors cost about ten residuals. So each is kept for as long as it serves, with Anderson's
acceleration to make up for its age (Walker and Ni, SIAM J. Numer. Anal. 49 (2011) 1715).
"""

import math
import time
from collections.abc import Callable, Iterable
from contextlib import suppress
from dataclasses import dataclass

import numpy as np
from pyomo.core.base.constraint import ConstraintData
from pyomo.core.base.var import VarData
from scipy.sparse import csc_array
from scipy.sparse.linalg import SuperLU, splu

from zeoflow.solver.nlp import Array, CompiledNLP, renumbering

MOST_STEPS = 120
_LEAST_STEP = 1e-7
_MOST_ITERATIONS = 12
_NOISE = 1e-10
_MOST_REUSES = 12
_BELOW_ZERO = -0.05
_DAMPINGS = (1.0, 0.4, 0.15)
_CONTRACTION = 0.6  # of a correction, for an old Jacobian to serve once more


def _fading(x: Array, step: Array, where: Array | bool) -> Array:
    """A step toward zero, taken in the logarithm. A trace falls by factors, and a straight step would overshoot."""
    is_fading = where & (step * x < 0)
    step = step.copy()
    step[is_fading] = x[is_fading] * np.expm1(step[is_fading] / x[is_fading])
    return step


@dataclass(frozen=True)
class Linearisation:
    """The Jacobian at one point, and the factors of its square part with rows and unknowns scaled to order one."""

    entries: Array
    factors: SuperLU
    scales: Array
    row_scales: Array

    def solve(self, right: Array) -> Array:
        """J⁻¹ times a vector, or times each column of a matrix."""
        return (self.factors.solve((right.T / self.row_scales).T).T * self.scales).T

    def solve_transposed(self, right: Array) -> Array:
        return self.factors.solve(right * self.scales, "T") / self.row_scales


class SquareSystem:
    """The equations `rows`, solved for every variable in them that is not among the columns `held`."""

    def __init__(self, program: CompiledNLP, rows: Array, held: Array, deadline: float = math.inf) -> None:
        self.program, self.deadline = program, deadline
        self.rows = rows[program.is_equality[rows]]
        row_places = renumbering(self.rows, len(program.constraints))
        incident_rows, incident_columns = program.incidence
        used = np.unique(incident_columns[row_places[incident_rows] >= 0])
        self.unknowns = np.setdiff1d(used[program.is_variable[used]], held)
        if len(self.unknowns) != len(self.rows):
            raise ValueError(f"{len(self.rows)} equations cannot determine {len(self.unknowns)} unknowns.")

        self._jacobian = jacobian = program.jacobian(self.unknowns)
        rows_here = row_places[jacobian.rows]
        columns_here = renumbering(self.unknowns, len(program.inputs))[jacobian.columns]
        # CasADi stores by column, so the entries that are kept are in compressed-column order already.
        self._kept = (rows_here >= 0) & (columns_here >= 0)
        self._entry_rows, self._entry_columns = rows_here[self._kept], columns_here[self._kept]
        self._pointers = np.searchsorted(self._entry_columns, np.arange(len(self.rows) + 1))
        self._lower, self._upper = program.bounds(self.unknowns)
        # A bound just below zero marks an amount that only a mesh's error can make negative.
        self._is_amount = (self._lower > _BELOW_ZERO) & (self._lower < 0)
        self._latest: Linearisation | None = None

    def _scales(self, z: Array, entries: Array) -> tuple[Array, Array]:
        """Those of the unknowns, and of the rows."""
        scales = self.program.magnitudes(z)
        return scales[self.unknowns], self.program.row_magnitudes(entries, self._jacobian, scales)[self.rows]

    def linearise(self, z: Array) -> Linearisation | None:
        """None where the system is singular."""
        entries, size = self._jacobian(z), len(self.rows)
        scales, row_scales = self._scales(z, entries)
        scaled = entries[self._kept] * scales[self._entry_columns] / row_scales[self._entry_rows]
        self._latest = None
        if np.isfinite(scaled).all():
            matrix = csc_array((scaled, self._entry_rows.copy(), self._pointers), shape=(size, size))
            with suppress(RuntimeError):
                self._latest = Linearisation(entries, splu(matrix, relax=1, panel_size=1), scales, row_scales)
        return self._latest

    def _reuse(self, z: Array, offset: Array, tolerance: float, is_fresh: bool) -> float:
        """Step in place with the latest Jacobian, while that shrinks the correction. Returns the error that is left."""
        linear, unknowns = self._latest, self.unknowns
        assert linear

        def measured() -> tuple[float, Array]:
            residuals = (self.program.residuals(z)[self.rows] - offset) / linear.row_scales
            return float(np.max(np.abs(residuals), initial=0.0)), -linear.factors.solve(residuals)

        error, correction = measured()
        moves: list[Array] = []
        changes: list[Array] = []
        for number in range(_MOST_REUSES):
            if not error >= (tolerance if number else min(tolerance, 1e-12)):
                break
            x, step = z[unknowns], correction
            if moves:
                past = np.array(changes)
                weights = np.linalg.lstsq(past @ past.T, past @ correction, rcond=1e-14)[0]
                step = correction - weights @ (np.array(moves) + past)
            is_newtons = is_fresh and not number
            # Newton's own step is shortened until the next correction is smaller (Deuflhard's test), and then stands.
            for damping in _DAMPINGS if is_newtons else (1.0,):
                z[unknowns] = self._bounded(x, damping * step * linear.scales, linear.scales)
                new_error, new_correction = measured()
                if new_correction @ new_correction < correction @ correction or new_error < _NOISE:
                    break
            if not new_correction @ new_correction < _CONTRACTION**2 * (correction @ correction):
                if is_newtons:
                    return new_error
                z[unknowns] = x
                break
            moves.append((z[unknowns] - x) / linear.scales)
            changes.append(new_correction - correction)
            error, correction = new_error, new_correction
        return error

    def _newton(self, z: Array, offset: Array, tolerance: float) -> int | None:
        """Solve in place. Returns the Jacobians taken, or None on failure."""
        if not len(self.rows) or (self._latest and self._reuse(z, offset, tolerance, False) < tolerance):
            return 0
        least = math.inf
        for iteration in range(1, _MOST_ITERATIONS):
            if not self.linearise(z):
                return None
            error = self._reuse(z, offset, tolerance, True)
            if error < tolerance or least / 2 < error < _NOISE:  # rounding allows no better
                return iteration
            if not np.isfinite(error) or (iteration > 3 and error > 2 * least):
                break
            least = min(least, error)
        self._latest = None
        return None

    def _bounded(self, x: Array, step: Array, scales: Array) -> Array:
        """The step, with each variable stopped short of its bounds. It may land on a bound of zero."""
        step = _fading(x, step, self._is_amount & (x > 0))
        floor = np.where((self._lower == 0) & (x + step > -1e-9 * scales), 0.0, 0.05 * x + 0.95 * self._lower)
        return np.clip(x + step, floor, 0.05 * x + 0.95 * self._upper)

    def reach(
        self,
        targets: Iterable[tuple[VarData, float]] = (),
        within: Callable[[Array], bool] | None = None,
        most_steps: int = MOST_STEPS,
    ) -> bool:
        """Solve, moving held variables to `targets`. The model is left at the furthest point reached.

        It stops early, with False, rather than step to a point where `within(z)` fails.
        """
        program, moves = self.program, list(targets)
        moved = np.array([program.column(variable) for variable, _ in moves], dtype=int)
        target = np.array([value for _, value in moves])
        z, arrived = self.follow(program.read(), moved, target, within, most_steps)
        program.write(z, np.concatenate([self.unknowns, moved]))
        return arrived

    def follow(
        self,
        z: Array,
        moved: Array,
        target: Array,
        within: Callable[[Array], bool] | None = None,
        most_steps: int = MOST_STEPS,
        tolerance: float = 1e-12,
        tangent: Array | None = None,
    ) -> tuple[Array, bool]:
        """As `reach`, but on a copy of z. Returns the furthest point, and whether z[moved] reached `target`.

        A `tangent` is the change of z that the whole move gives to first order.
        """
        program, z = self.program, z.copy()
        origin = z[moved]
        z[self.unknowns] = np.clip(z[self.unknowns], self._lower, self._upper)
        progress, step = 0.0, 1.0
        slope = np.zeros(len(self.unknowns)) if tangent is None else tangent[self.unknowns]
        with np.errstate(all="ignore"):
            geometric = origin * target > 0
            initial = program.residuals(z)[self.rows]
            for _ in range(most_steps):
                ahead = min(1.0, progress + step)
                trial = z.copy()
                trial[moved] = np.where(
                    geometric, origin * (target / origin) ** ahead, origin + (target - origin) * ahead
                )
                x, scales = z[self.unknowns], program.magnitudes(z)[self.unknowns]
                predicted = _fading(x, slope * (ahead - progress), ~self._is_amount)
                if not progress:  # the inputs grow by factors, and so do the amounts
                    grows = (predicted * x > 0) & (np.abs(predicted) < 2 * x) & (self._lower > _BELOW_ZERO)
                    predicted[grows] = x[grows] * np.expm1(predicted[grows] / x[grows])
                trial[self.unknowns] = self._bounded(x, predicted, scales)
                iterations = self._newton(trial, (1 - ahead) * initial, tolerance if ahead == 1 else 1e-7)
                if iterations is None:
                    step = (ahead - progress) / 3
                elif within and not within(trial):
                    step = (ahead - progress) / 2
                    if step < 0.02 * progress:
                        break
                else:
                    slope = (trial - z)[self.unknowns] / (ahead - progress)
                    z, progress, step = (
                        trial,
                        ahead,
                        step * (2 if iterations < 3 else 1.3 if iterations < 6 else 0.9),
                    )
                if (
                    progress == 1
                    or step < max(_LEAST_STEP, 1e-4 * progress)
                    or time.monotonic() > self.deadline
                ):
                    break
        if progress == 1:
            z[moved] = target
        return z, progress == 1

    def worst_equation(self) -> ConstraintData:
        """The constraint with the largest scaled residual at the model's present values."""
        z = self.program.read()
        with np.errstate(all="ignore"):
            misses = np.abs(self.program.residuals(z)[self.rows]) / self._scales(z, self._jacobian(z))[1]
        return self.program.constraints[self.rows[np.argmax(np.nan_to_num(misses, nan=np.inf))]]

    def tangents(self, inputs: Array, z: Array, linear: Linearisation | None = None) -> Array | None:
        """dz/d(inputs), with a column for each of these held variables. None where the system is singular."""
        linear = linear or self.linearise(z)
        if linear is None:
            return None
        jacobian, places = self.program.jacobian(inputs), renumbering(inputs, len(z))
        entries = linear.entries if jacobian is self._jacobian else jacobian(z)
        chosen = places[jacobian.columns] >= 0
        input_jacobian = np.zeros((len(self.program.constraints), len(inputs)))
        input_jacobian[jacobian.rows[chosen], places[jacobian.columns[chosen]]] = entries[chosen]
        tangents = np.zeros((len(z), len(inputs)))
        tangents[self.unknowns] = -linear.solve(input_jacobian[self.rows])
        tangents[inputs, np.arange(len(inputs))] = 1
        return tangents

    def sensitivities(self, outputs: Array, inputs: Array) -> Array | None:
        """d(outputs)/d(inputs), both over their scales."""
        z = self.program.read()
        tangents, scales = self.tangents(inputs, z), self.program.magnitudes(z)
        return None if tangents is None else tangents[outputs] * scales[inputs] / scales[outputs, None]
