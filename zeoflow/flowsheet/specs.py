"""Statements about paths, turned into fixed values and bounds on the model's variables."""

import math
import re
from dataclasses import dataclass, replace

from pyomo.common.collections import ComponentMap, ComponentSet
from pyomo.core.base.var import VarData

from zeoflow.files import quantities
from zeoflow.files.node import Node
from zeoflow.files.parameters import FRACTION, Kind
from zeoflow.flowsheet.description import COMPOSITIONS, Description
from zeoflow.flowsheet.losses import LossPrices
from zeoflow.flowsheet.model import FlowsheetModel
from zeoflow.flowsheet.paths import Paths
from zeoflow.flowsheet.statements import FEED_FLOWS, objective_path, resolve
from zeoflow.unit_models.core.declarations import Span
from zeoflow.unit_models.core.equations import evaluate

_ON_FLOOR = 1.05
_BY_RULE = "the value that it derives from others"


@dataclass(frozen=True, eq=False)
class Spec:
    path: str
    node: Node
    variable: VarData
    lower: float
    upper: float
    kind: Kind
    twin: str | None = None  # the path that it must equal, or what else. The variable is then their ratio.

    @property
    def is_fixed(self) -> bool:
        return self.lower == self.upper

    def __str__(self) -> str:
        if not self.node.is_table:
            return f"{self.path} = {self.node.value}"
        words = {"min": "at least", "max": "at most"}
        return f"{self.path} {' and '.join(f'{words[key]} {item.value}' for key, item in self.node.value.items())}"


def _is_path(node: Node, paths: Paths) -> bool:
    """A value starts with a digit, but so may a stream's name."""
    if not isinstance(node.value, str):
        return False
    return node.text() in paths or bool(re.match(r"[^\W\d][^.]*\.[^\W\d]", node.text()))


class Specs:
    """Lays specs on a model, and takes them off again."""

    def __init__(self, flowsheet: FlowsheetModel, paths: Paths) -> None:
        self._flowsheet, self._paths = flowsheet, paths
        self.settings = ComponentMap((s.variable, s.parameter.value) for s in paths.settings.values())
        self.feed_inputs = ComponentSet(
            v for feed in flowsheet.feeds.values() for v in feed.decisions.values()
        )
        self.decisions = ComponentSet(v for unit in flowsheet.blocks for v in unit.decisions.values())
        self._limits = {
            f"{name}.{key}": flowsheet.layout.units[name].node.holding(Node.wrap(limit, "").value)
            for name, unit in flowsheet.units.items()
            for key, limit in unit.limits.items()
        }
        self._physical = ComponentMap()  # the bounds of each variable that a spec has touched
        self.said: dict[str, Node] = {}
        self.all: list[Spec] = []
        self.values = ComponentMap()  # of the settings
        self.released = ComponentSet()
        self.stand_ins = ComponentMap()  # for an input, the variable that a search moves in its place
        self.by_unit: dict[str, dict[str, Span]] = {}  # the user's specs, by each unit's own keys
        self.freed: dict[str, list[str]] = {}  # the keys of each unit's settings that those make unknowns
        self.is_for_cost = False  # whether a cost is optimised
        self.floors: list[Spec] = []  # the least sizes that units ask for
        self.easing = 0  # how often those have given way
        self.followers: set[str] = set()  # the paths of the defaults that follow their rules
        self.losses = LossPrices(flowsheet, paths)

    def _allowed(self, path: str) -> Kind:
        """The values that a spec may name: those of the path's kind, within its variable's own bounds."""
        kind, variable, (owner, _, key) = (
            self._paths.kind(path),
            self._paths.variable(path),
            path.partition("."),
        )
        if path in self._paths.settings:
            return kind
        lower, upper = self._physical.get(variable, variable.bounds)
        if owner in self._flowsheet.feeds and key in FEED_FLOWS:
            lower = 1e-30
        return replace(
            kind,
            lower=kind.lower if lower is None else max(lower, kind.lower),
            upper=kind.upper if upper is None else min(upper, kind.upper),
        )

    def _link(self, path: str, node: Node) -> Spec:
        paths, name = self._paths, node.text()
        with node.blamed():
            twin = paths.canonical(name)
        if twin == path or twin in paths.groups or paths.units[twin] != paths.units[path]:
            node.fail(f"{path} cannot be set equal to {twin}. Name another quantity of the same kind.")
        return Spec(path, node, paths.ratio_variable(path, twin), 1.0, 1.0, paths.kind(path), twin)

    def _spec(self, path: str, node: Node) -> Spec:
        if _is_path(node, self._paths):
            return self._link(path, node)
        kind, mass = self._allowed(path), self._paths.molar_mass(path)
        if node.is_table:
            ends = node.table(("min", "max"))
            if not ends:
                node.fail("give a value, or min or max.")
            loose = replace(kind, lower=min(kind.lower, 0.0))  # min = 0 is a fair way to say "any"
            lower = loose.read(ends["min"], mass) if "min" in ends else -math.inf
            upper = kind.read(ends["max"], mass) if "max" in ends else math.inf
            if lower > upper:
                node.fail("min is above max. Swap them.")
        else:
            lower = upper = kind.read(node, mass)
        return Spec(path, node, self._paths.variable(path), lower, upper, kind)

    def _composition(self, name: str, said: dict[str, Node]) -> list[float]:
        """A feed's mole fractions. Fixing some of them rescales the others."""
        entry, fluid = self._flowsheet.layout.feeds[name], self._flowsheet.streams[name].fluid
        fractions, basis = [entry.fractions.get(component, 0.0) for component in fluid.names], entry.basis

        def on_basis(wanted: str) -> list[float]:
            power = COMPOSITIONS.index(wanted) - COMPOSITIONS.index(basis)
            amounts = [fraction * mass**power for fraction, mass in zip(fractions, fluid.molar_masses)]
            return [amount / sum(amounts) for amount in amounts]

        for wanted in COMPOSITIONS:
            nodes = [said.get(f"{name}.{wanted}.{component}") for component in fluid.names]
            given = {n: FRACTION.read(node) for n, node in enumerate(nodes) if node and not node.is_table}
            if given:
                fractions, basis = on_basis(wanted), wanted
                others = sum(fraction for n, fraction in enumerate(fractions) if n not in given)
                left = 1 - sum(given.values())
                if left < -1e-9 or (left > 1e-9 and others == 0):
                    last = said[f"{name}.{wanted}.{fluid.names[max(given)]}"]
                    last.fail(f"the fractions of {name} would sum to {1 - left:.6g}. They must sum to 1.")
                fractions = [
                    given.get(n, fraction * max(left, 0) / (others or 1))
                    for n, fraction in enumerate(fractions)
                ]
        return on_basis("mole_fraction")

    def _feed_shares(self, description: Description) -> dict[str, VarData]:
        """Set each feed's composition. Returns the share that each of its fractions' paths stands for."""
        shares: dict[str, VarData] = {}
        written = {statement.path.casefold() for statement in description.statements}
        for name, feed in self._flowsheet.feeds.items():
            for key, example in {"flow": "1000 Nm3/h", "temperature": "20 degC", "pressure": "1 bar"}.items():
                if not {f"{name}.{key}".casefold(), f"{name}.mass_{key}".casefold()} & written:
                    self._flowsheet.layout.feeds[name].node.require(key, f'"{example}"')
            for component, fraction in zip(feed.names, self._composition(name, self.said)):
                share = feed.settings.used[f"share.{component}"].variable
                self.values[share] = fraction
                shares |= {f"{name}.{basis}.{component}": share for basis in COMPOSITIONS}
        return shares

    def _read_said(self, description: Description) -> dict[str, Span]:
        """Returns the range of each path that the user gives. A link's is open."""
        shares, spans = self._feed_shares(description), {}
        for path, node in (self._limits | self.said).items():
            if path in shares and not node.is_table:
                continue
            spec = self._spec(path, node)
            if path in self.said:
                spans[path] = (-math.inf, math.inf) if spec.twin else (spec.lower, spec.upper)
            if spec.variable in self.values and spec.is_fixed:
                self.values[spec.variable] = spec.lower
                continue
            self.all.append(spec)
            if path in self._paths.settings or path in shares:
                self.released.add(shares[path] if path in shares else self._paths.variable(path))
        return spans

    def _default(self, path: str, limits: dict[str, float]) -> Spec:
        """A limit that no file gives, joined to any range that one does."""
        node = self._flowsheet.layout.units[self._paths.keys[path][0]].node
        given = self.said[path].value if path in self.said else {}
        unit = self._paths.units[path]
        written = {side: Node(quantities.written(limit, unit), "") for side, limit in limits.items()}
        self.all = [spec for spec in self.all if spec.path != path] + [
            self._spec(path, node.holding(written | given))
        ]
        return self.all[-1]

    def _release(self, is_optimised: bool) -> None:
        """A spec on some results makes a setting an unknown, as `tubes` does `length`."""
        paths = self._paths
        triggers = [
            s for s in self.all if s.path in paths.releases and paths.releases[s.path] not in self.said
        ]
        on_streams = [spec for spec in triggers if spec.path.partition(".")[0] in self._flowsheet.streams]
        for spec in triggers:
            name, key = paths.keys[spec.path]
            if (
                spec.lower <= self._flowsheet.units[name].indifferent.get(key, math.nan) <= spec.upper
                and not spec.is_fixed
            ):
                continue
            if spec not in on_streams and (spec.is_fixed or is_optimised or spec.path not in paths.spares):
                self.released.add(paths.variable(paths.releases[spec.path]))
                if spec.path in paths.spares and is_optimised:
                    self._default(paths.spares[spec.path], {"min": 0.0})
        # A stream's spec may be met further upstream, so a simulation gives way only if it has one spec too many.
        for spec in on_streams:
            if spec.is_fixed and (is_optimised or self.freedom < 0):
                self.released.add(paths.variable(paths.releases[spec.path]))

    def _follow_rules(self) -> None:
        """Give each derived default its value. One that derives from an unknown is tied to it."""
        paths, waiting = self._paths, ComponentMap()
        for path in paths.followers:
            setting = paths.settings[path]
            is_due = setting.follows_if is None or paths.names[setting.follows_if] in self.said
            if is_due and path not in self.said and setting.variable not in self.released:
                waiting[setting.variable] = path

        def settle(variable: VarData) -> None:
            path = waiting.pop(variable, None)
            for parent in paths.followers.get(path, ()):
                settle(parent)
            if path is None:
                return
            self.followers.add(path)
            self.values[variable] = evaluate(paths.settings[path].follows, self.values)
            if any(parent in self.released for parent in paths.followers[path]):
                self.released.add(variable)
                node = Node(_BY_RULE, "")
                self.all.append(
                    Spec(path, node, paths.rule_variable(path), 1.0, 1.0, paths.kind(path), _BY_RULE)
                )

        self.followers = set()
        for variable in list(waiting):
            settle(variable)

    def note_solution(self) -> bool:
        """Let the solved plant say what it keeps out of its product. Returns whether that changes a price."""
        before, self.losses = self.losses, self.losses.after_solve()
        self.values.update(self.losses.values)
        return self.losses.uncharged != before.uncharged

    def forget_solution(self) -> None:
        self.losses = replace(self.losses, depleted=None)
        self.values.update(self.losses.values)

    def _ask_units(self, is_choosing: bool) -> None:
        """For the least sizes that they allow, and for the variables to search by."""
        self.floors, self.stand_ins = [], ComponentMap()
        paths, by_key = self._paths, {key: path for path, key in self._paths.keys.items()}
        for name, unit in self._flowsheet.units.items():
            own, freed = dict(self.by_unit[name]), self.freed[name]
            choices = unit.least_sizes(own, freed, self.values, self.is_for_cost) if is_choosing else []
            for key, least in next(iter(choices[self.easing :]), {}).items():
                self.floors.append(self._default(by_key[name, key], {"min": least}))
                own[key] = self.floors[-1].lower, self.floors[-1].upper
            for key, other in unit.stand_ins(own, freed).items():
                self.stand_ins[paths.variable(by_key[name, key])] = paths.variable(by_key[name, other])
        fixed = ComponentSet(spec.variable for spec in self.all if spec.is_fixed)
        for feed in self._flowsheet.feeds.values():
            by_moles, by_mass = feed.variable("outlet.flow"), feed.variable("mass_flow")
            if by_mass in fixed and by_moles not in fixed:
                self.stand_ins[by_moles] = by_mass

    def read(self, description: Description) -> None:
        """Take a description's specs. The model is not changed, but for new spec variables."""
        paths, is_optimised = self._paths, description.objective is not None
        self.said, self.all = resolve(description, paths), []
        self.values, self.released = ComponentMap(self.settings), ComponentSet()
        spans = self._read_said(description)
        self._release(is_optimised)
        self.by_unit = {name: {} for name in self._flowsheet.units}
        self.freed = {name: [] for name in self._flowsheet.units}
        for path, (name, key) in paths.keys.items():
            if path in spans:
                self.by_unit[name][key] = spans[path]
            if path in paths.settings and paths.variable(path) in self.released:
                self.freed[name].append(key)
        self._follow_rules()
        self.losses = replace(self.losses, spans=spans, said=self.said)
        self.values.update(self.losses.values)
        is_choosing = is_optimised and self.freedom > 0
        self.is_for_cost = is_choosing and paths.kind(objective_path(description, paths)).name == "cost"
        self._ask_units(is_choosing)

    @property
    def is_on_floor(self) -> bool:
        return any(spec.variable.value < _ON_FLOOR * spec.lower for spec in self.floors)

    @property
    def moved(self) -> list[VarData]:
        """The inputs as a search moves them."""
        return [self.stand_ins.get(variable, variable) for variable in (*self.decisions, *self.released)]

    def is_moved(self, spec: Spec) -> bool:
        """Whether the spec is on an input, or on what stands in for one."""
        return self.is_input(spec) or any(spec.variable is variable for variable in self.moved)

    def is_input(self, spec: Spec) -> bool:
        return spec.variable in self.decisions or spec.variable in self.values

    @property
    def wanted(self) -> ComponentMap:
        wanted = ComponentMap((spec.variable, (spec.lower, spec.upper)) for spec in self.all)
        for spec in self.all:
            if spec.twin in self._paths.quantities:
                own, twin = (self._paths.quantities[path] for path in (spec.path, spec.twin))
                if own.is_variable and twin.is_variable and twin.expression in wanted:
                    wanted[own.expression] = wanted[twin.expression]
        return wanted

    @property
    def wanted_at_inlets(self) -> ComponentMap:
        """A spec on a stream stands at its source. Here it holds for the inlet that the stream feeds too."""
        wanted, flowsheet = self.wanted, self._flowsheet
        for name, unit in flowsheet.units.items():
            for port, stream in flowsheet.layout.units[name].inlets.items():
                states = unit.inlets[port].state, flowsheet.streams[stream.value].state
                for here, source in (
                    (state.pressure for state in states),
                    (state.temperature for state in states),
                ):
                    if source in wanted:
                        wanted[here] = wanted[source]
        return wanted

    @property
    def unknown_inputs(self) -> list[VarData]:
        fixed = ComponentSet(spec.variable for spec in self.all if spec.is_fixed)
        return [variable for variable in (*self.decisions, *self.released) if variable not in fixed]

    @property
    def fixed_results(self) -> list[Spec]:
        return [spec for spec in self.all if spec.is_fixed and not self.is_input(spec)]

    @property
    def freedom(self) -> int:
        return len(self.unknown_inputs) - len(self.fixed_results)

    def lift(self) -> None:
        """Leave the model with its settings fixed, and no spec on anything else."""
        for variable, bounds in self._physical.items():
            variable.bounds, variable.fixed = bounds, False
        for variable, value in self.values.items():
            variable.fixed = True
            if variable not in self.released:
                variable.set_value(value, skip_validation=True)

    def impose(self, specs: list[Spec] | None = None) -> None:
        """Fix and bound the model by all specs, or by those given."""
        self.lift()
        for variable in self.released:
            variable.fixed = False
        for spec in self.all if specs is None else specs:
            variable = spec.variable
            lower, upper = self._physical.setdefault(variable, variable.bounds)
            if spec.is_fixed:
                variable.fix(spec.lower, skip_validation=True)
            else:
                variable.setlb(max(spec.lower, -math.inf if lower is None else lower))
                variable.setub(min(spec.upper, math.inf if upper is None else upper))
