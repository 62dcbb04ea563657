"""A CompiledNLP as Ipopt sees it: the unfixed variables, the rows that use them and the objective, each over a scale."""

import math
from collections.abc import Mapping
from dataclasses import dataclass
from typing import Self

import numpy as np
from pyomo.core.base.component import ComponentData

from zeoflow.solver.nlp import Array, CompiledNLP, bound_arrays, renumbering


def sense(program: CompiledNLP) -> float:
    """1 for a minimum, and −1 for a maximum."""
    return 1.0 if program.objective is None else float(program.objective.sense)


class Posed:
    """The problem that a model's present values and bounds pose, in the model's own units."""

    def __init__(self, program: CompiledNLP) -> None:
        self.program = program
        self.values, self.free = program.read(), program.unfixed()
        self.lower, self.upper = _open_ended(*program.bounds(self.free))
        # A value far outside its bounds says nothing of its scale, and Ipopt would not start there.
        self.start, values = self.values.copy(), self.values[self.free]
        inside = np.clip(values, self.lower, self.upper)
        is_far = (np.abs(inside - values) > np.abs(inside) / 2) & (inside != 0)
        self.start[self.free[is_far]] = inside[is_far]
        self.magnitudes = program.magnitudes(self.start)
        self.places = renumbering(self.free, len(self.start))
        self.jacobian = program.jacobian(self.free)
        self.in_jacobian = self.places[self.jacobian.columns] >= 0
        # A row of fixed variables alone would make the Jacobian singular. It is only checked afterwards.
        self.rows = np.unique(self.jacobian.rows[self.in_jacobian])
        limits = [
            (0, 0) if equal else (row.lb, row.ub)
            for row, equal in zip(program.constraints, program.is_equality)
        ]
        self.row_lower, self.row_upper = _open_ended(*bound_arrays(limits))
        self.is_square = len(self.free) == program.is_equality[self.rows].sum()

    def steepest(self, z: Array, scales: Array) -> float:
        """The objective's largest change, to first order, as one variable moves by its scale."""
        slopes = np.abs(self.program.objective_gradient(z) * scales)[self.free]
        return float(np.max(slopes, initial=0.0, where=np.isfinite(slopes)))


def _open_ended(lower: Array, upper: Array) -> tuple[Array, Array]:
    """To Ipopt, a bound of 1e19 is none. That must not depend on a scale."""
    return np.where(lower <= -1e19, -math.inf, lower), np.where(upper >= 1e19, math.inf, upper)


@dataclass(frozen=True)
class Scales:
    """The size that counts as one: for each input, for each constraint, and for the objective."""

    inputs: Array
    rows: Array
    objective: float

    @classmethod
    def at_start(cls, posed: Posed, factors: Mapping[int, float]) -> Self:
        """From the scaling factors, and where there is none, from the starting values."""
        program, jacobian = posed.program, posed.jacobian
        inputs = _overridden(posed.magnitudes.copy(), program.inputs, factors)
        rows = program.row_magnitudes(jacobian(posed.start), jacobian, inputs)
        rows = _overridden(rows, program.constraints, factors)
        return cls(inputs, rows, posed.steepest(posed.start, inputs) or 1.0)

    @classmethod
    def given(cls, program: CompiledNLP, factors: Mapping[int, float]) -> Self:
        """From the scaling factors alone."""
        inputs = _overridden(np.ones(len(program.inputs)), program.inputs, factors)
        rows = _overridden(np.ones(len(program.constraints)), program.constraints, factors)
        return cls(inputs, rows, 1 / abs(factors.get(id(program.objective)) or 1.0))


def _overridden(scales: Array, components: list[ComponentData], factors: Mapping[int, float]) -> Array:
    if factors:
        for place, component in enumerate(components):
            if factors.get(id(component)):
                scales[place] = 1 / abs(factors[id(component)])
    return scales


class ScaledProblem:
    """The functions that Ipopt calls, under cyipopt's names."""

    def __init__(self, posed: Posed, z: Array, scales: Scales, curvature: bool) -> None:
        """Without `curvature` the Hessian is zero, which spares the slowest part of compiling."""
        self._posed, self._program, self._z = posed, posed.program, z.copy()
        free, rows, jacobian = posed.free, posed.rows, posed.jacobian
        self.x_scales, self.row_scales = scales.inputs[free], scales.rows[rows]
        self._weight = sense(posed.program) / scales.objective
        self.start = z[free] / self.x_scales
        self.lower, self.upper = posed.lower / self.x_scales, posed.upper / self.x_scales
        self.row_lower = posed.row_lower[rows] / self.row_scales
        self.row_upper = posed.row_upper[rows] / self.row_scales

        entry_rows, entry_columns = jacobian.rows[posed.in_jacobian], jacobian.columns[posed.in_jacobian]
        self._jacobian_places = np.searchsorted(rows, entry_rows), posed.places[entry_columns]
        self._jacobian_scales = scales.inputs[entry_columns] / scales.rows[entry_rows]

        self._hessian = None
        self._hessian_places = np.zeros(1, dtype=int), np.zeros(1, dtype=int)  # cyipopt wants one entry
        if curvature:
            hessian = posed.program.hessian(free)
            first, second = posed.places[hessian.rows], posed.places[hessian.columns]
            keep = self._in_hessian = (first >= 0) & (second >= 0)
            if keep.any():
                self._hessian, self._hessian_places = hessian, (first[keep], second[keep])
                self._hessian_scales = self.x_scales[first[keep]] * self.x_scales[second[keep]]

    def can_start_on_a_bound(self, push: float, fraction: float, barrier: float) -> bool:
        """Whether rounding could undo Ipopt's first push away from a bound."""
        lower, upper = np.append(self.lower, self.row_lower), np.append(self.upper, self.row_upper)
        for bound in (lower, upper):
            slack = np.minimum(push * np.maximum(1.0, np.abs(bound)), fraction * (upper - lower))
            if np.any(
                (lower < upper) & (slack < 1e-15 * np.maximum(np.abs(bound), barrier)) & np.isfinite(bound)
            ):
                return True
        return False

    def point(self, x: Array) -> Array:
        self._z[self._posed.free] = x * self.x_scales
        return self._z

    def objective(self, x: Array) -> float:
        return self._weight * float(self._program.objective_value(self.point(x))[0])

    def gradient(self, x: Array) -> Array:
        gradient = self._weight * self._program.objective_gradient(self.point(x))
        return gradient[self._posed.free] * self.x_scales

    def constraints(self, x: Array) -> Array:
        return self._program.residuals(self.point(x))[self._posed.rows] / self.row_scales

    def jacobianstructure(self) -> tuple[Array, Array]:
        return self._jacobian_places

    def jacobian(self, x: Array) -> Array:
        return finite(self._posed.jacobian(self.point(x))[self._posed.in_jacobian] * self._jacobian_scales)

    def hessianstructure(self) -> tuple[Array, Array]:
        return self._hessian_places

    def hessian(self, x: Array, multipliers: Array, factor: float) -> Array:
        if not self._hessian:
            return np.zeros(1)
        every_row = np.zeros(len(self._program.constraints))
        every_row[self._posed.rows] = multipliers / self.row_scales
        entries = self._hessian(self.point(x), factor * self._weight, every_row)
        return finite(entries[self._in_hessian] * self._hessian_scales)


def finite(entries: Array) -> Array:
    # MUMPS can crash on a NaN. With it gone, Ipopt takes a poor step and the line search rejects that.
    return np.where(np.isfinite(entries), np.clip(entries, -1e30, 1e30), 0.0)
