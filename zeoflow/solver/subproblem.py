"""The small quadratic program of one step of the descent."""

from functools import cache
from typing import NamedTuple

import casadi
import numpy as np

from zeoflow.solver.nlp import Array

_LEAST_CURVATURE = 1e-5  # so that a variable with no effect stays still
_SMALL_MOVE = 1e-3
_SLACK_CURVATURE = 1e-2  # of its weight. The solver needs a strictly convex program


class Step(NamedTuple):
    move: Array
    multipliers: Array  # of the soft constraints
    normals: Array  # a row for each constraint or bound that holds the step back


@cache
def _solver(variables: int, rows: int) -> casadi.Function:
    shapes = {"h": casadi.Sparsity.dense(variables, variables), "a": casadi.Sparsity.dense(rows, variables)}
    return casadi.conic("step", "daqp", shapes, {"error_on_fail": False, "daqp": {"primal_tol": 1e-11}})


def convexified(hessian: Array, normals: Array) -> Array:
    """A positive definite matrix, with the same curvature wherever that is positive and the `normals` allow a move."""
    if np.linalg.eigvalsh(hessian)[0] > _LEAST_CURVATURE:
        return hessian
    _, sizes, axes = np.linalg.svd(np.vstack([normals, np.zeros(len(hessian))]))
    rank, convex = int(np.sum(sizes > 1e-8)), np.zeros_like(hessian)
    for basis in (axes[:rank], axes[rank:]):
        curvatures, directions = np.linalg.eigh(basis @ hessian @ basis.T)
        directions = basis.T @ directions
        convex += directions * np.maximum(curvatures, _LEAST_CURVATURE) @ directions.T
    return convex


def best_step(
    hessian: Array, gradient: Array, rows: Array, excesses: Array, weights: Array, room: Array, limits: Array
) -> Step | None:
    """Minimise g·d + d·H d/2 + Σ weight × max(excess + row·d, 0), for d within `room` (two rows) and ± `limits`."""
    count, lower, upper = len(gradient), np.clip(room[0], -limits, 0), np.clip(room[1], 0, limits)
    # Those that no move can reach would only slow the solver.
    near = excesses + np.maximum(rows * lower, rows * upper).sum(axis=1) > 0
    slacks = int(near.sum())
    matrix = np.diag(np.concatenate([np.zeros(count), _SLACK_CURVATURE * weights[near]]))
    matrix[:count, :count] = hessian
    solver = _solver(count + slacks, slacks)
    # Where it is too near to singular for the solver, a little more curvature changes the step only a little.
    for more in (0.0, 1e-8, 1e-6, 1e-4):
        found = solver(
            h=matrix + more * (1 + np.abs(hessian).max() + weights.max(initial=0.0)) * np.eye(len(matrix)),
            g=np.concatenate([gradient, weights[near]]),
            a=np.hstack([rows[near], -np.eye(slacks)]),
            uba=-excesses[near],
            lbx=np.concatenate([lower, np.zeros(slacks)]),
            ubx=np.concatenate([upper, np.full(slacks, np.inf)]),
        )
        move, on_bound = (found[name].full().ravel()[:count] for name in ("x", "lam_x"))
        if solver.stats()["success"] and np.isfinite(move).all():
            break
    else:
        return None
    multipliers = np.zeros(len(rows))
    multipliers[near] = np.clip(found["lam_a"].full().ravel(), 0, weights[near])
    move = np.where(on_bound < 0, lower, np.where(on_bound > 0, upper, np.clip(move, lower, upper)))
    is_held = np.where(on_bound < 0, room[0] >= -limits, (on_bound > 0) & (room[1] <= limits))
    is_tight = (multipliers > 0) & (multipliers < weights)
    if np.abs(move).max() < _SMALL_MOVE:
        # The solver loses digits to the weights. Its choice of the tight constraints is enough to get them back.
        free, tight = on_bound == 0, rows[is_tight]
        system = np.block(
            [[hessian[free][:, free], tight[:, free].T], [tight[:, free], np.zeros((len(tight),) * 2)]]
        )
        left = np.concatenate(
            [(gradient + hessian @ move + multipliers @ rows)[free], excesses[is_tight] + tight @ move]
        )
        mend = np.linalg.lstsq(system, -left, rcond=1e-12)[0]
        if np.abs(mend[: free.sum()]).max(initial=0.0) < _SMALL_MOVE:
            move[free] += mend[: free.sum()]
            move = np.clip(move, lower, upper)
            multipliers[is_tight] = np.maximum(multipliers[is_tight] + mend[free.sum() :], 0)
    return Step(move, multipliers, np.vstack([rows[is_tight], np.eye(count)[is_held]]))
