"""Gas cascades as users try them, each drawn from a seed.

As in drawn_plants.py, a plant is first given by its stage cuts. What that simulation gives is then asked for, so the
second problem is feasible by construction. The permeances are drawn around those of a glassy polymer, and describe none.
"""

from dataclasses import dataclass

import numpy as np
from drawn_plants import COST, Dice
from scipy.optimize import brentq

_GPU = {"H2O": 1200, "H2": 200, "He": 180, "CO2": 100, "H2S": 70, "O2": 20, "Ar": 8, "CO": 5}
_GPU |= {"N2": 3.5, "CH4": 2.8, "C2H6": 1.2, "C3H8": 0.5}
_HIGHEST_CUT = 0.85


@dataclass(frozen=True)
class Duty:
    fast: str
    slow: str
    share: tuple[float, float]  # of the fast gas
    others: dict[str, float]  # the most of each
    pressure: tuple[float, float]  # bar, at the membrane
    is_compressed: bool  # whether the feed arrives at that pressure
    keeps_fast: bool = False  # whether the permeate is the product
    takes_cha: bool = False


DUTIES = {
    "biogas": Duty("CO2", "CH4", (0.3, 0.5), {"N2": 0.03, "O2": 0.008, "H2S": 2e-3, "H2O": 0.02}, (8, 20), False, False, True),
    "natural gas": Duty("CO2", "CH4", (0.04, 0.3), {"N2": 0.05, "C2H6": 0.06, "C3H8": 0.02, "H2O": 5e-4}, (25, 60), True, False, True),
    "hydrogen": Duty("H2", "CH4", (0.3, 0.8), {"N2": 0.1, "CO": 0.03, "C2H6": 0.05, "CO2": 0.01}, (15, 60), True, True),
    "air": Duty("O2", "N2", (0.209, 0.21), {"Ar": 0.0093, "CO2": 4e-4, "H2O": 0.015}, (6, 14), False),
    "flue gas": Duty("CO2", "N2", (0.08, 0.25), {"O2": 0.06, "Ar": 0.009, "H2O": 0.02}, (2, 8), False, True, True),
    "helium": Duty("He", "CH4", (0.005, 0.08), {"N2": 0.25, "CO2": 0.005, "C2H6": 0.04}, (25, 60), True, True),
}  # fmt: skip


@dataclass
class Case:
    family: str
    flowsheet: dict
    question: str  # what the second problem asks for
    purity: str  # the path of the product's main impurity
    recovery: str  # that of the share of the valuable gas which the product has
    last: str  # the stage that makes the product


def _composition(dice, duty):
    names = dice.random.permutation(list(duty.others))[: dice.random.integers(1, len(duty.others) + 1)]
    fractions = {
        str(name): duty.others[name] * dice.pick(dice.even(0.3, 1), dice.log(0.01, 1)) for name in names
    }
    fractions[duty.fast] = dice.even(*duty.share)
    return fractions | {duty.slow: 1 - sum(fractions.values())}


def _membrane(dice, duty, names):
    """A membrane, and roughly its permeances."""
    if duty.takes_cha and set(names) <= {"CO2", "CH4", "N2", "O2", "H2O"} and dice.pick(True, False):
        return "cha", {name: {"CO2": 100, "H2O": 100, "CH4": 1}.get(name, 4) for name in names}
    level = dice.log(0.3, 5)
    permeances = {name: level * _GPU[name] * dice.log(0.7, 1.4) for name in names}
    module = {
        "area": "100 m2",
        "diameter": "200 um",
        "length": "1 m",
        "price": f"{dice.log(2e3, 3e4):.0f} USD",
    }
    return {
        "permeance": {name: f"{q:.3g} GPU" for name, q in permeances.items()},
        "module": module,
    }, permeances


def _cross_flow(x, permeances, ratio, fast, passed):
    """Ideal cross-flow, until the share `passed` of the fast gas has permeated. Returns the cut and both outlets."""
    flows = x.copy()
    while flows[fast] > (1 - passed) * x[fast] and flows.sum() > 1 - _HIGHEST_CUT:
        drive = permeances * flows / flows.sum()
        total = brentq(
            lambda j, drive=drive: np.sum(drive / (j + permeances / ratio)) - 1, 1e-12, drive.sum()
        )
        y = drive / (total + permeances / ratio)
        flows = flows * np.exp(-y / flows * min(0.05 * flows[fast] / y[fast], 0.02 * flows.sum()))
    return 1 - flows.sum(), flows / flows.sum(), (x - flows) / (1 - flows.sum())


class _Cascade:
    """A feed stage, with stripping stages on its retentate and enriching stages on its recompressed permeate."""

    def __init__(self, dice, duty):
        self.dice, self.duty = dice, duty
        self.fractions = _composition(dice, duty)
        self.membrane, permeances = _membrane(dice, duty, list(self.fractions))
        self.permeances = np.array(list(permeances.values()))
        self.pressure = dice.log(*duty.pressure)
        self.units, self.specs = {}, {}

    def compress(self, name, inlet, stages=None):
        stages = stages or (3 if self.pressure > 20 else 2)
        self.units[name] = {"type": "compressor", "stages": stages, "inlet": inlet, "outlet": f"{name}_out"}
        self.specs[f"{name}_out.pressure"] = f"{self.pressure} bar"
        return f"{name}_out"

    def mix(self, name, inlets):
        if len(inlets) == 1:
            return inlets[0]
        self.units[name] = {"type": "mixer", "inlets": inlets, "outlet": f"{name}_out"}
        return f"{name}_out"

    def sweep(self, name):
        """A little of the stage's own retentate is let down behind it."""
        outlets = [f"{name}_retentate", f"{name}_drawn"]
        self.units[f"{name}_splitter"] = {"type": "splitter", "inlet": f"{name}_end", "outlets": outlets}
        self.units[f"{name}_valve"] = {"type": "valve", "inlet": outlets[1], "outlet": f"{name}_sweep"}
        self.units[name] |= {"retentate": f"{name}_end", "sweep": f"{name}_sweep", "flow_pattern": "counter"}
        self.specs[f"{name}_splitter.split_fraction.{outlets[1]}"] = self.dice.log(0.003, 0.05)
        self.specs[f"{name}_sweep.pressure"] = "1 bar"

    def stage(self, name, x, passed, may_sweep=False):
        """Its inlet is named later. Returns the estimated retentate and permeate, and the permeate's stream at 1 bar."""
        dice, behind, leaving = self.dice, 1.0, f"{name}_permeate"
        self.units[name] = {
            "type": "gas_membrane",
            "membrane": self.membrane,
            "retentate": f"{name}_retentate",
            "permeate": leaving,
            "flow_pattern": "cross"
            if self.membrane == "cha"
            else dice.pick("cross", "counter", "counter", "co"),
            "isothermal": dice.pick(True, False),
            "permeate_pressure_drop": dice.pick(False, False, False, True),
        }
        if may_sweep and self.membrane != "cha" and dice.pick(False, False, True):
            self.sweep(name)
        elif self.pressure < 20 and dice.pick(False, self.pressure < 6, True):
            behind, leaving = dice.log(0.15, 0.6), f"{name}_pumped"
            self.units[f"{name}_vacuum"] = {
                "type": "vacuum_pump",
                "inlet": f"{name}_permeate",
                "outlet": leaving,
            }
            self.specs[f"{leaving}.pressure"] = "1 bar"
        fast = list(self.fractions).index(self.duty.fast)
        cut, retentate, permeate = _cross_flow(x, self.permeances, self.pressure / behind, fast, passed)
        self.specs |= {f"{name}.stage_cut": float(cut), f"{name}_permeate.pressure": f"{behind} bar"}
        return retentate, permeate, leaving


def draw_hard(seed):
    dice = Dice([seed, 1])
    family = list(DUTIES)[seed % len(DUTIES)]
    duty = DUTIES[family]
    plant, count = _Cascade(dice, duty), dice.pick(1, 2, 2, 2, 3, 3, 4)
    main = dice.random.integers(count // 2, count) if count > 1 else 0
    enriching = main if duty.keeps_fast else count - 1 - main
    stripping = count - 1 - enriching
    # The share of the fast gas that is left in the last retentate.
    left = dice.log(0.03, 0.3) if duty.keeps_fast else dice.log(5e-5, 0.04) / plant.fractions[duty.fast]
    passed = 1 - min(left, 0.5) ** (1 / (1 + stripping))

    x = np.array(list(plant.fractions.values()))
    retained, x, rich = plant.stage("s1", x, passed, not (stripping or duty.keeps_fast))
    lean, low, high = "s1_retentate", [], {"s1": []}
    for number in range(1, stripping + 1):
        name = f"strip{number}"
        retained, _, permeate = plant.stage(name, retained, passed, number == stripping)
        plant.units[name]["inlet"], lean = lean, f"{name}_retentate"
        low.append(permeate)
    before = "s1"
    for number in range(1, enriching + 1):
        name = f"enrich{number}"
        high[name] = [plant.compress(f"{name}_compressor", rich)]
        _, x, rich = plant.stage(name, x, dice.even(0.7, 0.95))
        high[before].append(f"{name}_retentate")
        before = name
    if (low or enriching) and dice.pick(False, False, False, True):
        loop = low or high["s1"]
        plant.units["purge"] = {"type": "splitter", "inlet": loop[-1], "outlets": ["returned", "purged"]}
        plant.specs["purge.split_fraction.purged"], loop[-1] = dice.even(0.02, 0.3), "returned"
    if duty.is_compressed:
        high["s1"] = [
            "feed",
            *high["s1"],
            *([plant.compress("recycler", plant.mix("suction", low))] if low else []),
        ]
    else:
        high["s1"].insert(0, plant.compress("compressor", plant.mix("suction", ["feed", *low])))
    for name, inlets in high.items():
        plant.units[name]["inlet"] = plant.mix(f"{name}_mixer", inlets)

    product, kept, impurity = (
        (rich, duty.fast, duty.slow) if duty.keeps_fast else (lean, duty.slow, duty.fast)
    )
    feed = {
        "flow": f"{dice.log(300, 3e4) * (5 if duty.is_compressed else 1):.0f} Nm3/h",
        "temperature": f"{dice.even(25, 50):.1f} degC",
        "pressure": f"{plant.pressure if duty.is_compressed else 1} bar",
        "mole_fraction": plant.fractions,
    }
    table = {
        "properties": dice.pick("real_gas", "real_gas", "ideal_gas"),
        "product": product,
        "feeds": {"feed": feed},
        "units": plant.units,
        "specs": plant.specs,
    }
    last = before if duty.keeps_fast else lean.removesuffix("_retentate")
    question = dice.pick("areas", "purity", "optimum", "optimum", "optimum")
    return Case(
        family, table, question, f"{product}.mole_fraction.{impurity}", f"{product}.recovery.{kept}", last
    )


def asked_again(case, result):
    """The flowsheet that asks for a result's own figures."""
    table, specs = case.flowsheet, dict(case.flowsheet["specs"])
    stages = [name for name, unit in table["units"].items() if "membrane" in unit]
    for name in stages:
        del specs[f"{name}.stage_cut"]
        if case.question == "areas" or (case.question == "purity" and name != case.last):
            specs[f"{name}.area"] = f"{result[f'{name}.area']!r} m2"
    if case.question == "purity":
        specs[case.purity] = result[case.purity]
    if case.question != "optimum":
        return table | {"specs": specs}
    specs[case.purity] = {"max": max(1.001 * result[case.purity], 5e-5)}
    specs[case.recovery] = {"min": result[case.recovery] - 0.02 * (1 - result[case.recovery])}
    # The areas and the splits have no bounds, and the pressures have one.
    for name, unit in table["units"].items():
        if unit["type"] == "compressor":
            specs[f"{unit['outlet']}.pressure"] = {"max": f"{max(DUTIES[case.family].pressure[1], 30)} bar"}
        elif unit["type"] == "vacuum_pump":
            specs[f"{unit['inlet']}.pressure"] = {"min": "0.05 bar"}
        elif unit["type"] == "splitter":
            del specs[f"{name}.split_fraction.{unit['outlets'][1]}"]
    return table | {"specs": specs, "minimize": COST}
