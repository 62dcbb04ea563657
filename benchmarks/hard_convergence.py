"""Whether hard plants solve from cold, whether that optimum is the best, and whether a warm solve finds it too.

It needs Linux or macOS, and ends with status 1 if an aim is missed.
"""

import argparse
import itertools

import numpy as np
from convergence import TIME_LIMIT, both_ways, report_solved
from hard_plants import asked_again, draw_hard
from speed import command_cost, judge, run_parts

import zeoflow
from zeoflow.files.catalog import built_in
from zeoflow.studies.optimum import badness
from zeoflow.studies.pool import run_jobs

RANDOM_STARTS = 5
DISTINCT = 1e-3  # the relative difference at which two optima are two


def attempt(seed):
    return both_ways(draw_hard(seed), asked_again)


def check_cold(options):
    seeds = range(options.first, options.first + options.cases)
    imports = min(command_cost("-c", "import idaes.core")[0] for _ in range(3))
    rows = run_jobs(attempt, [(seed,) for seed in seeds], options.workers)
    report_solved(seeds, rows)
    seconds, verdicts = np.concatenate([row[3] for row in rows]), [row[1] for row in rows]
    slowest = seeds[np.argmax([max(row[3]) for row in rows])]
    print(f"import idaes.core: {imports:.2f} s. The slowest solve is of seed {slowest}.")
    return [
        judge("Per cent solved both ways", 100 * verdicts.count("solved") / len(rows), "least", 99),
        judge("Called infeasible", verdicts.count("infeasible"), "most", 0),
        judge("The median over the import", np.median(seconds) / imports, "most", 1),
        judge("The slowest over the import", seconds.max() / imports, "most", 20),
    ]


def variants(result, random):
    """The plant as it is, with a near change of its feed and price of electricity, and with a far change of its feed."""
    feed = next(stream["name"] for stream in result.connections if stream["source"] is None)
    flow = f"{feed}.mass_flow" if "mass_flow" in result.flowsheet["feeds"][feed] else f"{feed}.flow"

    def changed(path, most):
        return {path: f"{result[path] * most ** random.uniform(-1, 1)!r} {result.units[path]}"}

    return [{}, changed(flow, 1.3) | changed("prices.electricity", 2), changed(flow, 10)]


def gap(result, reference):
    """How much worse a result is than the reference, relatively. A simulation is compared by its cost."""
    if not (result.solved and reference.solved):
        return 0.0 if result.status == reference.status else np.inf * (1 if reference.solved else -1)
    ours, theirs = (
        badness(each) if each.objective else each["plant.annual_cost"] for each in (result, reference)
    )
    return (ours - theirs) / abs(theirs)


def challenge(name):
    """For a hard plant's seed or a built-in name: the most that a random start gains, and that a warm solve differs."""
    source = name
    if isinstance(name, int):
        case = draw_hard(name)
        source = asked_again(case, zeoflow.load(case.flowsheet).solve(time_limit=TIME_LIMIT))
    plant, random = zeoflow.load(source), np.random.default_rng(name if isinstance(name, int) else 0)
    first = plant.solve(time_limit=TIME_LIMIT)
    if not first.solved:
        return np.inf, np.inf
    changes = variants(first, random)
    colds = [first, *(zeoflow.load(source, change).solve(time_limit=TIME_LIMIT) for change in changes[1:])]
    order = random.permutation(len(changes))
    differences = [abs(gap(plant.solve(changes[n], TIME_LIMIT), colds[n])) for n in order]
    starts = (plant.solve(None, TIME_LIMIT, seed=seed) for seed in range(RANDOM_STARTS))
    return max(-gap(start, first) for start in starts), max(differences)


def report_challenge(name):
    gain, difference = challenge(name)
    print(
        f"{name}: a random start gains {gain:z.3%}, and a warm solve differs by {difference:.3%}", flush=True
    )
    return gain, difference


def check_optima(options):
    drawn = (seed for seed in itertools.count(options.first) if draw_hard(seed).question == "optimum")
    names = [*itertools.islice(drawn, options.optima), *built_in("flowsheet")]
    rows = run_jobs(report_challenge, [(name,) for name in names], options.workers)
    gains, differences = np.transpose(rows)
    return [
        judge(f"Of {len(names)} plants, beaten by a random start", np.sum(gains > DISTINCT), "most", 0),
        judge("With a warm solve that differs", np.sum(differences > DISTINCT), "most", 0),
    ]


def main():
    parts = {"cold": check_cold, "optima": check_optima}
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--only", choices=parts, action="append", help="run this part, and not both")
    parser.add_argument("--cases", type=int, default=300)
    parser.add_argument("--optima", type=int, default=40, help="the number of optimised cases to challenge")
    parser.add_argument("--first", type=int, default=1000, help="the first case's seed")
    parser.add_argument("--workers", type=int)
    options = parser.parse_args()
    zeoflow.load  # noqa: B018 (the workers inherit the import)
    run_parts(parts, options)


if __name__ == "__main__":
    main()
