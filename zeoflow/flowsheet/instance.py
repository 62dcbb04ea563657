"""One structure's model, with what a warm solve needs."""

import time
from collections.abc import Callable, Iterator, Mapping
from contextlib import contextmanager
from dataclasses import dataclass, field, replace

import pyomo.environ as pyo

from zeoflow.errors import listing
from zeoflow.flowsheet import outputs
from zeoflow.flowsheet.description import COMPOSITIONS, Description
from zeoflow.flowsheet.layout import Layout
from zeoflow.flowsheet.model import FlowsheetModel
from zeoflow.flowsheet.paths import Paths
from zeoflow.flowsheet.solving.design_checks import design_warnings, too_large, too_small
from zeoflow.flowsheet.solving.finish import Finish, Verdict
from zeoflow.flowsheet.solving.landmarks import Landmarks
from zeoflow.flowsheet.solving.strategy import Strategy
from zeoflow.flowsheet.specs import Spec, Specs
from zeoflow.flowsheet.statements import objective_path
from zeoflow.solver.nlp import CompiledNLP, collector_paused


def _product(layout: Layout, description: Description) -> str:
    """The exit that the file names. Else the first with a purity spec, or the last that is a retentate."""
    exits, named = layout.exits, layout.structure.get("product")
    if named.value is not None:
        if named.text() not in exits:
            named.fail(f"the product must be a stream that leaves the plant: {listing(exits, 'or')}.")
        return named.text()
    paths = (said.path.split(".") for said in description.statements)
    specified = [path[0] for path in paths if path[0] in exits and path[1:2] and path[1] in COMPOSITIONS]
    retentates = {name for unit in layout.units.values() for name in unit.kind.retentates(unit.node.plain())}
    return next(iter([*specified, *(name for name in exits[::-1] if name in retentates), *exits]))


@dataclass
class Attempt:
    """What one call of `Plant.solve` allows, and what it has taken so far."""

    deadline: float
    seed: int | None
    open_mends: Callable[[dict[str, int]], dict[str, int]]  # those of the units' wishes that will be granted
    guide: Mapping[str, float] = field(default_factory=dict)
    easing: int = 0  # how often the least sizes have given way
    iterations: int = 0


class Instance:
    @collector_paused()
    def __init__(self, description: Description, product: str | None = None) -> None:
        self.layout = layout = Layout(description)
        layout.order  # noqa: B018 (refuses a layout with no exit before one is looked for)
        named = "product" in layout.structure.value or product not in layout.exits
        self.flowsheet = FlowsheetModel(
            layout, _product(layout, description) if named or product is None else product
        )
        self.paths = Paths(self.flowsheet)
        self.specs = Specs(self.flowsheet, self.paths)
        self.objective: dict[str, str] | None = None
        # The census when the user first had the model, and so could add to it.
        self._as_shared: tuple[int, int] | None = None
        self._program: CompiledNLP | None = None
        self._compiled: tuple[int, int] | None = None
        self._objectives_made = 0

    def _census(self) -> tuple[int, int]:
        """The constraints and the fixed variables that do not come from specs."""
        model = self.flowsheet.model
        self.specs.lift()
        fixed = sum(variable.fixed for variable in model.component_data_objects(pyo.Var))
        self.specs.impose()
        total, of_specs = (
            len(list(block.component_data_objects(pyo.Constraint, active=True)))
            for block in (model, model.fs.specs)
        )
        return total - of_specs, fixed

    def share(self) -> pyo.ConcreteModel:
        self._as_shared = self._as_shared or self._census()
        return self.flowsheet.model

    @property
    def is_altered(self) -> bool:
        """Whether the user has added a constraint to the model, or fixed a variable. A rebuilt one would lose that."""
        return self._as_shared is not None and self._as_shared != self._census()

    def fits(self, description: Description) -> bool:
        mine, theirs = self.layout.structure, description.structure
        same = mine is theirs or mine.plain() == theirs.plain()
        return same and self.layout.components_for(description) == self.layout.components

    def specify(self, description: Description) -> None:
        path, self._description = objective_path(description, self.paths), description
        objective = description.objective and {"path": path, "sense": description.objective.path}
        self.specs.read(description)
        self.specs.impose()
        for name, unit in self.flowsheet.units.items():
            unit.specified = set(self.specs.by_unit[name])
        if objective != self.objective:
            fs, self.objective = self.flowsheet.model.fs, objective
            fs.specs.del_component("objective")
            self._objectives_made += 1
            if objective:
                expression = self.paths.quantities[objective["path"]].expression
                fs.specs.objective = pyo.Objective(expr=expression, sense=getattr(pyo, objective["sense"]))

    def program(self) -> CompiledNLP:
        """The compiled model. It is compiled again if a spec, the objective or the user has added to it."""
        model = self.flowsheet.model
        # Walking the whole model takes as long as a warm solve, so it is done only if it may have changed.
        own = self._objectives_made, self.paths.spec_variable_count
        is_same = self._as_shared is None and own == self._compiled
        self._compiled = own
        if self._program is None or not (is_same or self._program.describes(model)):
            variables = [*self.specs.decisions, *self.specs.values]
            self._program = CompiledNLP(model, outputs.expressions(self.flowsheet, self.paths), variables)
            self._landmarks = Landmarks(self._program)
        return self._program

    @contextmanager
    def _strategy(self, attempt: Attempt) -> Iterator[Strategy]:
        program = self.program()
        finish = Finish(self.flowsheet, self.paths, self.specs, program, attempt.deadline, attempt.open_mends)
        strategy = Strategy(finish, self._landmarks)
        yield strategy
        attempt.iterations += strategy.iterations
        self.specs.impose()

    def solve_warm(self, attempt: Attempt) -> Verdict | None:
        """None unless a problem near this one has been solved, and its solution leads to this one's."""
        verdict = self._program and not self.is_altered and self._warm(attempt)
        if not verdict or self.specs.note_solution():
            return None
        return self._with_warnings(verdict, self.specs.floors)

    def _warm(self, attempt: Attempt) -> Verdict | None:
        with self._strategy(attempt) as strategy:
            return strategy.warm()

    def _cold(self, attempt: Attempt) -> Verdict:
        with self._strategy(attempt) as strategy:
            if self.is_altered and not strategy.can_start():
                return strategy.from_here()
            return strategy.cold(attempt.seed, attempt.guide)

    def solve_cold(self, attempt: Attempt) -> Verdict:
        specs = self.specs
        specs.forget_solution()
        floors = specs.floors
        try:
            while True:
                if attempt.easing:
                    specs.easing = attempt.easing
                    self.specify(self._description)
                verdict = self._cold(attempt)
                if verdict.is_final or time.monotonic() > attempt.deadline or not specs.is_on_floor:
                    break
                attempt.easing, attempt.guide = attempt.easing + 1, {}
        finally:
            specs.easing = 0
        if verdict.outcome and specs.note_solution():
            verdict = self._warm(attempt) or self._cold(attempt)
        return self._with_warnings(verdict, floors)

    def _with_warnings(self, verdict: Verdict, floors: list[Spec]) -> Verdict:
        if not verdict.outcome:
            return verdict
        warnings = [*too_small(floors), *verdict.warnings, *design_warnings(self.flowsheet, self.specs)]
        if verdict.is_optimal and self.specs.is_for_cost:
            warnings += too_large(floors, self.program(), verdict.outcome)
        return replace(verdict, warnings=warnings)
