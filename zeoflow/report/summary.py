"""The short account of a result: design, streams, costs, binding specs and what it rests on."""

import re
from collections.abc import Iterable
from dataclasses import replace
from typing import Any

from zeoflow.errors import listing
from zeoflow.files.rounding import number
from zeoflow.flowsheet.result import Result
from zeoflow.report.display import DisplayUnit, display_unit
from zeoflow.report.sections import Section

_TOTALS = ("area", "modules", "housing_volume", "electricity")
_GAS_TOTALS = (*_TOTALS, "specific_electricity", "heat")
_LIQUID_TOTALS = (*_TOTALS, "cooling", "heat", "specific_heat")
_LEAST_WATTS = 1e-3
_COSTS = ("plant.product_cost", "plant.product_volume_cost")
_SIZES = ("area", "modules", "stage_cut", "power", "duty", "pressure_ratio", "discharge_temperature")
_ARRANGEMENT = ("parallel", "series", "tubes", "length", "velocity")


def is_liquid(result: Result) -> bool:
    """Whether the plant is told in masses, as any plant with a liquid is."""
    return any(stream["phase"] == "liquid" for stream in result.connections)


def stream_basis(result: Result) -> tuple[str, str]:
    """The flow and the fraction by which its streams are told."""
    return ("mass_flow", "mass_fraction") if is_liquid(result) else ("flow", "mole_fraction")


def path_unit(result: Result, path: str) -> DisplayUnit:
    return display_unit(path, result.units.get(path, ""), result.values.get(path), is_liquid(result))


def _stated(result: Result, path: str) -> str:
    return f"{path} = {path_unit(result, path).text(result[path])}"


def worth_showing(result: Result, path: str) -> bool:
    """An idle machine or an isothermal unit is left with a power of solver tolerance, not of zero."""
    return path in result.values and not (result.units[path] == "W" and abs(result[path]) < _LEAST_WATTS)


def _grid(result: Result, title: str, kind: str, owners: list[str], quantities: Iterable[str]) -> Section:
    """A row for each owner, and a column for each quantity that any of them has."""
    header, units, rows = [kind], [""], [[owner] for owner in owners]
    for quantity in quantities:
        paths = [f"{owner}.{quantity}" for owner in owners]
        present = [path for path in paths if worth_showing(result, path)]
        if present:
            unit = path_unit(result, present[0])
            header.append(quantity.partition(".")[2] or quantity)
            units.append(unit.name)
            for row, path in zip(rows, paths):
                row.append(unit.number(result[path]) if path in present else "")
    rows = [row for row in rows if any(row[1:])]
    return Section(title, header, [units, *rows] if rows else [], "<" + ">" * (len(header) - 1))


def _headline(result: Result) -> Section:
    if not result.solved:
        return Section(result.title, paragraphs=[f"Status: {result.status}. {result.message}".strip()])
    status = "Status: solved."
    if result.objective:
        extreme = "least" if result.objective["sense"] == "minimize" else "greatest"
        stated = _stated(result, result.objective["path"])
        status = f"Status: solved, at the {extreme} {stated}."
        if result.solver.get("optimal") is False:
            status = f"Status: solved, but not shown optimal. The best design found has {stated}."
    return Section(result.title, paragraphs=[status, *result.notes])


def _main_component(result: Result) -> str | None:
    """The component that most of the product's mass is."""
    prefix = f"{result.product}.mass_fraction."
    paths = [path for path in result.values if path.startswith(prefix)]
    return max(paths, key=result.values.__getitem__).removeprefix(prefix) if paths else None


def _design(result: Result) -> Section:
    liquid = is_liquid(result)
    # A total of zero, such as the heat of a plant with no heater, says nothing.
    totals = [f"plant.{name}" for name in (_LIQUID_TOTALS if liquid else _GAS_TOTALS)]
    totals = [path for path in totals if result.values.get(path) and worth_showing(result, path)]
    # The table of units gives these.
    sizes = {
        f"{name}.{size}"
        for name in result.flowsheet.get("units", {})
        for size in (*_SIZES, *_ARRANGEMENT)
        if size != "area"
    }
    paths = [
        path for path in result.design if path not in sizes and path.partition(".")[0] not in result.idle
    ]
    if liquid:
        paths = [re.sub(r"\.flow$", ".mass_flow", path) for path in paths]
        if main := _main_component(result):
            paths += [f"{result.product}.{key}.{main}" for key in ("mass_fraction", "recovery")]
    # A unit's choices and its results stand together, such as a column's reflux and its duties.
    owners = [path.partition(".")[0] for path in paths]
    paths.sort(key=lambda path: owners.index(path.partition(".")[0]))
    rows = []
    for path in dict.fromkeys([*paths, *totals]):
        if path in result.values:
            unit = path_unit(result, path)
            basis = f" of {result.product or 'product'}" if path == "plant.specific_heat" else ""
            rows.append([path, unit.number(result[path]), unit.name + basis])
    return Section("Design", rows=rows, align="<><")


def _units(result: Result) -> Section:
    names = [name for name in result.flowsheet.get("units", {}) if name not in result.idle]
    table = _grid(result, "Units", "unit", names, _SIZES)
    verb = "is" if len(result.idle) == 1 else "are"
    idle = [f"{listing(result.idle)} {verb} not needed, and can be left out."] if result.idle else []
    return replace(table, paragraphs=idle)


def _modules(result: Result) -> Section:
    """The arrangement of each stage. Its velocity is left out where it has no effect."""
    stages = [name for name in result.flowsheet.get("units", {}) if f"{name}.series" in result.values]
    has_velocity = any(f"{name}.velocity" in result.design for name in stages)
    table = _grid(
        result, "Arrangement of modules", "stage", stages, _ARRANGEMENT if has_velocity else _ARRANGEMENT[:2]
    )
    counts = [result[f"{name}.{count}"] for name in stages for count in _ARRANGEMENT[:2]]
    has_fractions = result.objective and any(abs(count - round(count)) > 1e-4 for count in counts)
    return replace(
        table, paragraphs=["--whole-modules finds the best whole numbers."] if has_fractions else []
    )


def _streams(result: Result) -> Section:
    names = [stream["name"] for stream in result.connections]
    flow, fraction = stream_basis(result)
    quantities = [path.partition(".")[2] for path in result.values if path.partition(".")[0] in names]
    fractions = dict.fromkeys(quantity for quantity in quantities if quantity.startswith(f"{fraction}."))
    return _grid(result, "Streams", "stream", names, [flow, "temperature", "pressure", *fractions])


def _costs(result: Result) -> Section:
    if not result.cost_items:
        return Section()
    lines = [(item["item"], item["capital"], item["annual"]) for item in result.cost_items]
    total = ("total", sum(line[1] for line in lines), sum(line[2] for line in lines))
    rows = [
        [
            name,
            f"{round(capital):,}",
            f"{round(annual):,}",
            f"{100 * annual / total[2]:z.1f}" if total[2] else "",
        ]
        for name, capital, annual in [*lines, total]
        if name == "total" or round(annual)
    ]
    prices = [path_unit(result, path).text(result[path]) for path in _COSTS if path in result.values]
    product = f"Cost of {result.product or 'the product'}: {' or '.join(prices)}"
    header, units = ["item", "capital", "annual", "share"], ["", "USD", "USD/year", "%"]
    return Section("Costs", header, [units, *rows], "<>>>", [product] if prices else [])


def _binding(result: Result) -> Section:
    if not result.objective:
        return Section()
    goal = result.objective["path"]
    goal_unit, rows = path_unit(result, goal), []
    for spec in result.binding:
        unit = path_unit(result, spec["path"])
        row = [spec["path"], spec["kind"], unit.number(spec["limit"]), unit.name, "", ""]
        if spec["shadow_price"] is not None:
            price = spec["shadow_price"] * goal_unit.factor / unit.factor
            step = "K" if unit.name == "degC" else unit.name or "unit"
            row[4:] = number(price, grouped=True), f"{goal_unit.name} per {step}".strip()
        rows.append(row)
    meaning = f"A shadow price is the change in {goal} as the limit rises."
    header = ["spec", "", "limit", "", "shadow price", ""]
    return Section("Binding specs", header, rows, "<<><><", [meaning] if rows else [])


def parameter_unit(result: Result, path: str, unit: str, value: float) -> DisplayUnit:
    """A liquid is priced by mass. Any stream that holds the component gives its molar mass."""
    liquid, component = is_liquid(result), path.rpartition(".")[2]
    keys = ("mass_flow", f"mass_fraction.{component}", "flow", f"mole_fraction.{component}")
    for stream in result.connections if liquid and unit == "USD/mol" else ():
        mass, by_mass, moles, by_moles = (result.values.get(f"{stream['name']}.{key}", 0.0) for key in keys)
        if min(mass, by_mass, moles, by_moles) > 1e-12:
            return DisplayUnit("USD/kg", moles * by_moles / (mass * by_mass))
    return display_unit(path, unit, value, liquid)


def parameter_text(result: Result, entry: dict[str, Any]) -> str:
    value = entry["value"]
    if isinstance(value, int | float):
        return parameter_unit(result, entry["path"], entry["unit"], value).text(value)
    return str(value)


def values_by_owner(result: Result, entries: Iterable[dict[str, Any]]) -> list[str]:
    """Parameters in words, with one text for each set of units that share their values."""
    by_owner: dict[str, list[str]] = {}
    for entry in entries:
        owner, _, name = entry["path"].partition(".")
        by_owner.setdefault(owner, []).append(f"{name} {parameter_text(result, entry)}")
    owners: dict[str, list[str]] = {}
    for owner, values in by_owner.items():
        owners.setdefault(", ".join(values), []).append(owner)
    return [f"{', '.join(names)}: {values}" for values, names in owners.items()]


def summary(result: Result) -> list[Section]:
    """The sections that have something to say. An unsolved result has only its reason and warnings."""
    warnings = Section("Warnings", paragraphs=result.warnings)
    sections = [_headline(result), warnings]
    if result.solved:
        sections[1:1] = [part(result) for part in (_design, _units, _modules, _streams, _costs, _binding)]
        sections.append(Section("Assumed values", paragraphs=values_by_owner(result, result.assumed)))
    return [section for section in sections if section.rows or section.paragraphs]
