"""What Pyomo's suffixes tell Ipopt: scaling factors, and the multipliers of a warm start."""

from dataclasses import replace

import numpy as np
from pyomo.core import Suffix
from pyomo.core.base.block import BlockData
from pyomo.core.base.component import ComponentData
from pyomo.core.base.suffix import SuffixFinder

from zeoflow.solver.ipopt import Outcome, at_start
from zeoflow.solver.nlp import Array, CompiledNLP
from zeoflow.solver.scaled import Posed, sense


def scaling_factors(program: CompiledNLP) -> dict[int, float]:
    """By the component's id."""
    variables = [program.inputs[column] for column in program.unfixed()]
    objectives = [] if program.objective is None else [program.objective]
    finder = SuffixFinder("scaling_factor")
    factors = {id(part): finder.find(part) for part in (*variables, *program.constraints, *objectives)}
    return {key: float(factor) for key, factor in factors.items() if factor}


def warm_start(model: BlockData, program: CompiledNLP) -> Outcome:
    """The multipliers that the model exports, which have AMPL's signs."""

    def read(name: str, parts: list[ComponentData]) -> Array:
        suffix = model.component(name)
        if not (isinstance(suffix, Suffix) and suffix.active and suffix.export_enabled()):
            return np.zeros(len(parts))
        return sense(program) * np.array([suffix.get(part, 0.0) for part in parts], dtype=float)

    return replace(
        at_start(Posed(program), 0, ""),
        multipliers=-read("dual", program.constraints),
        lower_multipliers=read("ipopt_zL_in", program.inputs),
        upper_multipliers=-read("ipopt_zU_in", program.inputs),
    )
