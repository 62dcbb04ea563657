"""Where an expert would stop at a plant whose equations hold: what it gets for nothing, throws away or cannot buy."""

import math
from collections.abc import Iterator

from pyomo.environ import value

from zeoflow.errors import listing
from zeoflow.files.rounding import number
from zeoflow.flowsheet.model import FlowsheetModel
from zeoflow.flowsheet.specs import Spec, Specs
from zeoflow.solver.ipopt import Outcome, marginal_values
from zeoflow.solver.nlp import CompiledNLP
from zeoflow.unit_models.core.base import UnitData
from zeoflow.unit_models.core.equations import evaluate
from zeoflow.unit_models.costs.equipment import PriceRange, UnitCost

# Each of these limits is assumed.
_WASTE = 0.1  # of the plant's shaft power
_FAR_BELOW, _FAR_ABOVE = 10.0, 3.0  # times the end of a correlation's range
_MATERIAL = 0.05  # of the plant's capital
_OVERLOAD = 0.01  # of a size that is bought
_DISTORTING = 1.0  # d ln(cost)/d ln(size). A module's own price cannot rise faster
_VACUUM = 0.8e5  # Pa


def _thrown_pressure(flowsheet: FlowsheetModel) -> Iterator[str]:
    power = sum(max(value(unit.work_added), 0.0) for unit in flowsheet.units.values())
    for name, unit in flowsheet.units.items():
        for port, (work, lower) in unit.throttled().items():
            if work > _WASTE * power:
                stream, pressure = (
                    flowsheet.layout.units[name].inlets[port].value,
                    value(unit.inlets[port].pressure),
                )
                yield (
                    f"{name}: {stream} enters at {pressure / 1e5:.3g} bar and is let down to {lower / 1e5:.3g} bar, so "
                    f"{(pressure - lower) / 1e5:.3g} bar of pressure is thrown away, worth {work / 1e3:.3g} kW at least. "
                    "Raise the other inlets to its pressure, or put a valve before it if that is meant."
                )


def _free_conditions(flowsheet: FlowsheetModel, specs: Specs) -> Iterator[str]:
    """An optimum takes all it can of what no machine has to provide."""
    for name in flowsheet.layout.exits:
        stream = flowsheet.streams[name]
        if stream.fluid.phase == "vapor" and value(stream.pressure) < _VACUUM and name not in flowsheet.feeds:
            yield (
                f"{name}: it leaves the plant at {value(stream.pressure) / 1e5:.3g} bar, and the cost has nothing that "
                "draws this vacuum. Add a vacuum_pump or a condenser, or give its pressure a min of 1 bar."
            )
    linked = {spec.path for spec in specs.all if spec.is_fixed}
    for name in flowsheet.feeds:
        if chosen := [key for key in ("pressure", "temperature") if f"{name}.{key}" not in linked]:
            yield (
                f"{name}: the optimum chooses this feed's {listing(chosen)}, and the cost has nothing that provides it. "
                "Fix it, and add a compressor, pump or heater."
            )


def _overloads(unit: UnitData) -> Iterator[str]:
    short = []
    for key, spare in unit.spares.items():
        lack, trace = -spare.variable.value, spare.variable.least_scale / 100
        bought = evaluate(unit.quantity(key)) if lack > trace else math.inf
        if lack > _OVERLOAD * bought:
            short.append(
                f"{100 * lack / bought:.3g} % more {key}"
                if bought > trace
                else f"{key}, of which it has none"
            )
    if short:
        yield f"it is too small for this duty, and needs {listing(short)}. It is priced as it is. Buy more, or lower its load."


def _cost_findings(cost: UnitCost, capital: float, hottest: float, is_for_cost: bool) -> Iterator[str]:
    """Too small a size matters only where a cost is optimised, since laboratory plants are simulated too."""
    outside: dict[PriceRange, list[tuple[float, float]]] = {}
    for amount, size, valid in cost.purchases:
        size = evaluate(size) / valid.scale
        if size > valid.most * _FAR_ABOVE or (is_for_cost and size < valid.least / _FAR_BELOW):
            outside.setdefault(valid, []).append((evaluate(amount), size))
    for valid, purchases in outside.items():
        if sum(amount for amount, _ in purchases) > _MATERIAL * capital:
            size = max(purchases)[1]
            mend = (
                "Get a quotation"
                if size < valid.least
                else "Split it into parallel trains, or get a quotation"
            )
            yield (
                f"{valid.what} of {number(size, 3, grouped=True)} {valid.unit} is far outside the range of its cost "
                f"correlation, which is {number(valid.least, 2)} to {valid.most:,g} {valid.unit}. {mend}, and set its price."
            )
    reached = 0.0 if cost.steam_temperature is None else evaluate(cost.steam_temperature)
    if reached > hottest and evaluate(cost.steam) > 0:
        yield (
            f"no steam can heat to {reached - 273.15:.4g} °C, since the hottest reaches {hottest - 273.15:.4g} °C. It is "
            "priced as if it could, and a fired heater costs more. Set prices.high_steam and its temperature for one."
        )


def too_small(floors: list[Spec]) -> Iterator[str]:
    """Each least size that had to give way."""
    for spec in floors:
        owner, _, key = spec.path.partition(".")
        mend = (
            ", which cannot be bought. Describe a smaller module, or ease the specs."
            if spec.kind.name == "count"
            else ". Ease the specs."
        )
        if spec.variable.value < 0.999 * spec.lower:
            yield (
                f"{owner}: no design with `{key}` at {spec.lower:g} or more met the specs, so it is "
                f"{spec.variable.value:.2g}{mend}"
            )


def too_large(floors: list[Spec], program: CompiledNLP, outcome: Outcome) -> Iterator[str]:
    """Each unit whose one module is so large that the whole plant is bent to fill it."""
    bound = [
        spec for spec in floors if spec.kind.name == "count" and spec.variable.value < 1.001 * spec.lower
    ]
    if not bound:
        return
    prices, cost = marginal_values(program, outcome), float(program.objective_value(outcome.z)[0])
    elasticities = {
        spec.path: prices[program.column(spec.variable)] * spec.lower / (cost or math.inf) for spec in bound
    }
    dear = {path.partition(".")[0]: each for path, each in elasticities.items() if each > _DISTORTING}
    for name, elasticity in dear.items():
        yield (
            f"{name}: one module is far more than it needs, and each per cent off that size would save "
            f"{elasticity:.2g} % of the plant's cost. Describe a smaller module."
        )


def design_warnings(flowsheet: FlowsheetModel, specs: Specs) -> Iterator[str]:
    yield from _thrown_pressure(flowsheet)
    if specs.is_for_cost:
        yield from _free_conditions(flowsheet, specs)
    costing = flowsheet.model.fs.costing
    hottest = value(costing.prices["high_steam_temperature"] - costing.prices["utility_approach"]) + 0.5
    for name, unit in flowsheet.units.items():
        if unit.is_idle():
            continue
        messages = [*unit.design_warnings(), *_overloads(unit)]
        if unit.unit_cost:
            messages += _cost_findings(unit.unit_cost, costing.capital_cost.value, hottest, specs.is_for_cost)
        yield from (f"{name}: {message}" for message in messages)
