"""Better optima than one solve gives: from several starts, and with whole modules and trays."""

import math
from collections.abc import Callable, Mapping
from dataclasses import replace
from typing import Any

from zeoflow.errors import InputError, listing, suggestion
from zeoflow.files import limits
from zeoflow.flowsheet.plant import AsLoaded, Plant, whole_counts
from zeoflow.flowsheet.result import Result
from zeoflow.studies.study import LOCAL_OPTIMA
from zeoflow.unit_models.core.unit_types import unit_type

_SAME = 1e-6  # the relative difference within which two optima are one
_WHOLE = 1e-5
_MOST_BRANCHES = 400


def badness(result: Result) -> float:
    """The objective, signed so that less is better. It is infinite for a result that did not solve."""
    if not (result.solved and result.objective):
        return math.inf
    return result[result.objective["path"]] * (1 if result.objective["sense"] == "minimize" else -1)


def improves(result: Result, best: Result | None) -> bool:
    if best is None or not best.solved:
        return result.solved
    return badness(result) < badness(best) - _SAME * abs(badness(best))


def has_objective(plant: Plant, overrides: Mapping[str, Any] | None = None) -> bool:
    return AsLoaded.of(plant).description.overridden(overrides).objective is not None


def require_objective(plant: Plant, purpose: str, overrides: Mapping[str, Any] | None = None) -> None:
    if not has_objective(plant, overrides):
        raise InputError(f'{purpose} needs an objective. Add one, such as minimize = "plant.annual_cost".')


def _multistart(
    plant: Plant, overrides: dict[str, Any], starts: int, seed: int, time_limit: float | None
) -> Result:
    results = [plant.solve(overrides, time_limit)]
    if starts == 1:
        return results[0]
    results += [plant.solve(overrides, time_limit, seed=seed * limits.STARTS + n) for n in range(1, starts)]
    best, optima = min(results, key=badness), sorted(map(badness, results))
    optima = [value for value in optima if math.isfinite(value)]
    if not optima:
        return best
    same = (result for result in results if badness(result) <= optima[0] + _SAME * abs(optima[0]))
    best = next((result for result in same if result.solver["optimal"]), best)
    hits = sum(value <= optima[0] + _SAME * abs(optima[0]) for value in optima)
    worse = f", and the worst was {100 * (optima[-1] - optima[0]) / (abs(optima[0]) or 1):.3g} % worse"
    note = f"Of {starts} starts, {len(optima)} solved and {hits} reached this optimum{worse if hits < len(optima) else ''}."
    return replace(best, notes=[*best.notes, f"{note} {LOCAL_OPTIMA}"])


def _whole_modules(plant: Plant, solve: Callable[[dict[str, Any]], Result]) -> Result:
    """Branch and bound, depth first. Each stage keeps one module at least."""
    relaxed, best, count = solve({}), None, 0
    if not relaxed.solved:
        return relaxed
    paths = whole_counts(plant)
    # A default least count gives way where it must, and in a branch it must not.
    given = relaxed.flowsheet["specs"]
    least = {f"{path}.min": 1 for path in paths if path not in given}
    waiting: list[tuple[dict[str, Any], Result | None]] = [({}, None)]
    while waiting and count < _MOST_BRANCHES:
        bounds, parent = waiting.pop()
        if parent and not improves(parent, best):
            continue
        result, count = solve(least | bounds) if bounds else relaxed, count + 1
        if not improves(result, best):
            continue
        gaps = {path: abs(result[path] - max(round(result[path]), 1)) for path in paths}
        path = max(gaps, key=gaps.__getitem__, default=None)
        if path is None or gaps[path] < _WHOLE:
            best = result
            continue
        below = math.floor(result[path])
        sides = [{f"{path}.min": below + 1}, *([{f"{path}.max": below}] if below else [])]
        for side in sides if result[path] - below < 0.5 else sides[::-1]:
            if _has_room(given.get(path, {}), path, bounds | side):
                waiting.append((bounds | side, result))
    if best is None:
        message = (
            f"No whole numbers for {listing(paths)} meet the specs. Turn a fixed spec into a min or a max."
        )
        return Result("infeasible", relaxed.title, message, flowsheet=relaxed.flowsheet)
    extra = 100 * (badness(best) - badness(relaxed)) / (abs(badness(relaxed)) or 1)
    note = f"With whole modules, the optimum is {extra:z.3g} % worse than with fractions of one."
    if extra < -100 * _SAME:
        note = f"Whole modules led to an optimum that is {-extra:.3g} % better than the first. {LOCAL_OPTIMA}"
    cut = [f"The search for whole modules stopped after {count} branches, so a better design may exist."]
    return replace(best, notes=[*best.notes, note], warnings=best.warnings + (cut if waiting else []))


def _has_room(given: Any, path: str, bounds: Mapping[str, Any]) -> bool:
    """Whether a branch lies within the user's own spec on the modules, and within its parents' bounds."""
    given = given if isinstance(given, dict) else {"min": given, "max": given}
    lowest = max(bounds.get(f"{path}.min", 0), float(given.get("min", 0)))
    return bool(lowest <= min(bounds.get(f"{path}.max", math.inf), float(given.get("max", math.inf))))


def _tray_options(plant: Plant, counts: Mapping[str, int]) -> dict[str, Any]:
    """Each feed keeps its share of the column's height."""
    options: dict[str, Any] = {}
    for name, trays in counts.items():
        column = plant.flowsheet["units"][name]
        options[f"{name}.trays"] = trays
        if "feed_trays" in column:
            scale = trays / int(column["trays"])
            options[f"{name}.feed_trays"] = [
                max(round(int(tray) * scale), 1) for tray in column["feed_trays"]
            ]
    return options


def _best_trays(
    plant: Plant, ranges: Mapping[str, tuple[int, int]], solve: Callable[[dict[str, Any]], Result]
) -> Result:
    """A pattern search, whose step halves until no neighbour at one tray is better."""
    units = plant.flowsheet["units"]
    columns = [name for name, unit in units.items() if "trays" in unit_type(unit).options]
    for name, (low, high) in ranges.items():
        if name not in columns:
            raise InputError(
                f"trays: '{name}' is not a column of this flowsheet. {suggestion(name, columns)}"
            )
        if not 1 <= low <= high <= limits.TRAYS:
            raise InputError(f"trays: {name} needs a range from 1 to {limits.TRAYS}, the lower number first.")
    tried: dict[tuple[int, ...], Result] = {}

    def result_at(point: tuple[int, ...]) -> Result:
        if point not in tried:
            tried[point] = solve(_tray_options(plant, dict(zip(ranges, point))))
        return tried[point]

    here = tuple(min(max(int(units[name]["trays"]), low), high) for name, (low, high) in ranges.items())
    step = max(max(high - low for low, high in ranges.values()) // 4, 1)
    if not result_at(here).solved:
        here = tuple(high for _, high in ranges.values())
    while step:
        neighbours = (
            (*here[:n], min(max(here[n] + move, low), high), *here[n + 1 :])
            for n, (low, high) in enumerate(ranges.values())
            for move in (-step, step)
        )
        better = next((point for point in neighbours if improves(result_at(point), result_at(here))), None)
        here, step = (better, step) if better else (here, step // 2)
    best = result_at(here)
    chosen = listing(f"{name} has {trays} trays" for name, trays in zip(ranges, here))
    note = f"Of {len(tried)} designs tried, the best is where {chosen}. One tray more or less is no better."
    return replace(best, notes=[*best.notes, note]) if best.solved else best


def optimize(
    plant: Plant,
    overrides: Mapping[str, Any] | None = None,
    *,
    starts: int = 1,
    seed: int = 0,
    whole_modules: bool = False,
    trays: Mapping[str, tuple[int, int]] | None = None,
    time_limit: float | None = None,
) -> Result:
    """The best of `starts` solves, with a whole number of modules in each stage if asked.

    `trays` gives a column's name the range of trays to choose from. `time_limit` holds for each solve.
    """
    if not 1 <= starts <= limits.STARTS or seed < 0:
        raise InputError(f"give from 1 to {limits.STARTS} starts, and a seed of 0 or more.")
    if starts > 1 or whole_modules or trays:
        require_objective(plant, "a search for the best design", overrides)

    def with_trays(options: dict[str, Any]) -> Result:
        def solve(bounds: dict[str, Any]) -> Result:
            return _multistart(plant, {**(overrides or {}), **options, **bounds}, starts, seed, time_limit)

        return _whole_modules(plant, solve) if whole_modules else solve({})

    return _best_trays(plant, trays, with_trays) if trays else with_trays({})
