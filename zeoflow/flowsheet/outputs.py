"""Reading a solved model into the fields of a result."""

import math
from typing import Any

from zeoflow.flowsheet.model import FlowsheetModel
from zeoflow.flowsheet.paths import Paths
from zeoflow.flowsheet.specs import Specs
from zeoflow.physics.algebra import Value
from zeoflow.solver.ipopt import Outcome, marginal_values
from zeoflow.solver.nlp import CompiledNLP

_ON_LIMIT = 1e-5  # relative distance within which a bound binds


def expressions(flowsheet: FlowsheetModel, paths: Paths) -> list[Value]:
    """All that a result reports, in the order that `read_solution` takes it."""
    return [
        *(quantity.expression for quantity in paths.quantities.values()),
        *(amount for amounts in flowsheet.model.fs.costing.breakdown.values() for amount in amounts),
        *(
            entry
            for unit in flowsheet.units.values()
            for column in unit.profiles.values()
            for entry in column
        ),
    ]


def _binding(
    flowsheet: FlowsheetModel, specs: Specs, program: CompiledNLP, outcome: Outcome, is_optimal: bool
) -> list[dict[str, Any]]:
    prices = marginal_values(program, outcome) if is_optimal else None
    binding = []
    for spec in specs.all:
        if spec.twin or (spec.is_fixed and spec.path.split(".")[0] in flowsheet.feeds):
            continue
        limits = {"fixed": spec.lower} if spec.is_fixed else {"min": spec.lower, "max": spec.upper}
        for kind, limit in limits.items():
            if math.isfinite(limit) and abs(spec.variable.value - limit) <= _ON_LIMIT * abs(limit) + 1e-9:
                price = None if prices is None else float(prices[program.column(spec.variable)])
                binding.append({"path": spec.path, "kind": kind, "limit": limit, "shadow_price": price})
    return binding


def _parameters(paths: Paths, specs: Specs) -> list[dict[str, Any]]:
    rows = []
    for path, setting in paths.settings.items():
        parameter = setting.parameter
        if setting.variable not in specs.released and path not in paths.unused:
            basis, note = ("given", "") if path in specs.said else (parameter.basis, parameter.note)
            if path in specs.losses.uncharged:
                basis, note = "given", "the plant is not meant to recover it"
            rows.append(
                {
                    "path": path,
                    "value": setting.variable.value,
                    "unit": parameter.kind.unit,
                    "basis": basis,
                    "note": note,
                }
            )
    return rows


def _design(flowsheet: FlowsheetModel, paths: Paths, specs: Specs) -> list[str]:
    chosen = [v for v in (*specs.decisions, *specs.released) if v not in specs.feed_inputs or not v.fixed]
    design = []
    for variable in chosen:
        path = paths.names.get(variable)
        # A setting that only makes room for a spec goes by the quantity which that spec is on.
        if variable in specs.released and path not in paths.synonyms:
            path = paths.names.get(specs.stand_ins.get(variable, variable))
        design += [path] if path else []
    for name, unit in flowsheet.units.items():
        design += [f"{name}.{key}" for key in unit.HEADLINE if key in unit.quantities]
    return list(dict.fromkeys(design))


def read_solution(
    flowsheet: FlowsheetModel,
    paths: Paths,
    specs: Specs,
    program: CompiledNLP,
    outcome: Outcome,
    is_optimal: bool,
) -> dict[str, Any]:
    numbers = iter(program.outputs(outcome.z).tolist())
    values = dict(zip(paths.quantities, numbers))
    values |= {path: values[members[0]] for path, members in paths.groups.items()}
    values = {path: number for path, number in values.items() if math.isfinite(number)}
    costs = [
        {"item": item, "capital": next(numbers), "annual": next(numbers)}
        for item in flowsheet.model.fs.costing.breakdown
    ]
    profiles = {
        name: {label: [next(numbers) for _ in column] for label, column in unit.profiles.items()}
        for name, unit in flowsheet.units.items()
        if unit.profiles
    }
    return {
        "values": values,
        "units": {path: paths.units[path] for path in values},
        "design": _design(flowsheet, paths, specs),
        "binding": _binding(flowsheet, specs, program, outcome, is_optimal),
        "parameters": _parameters(paths, specs),
        "cost_items": [row for row in costs if abs(row["annual"]) > 1e-9],
        "idle": [name for name, unit in flowsheet.units.items() if unit.is_idle()],
        "profile_data": profiles,
    }
