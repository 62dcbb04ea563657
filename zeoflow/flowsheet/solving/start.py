"""A plant's starting point: each unit in turn, then the recycles closed by continuation."""

from pyomo.environ import value

from zeoflow.flowsheet.model import FlowsheetModel
from zeoflow.flowsheet.specs import Specs
from zeoflow.solver.continuation import SquareSystem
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


def start_plant(flowsheet: FlowsheetModel, specs: Specs, starter: Starter) -> SquareSystem:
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
    for number, most_steps in enumerate(_STEPS_AFTER_PASS):
        _pass_through(flowsheet, starter, first=number == 0)
        before = starter.program.read()
        if process.reach(most_steps=most_steps):
            whole = starter.system([model], specs.decisions)
            starter.solve(whole)
            return whole
        starter.program.write(before, starter.program.unfixed())
    raise StartError(f"the recycles did not close, at {equation_name(process.worst_equation())}.")
