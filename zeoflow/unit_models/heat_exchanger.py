"""Heat recovery between two process streams."""

import math
from typing import TYPE_CHECKING, Any

from idaes.core import declare_process_block_class
from pyomo.common.collections import ComponentMap
from pyomo.environ import value

from zeoflow.files.parameters import Kind, Parameters, Quantity, positive
from zeoflow.physics.algebra import Value, mean_over_log_mean, safe_divide
from zeoflow.unit_models.core.base import UnitData
from zeoflow.unit_models.core.declarations import Idling, Inlet, Outlet, Regime
from zeoflow.unit_models.core.equations import evaluate
from zeoflow.unit_models.core.starter import Starter
from zeoflow.unit_models.core.streams import Stream
from zeoflow.unit_models.costs.equipment import (
    UnitCost,
)

if TYPE_CHECKING:
    HeatExchanger: Any

_LIQUIDS = (800.0, "assumed", "overall coefficient between two liquids")
_GASES = (150.0, "assumed", "overall coefficient with a gas on one side")
_APPROACH = Kind("K", difference=True)
_NO_TRANSFER = 1e-4  # transfer units
_STARTING_RISE = 60.0  # K, between a stream and the recycle that it meets


def _capacity(inlet: Stream, outlet: Stream) -> Value:
    mean = (inlet.temperature + outlet.temperature) / 2
    return inlet.flow * inlet.fluid.heat_capacity_at(mean, inlet.pressure, inlet.fractions)


@declare_process_block_class("HeatExchanger")
class HeatExchangerData(UnitData):
    """A counter-current exchanger with no change of phase or pressure. `duty` passes from hot to cold.

    Q = U A ΔT_lm is written with the ratio of the end differences taken from the heat capacities. It then
    holds with no area, with equal capacities, and when the "hot" stream is the colder.
    Degree of freedom: `area`.
    """

    PORTS = (
        Inlet("hot_inlet", label="hot side"),
        Inlet("cold_inlet", label="cold side"),
        Outlet("hot_outlet", source="hot_inlet", label="hot side"),
        Outlet("cold_outlet", source="cold_inlet", label="cold side"),
    )
    QUANTITIES = {
        "area": Quantity(Kind("m2"), "Area", "The surface that passes the heat"),
        "duty": Quantity(Kind("W"), "Duty", "The heat passed from the hot side to the cold"),
        "heat_transfer_coefficient": Quantity(
            positive("W/(m2 K)"), "Heat-transfer coefficient", "The overall coefficient U"
        ),
        "hot_approach": Quantity(
            _APPROACH, "Hot-end approach", "The hot inlet's temperature less the cold outlet's"
        ),
        "cold_approach": Quantity(
            _APPROACH, "Cold-end approach", "The hot outlet's temperature less the cold inlet's"
        ),
    }
    DECISIONS = ("area",)
    SYMBOL = "exchanger"
    SIZE = "area"
    HEADLINE = ("duty",)

    def build(self) -> None:
        super().build()
        sides = {}
        for side in ("hot", "cold"):
            inlet = self.inlets[f"{side}_inlet"]
            sides[side] = inlet, self.outlets[f"{side}_outlet"]
            self.pass_through(*sides[side], f"{side}_")
            self.equations.require(f"{side}_pressure", sides[side][1].pressure, inlet.pressure)
        (hot, cooled), (cold, warmed) = sides.values()
        default = _LIQUIDS if hot.fluid.phase == cold.fluid.phase == "liquid" else _GASES
        area = self.add_quantity("area", bounds=(0, None))
        conductance = self.settings.add("heat_transfer_coefficient", *default) * area
        duty = self.add_quantity("duty", warmed.enthalpy_flow - cold.enthalpy_flow, name="heat_duty")
        self.equations.require("energy_balance", hot.enthalpy_flow - cooled.enthalpy_flow, duty)

        ends = {"hot": hot.temperature - warmed.temperature, "cold": cooled.temperature - cold.temperature}
        log_ratio = safe_divide(conductance, _capacity(hot, cooled)) - safe_divide(
            conductance, _capacity(cold, warmed)
        )
        self.equations.require(
            "heat_transfer", duty * mean_over_log_mean(log_ratio), conductance * sum(ends.values()) / 2
        )
        for end, step in ends.items():
            self.add_output(f"{end}_approach", step)

    def cost(self, prices: Parameters) -> UnitCost:
        cost = UnitCost()
        cost.add_exchangers("heat recovery", prices, self.quantity("area"))
        return cost

    def _transfer_unit(self) -> float:
        """The area of one transfer unit."""
        least = min(evaluate(_capacity(inlet, inlet)) for inlet in self.inlets.values())
        return least / float(value(self.settings["heat_transfer_coefficient"]))

    def is_idle(self) -> bool:
        return bool(self.area.value < _NO_TRANSFER * self._transfer_unit())

    def other_regimes(self, wanted: ComponentMap) -> dict[str, Regime]:
        idling = Idling("area", idle=0.0, running=self._transfer_unit() / 2)
        return idling.other_regime(self.area, wanted.get(self.area, (0.0, math.inf)))

    def guess_recycle(self, inlet: Stream, known: Stream) -> None:
        """The recycle is most often the same stream further on, so it starts with the same flow."""
        inlet.copy_values(known)
        rise = _STARTING_RISE if inlet is self.inlets["hot_inlet"] else -_STARTING_RISE
        inlet.state.temperature.set_value(known.state.temperature.value + rise)

    def guess(self, starter: Starter) -> None:
        starter.choose(self.area, 3 * self._transfer_unit())

    def infeasibility_reason(self, wanted: ComponentMap) -> str | None:
        if min(abs(value(self.quantity(f"{end}_approach"))) for end in ("hot", "cold")) < 0.1:
            return "The exchanger is pinched: no outlet can pass the other stream's inlet temperature."
        return None
