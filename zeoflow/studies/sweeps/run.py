"""A plant solved at many points, with each one saved as it ends."""

import os
import tempfile
from collections.abc import Callable, Mapping, Sequence
from contextlib import ExitStack, closing
from pathlib import Path
from typing import Any

from zeoflow._version import __version__
from zeoflow.errors import InputError, listing
from zeoflow.files.output import archive_note, claim, replacing_result
from zeoflow.files.ownership import JOURNAL, POINTS, STUDY, SWEEP, journal_id
from zeoflow.files.text import refuse_overwrite
from zeoflow.flowsheet.plant import Plant
from zeoflow.flowsheet.result import Result
from zeoflow.studies.named_path import split_side
from zeoflow.studies.optimum import has_objective, require_objective
from zeoflow.studies.pool import worker_count
from zeoflow.studies.study import LOCAL_OPTIMA, Study
from zeoflow.studies.sweeps import sampling, tables
from zeoflow.studies.sweeps.axes import Variables
from zeoflow.studies.sweeps.cluster import connect, solve_on_cluster
from zeoflow.studies.sweeps.held_design import held_design
from zeoflow.studies.sweeps.identity import VERSION, Identity, is_earlier
from zeoflow.studies.sweeps.journal import Journal, open_journal, varied_earlier
from zeoflow.studies.sweeps.plan import SweepPoints, given_points, sampled_points
from zeoflow.studies.sweeps.point import Job, Solver
from zeoflow.studies.sweeps.summary import chosen_outputs, summarised
from zeoflow.studies.sweeps.workers import solve_locally

_MOST_NAMED = 8


def _base(plant: Plant, time_limit: float | None, needed: bool) -> Result | None:
    """The plant as it stands. It may lack a spec that the points give."""
    try:
        return plant.solve(None, time_limit)
    except InputError:
        if needed:
            raise
        return None


def _solve_rest(
    journal: Journal,
    points: SweepPoints,
    solver: Solver,
    workers: int | None,
    client: Any,
    progress: Callable[[int, int], None],
) -> None:
    total, done = len(points.table), int(journal.saved.sum())
    progress(done, total)
    if done == total:
        return
    places = sampling.positions(points.table, [path for path, unit in points.units.items() if unit is None])
    first = int(((places - places.mean(axis=0)) ** 2).sum(axis=1).argmin())
    if not done:
        # Specs that are too many or too few are bad input, and a central point shows that before any is saved.
        journal.save(first, solver.attempt(points.at(first)))
        progress(done := 1, total)
    # A jump to a corner may cost a cold start. Only a grid is worth that, since its snake has no other.
    order = sampling.near_order(places, 0 if points.is_grid else first)
    order = order[~journal.saved[order]]
    if client:
        answers = solve_on_cluster(client, solver.job, order, points.at)
    else:
        answers = solve_locally(solver, order, points.at, worker_count(workers, len(order)))
    with closing(answers):
        for count, (index, record) in enumerate(answers, done + 1):
            journal.save(index, record)
            progress(count, total)


def sweep(
    plant: Plant,
    vary: Mapping[str, Any] | None = None,
    *,
    samples: int | None = None,
    seed: int = 0,
    assumed: float | str | None = None,
    fitted: bool = False,
    points: Any = None,
    fixed_design: bool = False,
    outputs: Sequence[str] = (),
    out: str | os.PathLike[str] | None = None,
    workers: int | None = None,
    scheduler: str | None = None,
    time_limit: float | None = None,
    progress: Callable[[int, int], None] | None = None,
) -> Study:
    """Solve the plant on a grid, or at `samples` points of a Latin hypercube, or at each row of `points`.

    `vary` maps a path to "LOW:HIGH:COUNT", to a tuple of those, or to a list of values. `assumed`, such as
    "20 %", also varies every assumed parameter. `fitted` samples the membranes' fitted parameters from their
    covariance, and gives 95 % `intervals`. `points` has a column for each path, in the units of results.
    Each point is optimised anew, unless `fixed_design` keeps the design of the plant's own optimum.
    `outputs` are ranked against the varied paths. In `out`, a stopped sweep resumes, and results.csv has every
    path. `time_limit` is in seconds, for each solve. The tables are results, percentiles and sensitivity.
    """
    worker_count(workers, 1)
    if scheduler is not None and workers is not None:
        raise InputError(
            "give either workers or a scheduler, not both. A cluster uses all the workers that it has."
        )
    if points is not None and (vary or samples is not None or assumed is not None or fitted):
        raise InputError("give either a table of points, or ranges to vary, not both.")
    if time_limit is not None and not time_limit > 0:
        raise InputError("give a time limit above zero, in seconds.")
    variables = Variables(plant, None if out is None else varied_earlier(Path(out)))
    table = (
        sampled_points(variables, vary or {}, samples, seed, assumed, fitted)
        if points is None
        else given_points(variables, points)
    )
    if fixed_design:
        require_objective(plant, "a sweep at the optimum's design")
        if bound := next((path for path in table.units if split_side(path)[1]), None):
            raise InputError(
                f"vary: {bound} has no effect on a fixed design. Vary an input, or optimise at each point."
            )
    ranked, shown = chosen_outputs(plant, variables, outputs, table, fixed_design)
    flowsheet = plant.flowsheet
    identity = Identity(plant, table, fixed_design, table.members(variables))
    with ExitStack() as stack:
        folder = Path(stack.enter_context(tempfile.TemporaryDirectory()) if out is None else out)
        refuse_overwrite([folder / JOURNAL], plant.input_files)
        stack.enter_context(claim(folder, SWEEP, [POINTS, STUDY], plant.input_files, whole=False))
        client = None if scheduler is None else stack.enter_context(connect(scheduler))
        saving = stack.enter_context(ExitStack())
        journal = saving.enter_context(open_journal(folder, identity, list(variables.units)))
        resumed, paths = int(journal.saved.sum()), journal.paths
        moved = identity.contradicted(journal.sample()) if is_earlier(journal.study) else []
        base, held = _base(plant, time_limit, fixed_design), None
        if fixed_design and base:
            if not base.solved:
                why = f"The plant itself has no optimum, so there is no design to keep. {base.message}"
                none = {"points": table.table[:0]}
                saving.close()
                study = Study(SWEEP, f"Sweep: {plant.title}", none, notes=[why], status=base.status)
                study.details.update(journal=journal_id(folder))
                return study
            held = held_design(plant, base, identity.varied)
        solver = Solver(Job(flowsheet, paths, held.overrides if held else {}, time_limit), plant)
        _solve_rest(journal, table, solver, workers, client, progress or (lambda done, total: None))
        with replacing_result(folder, SWEEP, plant.input_files, kept=None) as staging:
            with staging.open(POINTS) as file:
                results = tables.collect(journal.records(), table.table, paths, shown, held, file)
            saving.close()  # Windows lets nobody else read a locked journal
        saved_as = journal_id(folder)

    study = summarised(plant, table, results, ranked, shown, variables.units)
    if held:
        study.notes.append(
            "Every point keeps the design of the plant's own optimum, so it may miss the specs."
        )
    elif has_objective(plant):
        study.notes.append(f"Each point is optimised anew, from a near one. {LOCAL_OPTIMA}")
    if resumed:
        study.notes.append(f"{resumed:,} points were saved already, and were not solved again.")
    study.notes.extend(archive_note(staging.placed))
    if is_earlier(journal.study):
        study.warnings.append(
            f"zeoflow {journal.study[VERSION]} began this sweep. The points that it saved are kept as they were, "
            f"and the models and prices of {__version__} may give other figures. Its options and objective "
            "cannot be compared with this command's. To solve every point alike, choose a new folder."
        )
    if moved:
        more = [f"{len(moved) - _MOST_NAMED} more"] if len(moved) > _MOST_NAMED else []
        study.warnings.append(
            f"The points that were saved already have other values of {listing([*moved[:_MOST_NAMED], *more])}. "
            "If you have changed the command since, repeat the first one in a new folder."
        )
    if journal.damaged:
        study.warnings.append(
            f"{JOURNAL} has {journal.damaged} damaged lines. Their points were solved again."
        )
    if base and base.solved:
        study.results["base"] = base
    study.details.update(
        flowsheet=flowsheet, varied=list(table.units), fixed_design=fixed_design, resumed=resumed
    )
    study.details.update({"journal": saved_as} | ({} if out is None else {"written": [POINTS]}))
    return study
