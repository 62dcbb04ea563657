"""Drawing a vacuum."""

from typing import TYPE_CHECKING, Any

from idaes.core import declare_process_block_class

from zeoflow.files.parameters import Kind, Quantity
from zeoflow.unit_models.compressor import CompressorData, rated_temperature

if TYPE_CHECKING:
    VacuumPump: Any


@declare_process_block_class("VacuumPump")
class VacuumPumpData(CompressorData):
    """A compressor's equations, for a machine that is bought by its suction. Degree of freedom: the outlet's pressure."""

    QUANTITIES = {
        "capacity": Quantity(Kind("m3/s"), "Capacity", "The suction volume that is bought"),
        "rated_power": Quantity(Kind("W"), "Rated power", "The shaft power that is bought"),
        **rated_temperature("200 degC", "assumed", "a dry screw pump with a cooled jacket"),
    }
    SYMBOL = "vacuum_pump"
    SERVICE = "vacuum"
    ITEM = "vacuum pumps"
    POWER_SIZE, SUCTION_SIZE = "rated_power", "capacity"
    VACUUM_ENDS = 1.2e5

    def usual_pressure(self, inlet_pressure: float) -> float:
        return max(1e5, inlet_pressure)
