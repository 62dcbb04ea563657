"""A plant's starting point: each unit in turn, then the recycles closed by continuation."""

from collections.abc import Mapping

from pyomo.core.base.var import VarData
from pyomo.environ import value

from zeoflow.flowsheet.model import FlowsheetModel
from zeoflow.flowsheet.specs import Specs
from zeoflow.solver.continuation import SquareSystem
from zeoflow.solver.nlp import Array, CompiledNLP
from zeoflow.unit_models.core.starter import Starter, StartError, equation_name

# The steps of continuation allowed after each pass. Where they go slowly, another pass gains more.
_STEPS_AFTER_PASS = (12, 12, 20, 40, 80, 120)


def _pass_through(flowsheet: FlowsheetModel, starter: Starter, first: bool) -> None:
    started = set(flowsheet.feeds)
    for name, unit in flowsheet.units.items():
        entry = flowsheet.layout.units[name]
        known = [
            flowsheet.streams[stream.value] for stream in entry.inlets.values() if stream.value in started
        ]
        for port, stream in entry.inlets.items():
            if first and stream.value not in started:
                unit.guess_recycle(unit.inlets[port], known[0])
            else:
                unit.inlets[port].copy_values(flowsheet.streams[stream.value])
        gases = (
            flowsheet.streams[name] for name in started if flowsheet.streams[name].fluid.phase == "vapor"
        )
        starter.highest_pressure = max((value(gas.pressure) for gas in gases), default=0.0)
        starter.looped = {
            port for port, stream in entry.outlets.items() if stream.value in flowsheet.layout.looped
        }
        unit.start(starter)
        started |= {stream.value for stream in entry.outlets.values()}


def start_plant(
    flowsheet: FlowsheetModel, specs: Specs, starter: Starter, cuts_recycles: bool = True
) -> SquareSystem:
    """Solve the plant at inputs of the units' own choosing. Returns its equations with those held."""
    specs.lift()
    starter.released = specs.released
    for variable in specs.released:
        starter.choose(variable, specs.values[variable])
    for feed in flowsheet.feeds.values():
        feed.start(starter)
    model, fs = flowsheet.model, flowsheet.model.fs
    accounts = [
        fs.costing,
        fs.specs,
        *(unit.costing for unit in flowsheet.units.values() if unit.is_costed()),
    ]
    process = starter.system([model], specs.decisions, without=accounts)
    # An unusual start often has no steady state, and another is cheaper than the last, long tries.
    passes = 2 if not cuts_recycles else 4 if starter.boldness else None
    for number, most_steps in enumerate(_STEPS_AFTER_PASS[:passes]):
        _pass_through(flowsheet, starter, first=cuts_recycles and number == 0)
        before = starter.program.read()
        if process.reach(most_steps=most_steps):
            whole = starter.system([model], specs.decisions)
            starter.solve(whole)
            return whole
        starter.program.write(before, starter.program.unfixed())
    raise StartError(f"the recycles did not close, at {equation_name(process.worst_equation())}.")


def _states(flowsheet: FlowsheetModel) -> list[VarData]:
    return [variable for stream in flowsheet.streams.values() for variable in stream.state_variables]


def _inputs(specs: Specs) -> list[VarData]:
    return [*specs.decisions, *specs.released, *specs.moved]


def guide_of(flowsheet: FlowsheetModel, specs: Specs) -> dict[str, float]:
    """The inputs and the streams by their variables' names, from which a model with another mesh can start."""
    return {variable.name: variable.value for variable in (*_inputs(specs), *_states(flowsheet))}


def bound_sizes(flowsheet: FlowsheetModel, specs: Specs, program: CompiledNLP, start: Array | None) -> None:
    """Let each unit keep a trace of the size that it had at `start`, or with None lift that bound."""
    at_start = None
    if start is not None and specs.freedom > 0:

        def at_start(variable: VarData) -> float:
            return float(start[program.column(variable)])

    wanted = specs.wanted
    for unit in flowsheet.units.values():
        unit.bound_size(wanted, at_start)


def start_at(
    flowsheet: FlowsheetModel, specs: Specs, program: CompiledNLP, guide: Mapping[str, float]
) -> bool:
    """Start each unit at a guide's inputs, with its recycles as they were there. Returns whether that worked."""
    wanted = specs.wanted
    wanted.update((variable, (guide[variable.name],) * 2) for variable in _inputs(specs))
    bound_sizes(flowsheet, specs, program, None)
    for variable in _states(flowsheet):
        variable.set_value(guide[variable.name], skip_validation=True)
    try:
        start_plant(flowsheet, specs, Starter(program, wanted), cuts_recycles=False)
    except StartError:
        return False
    return True
