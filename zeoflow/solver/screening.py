"""Refuses a model that Ipopt would solve only by leaving a part of it out."""

import math

from pyomo.core import Block, Constraint, Objective, Suffix
from pyomo.core.base.block import BlockData
from pyomo.core.base.component import ActiveComponent

from zeoflow.solver.nlp import CompiledNLP

_LOGICAL = "Ipopt is continuous, so fix the choice or use a mixed-integer solver."
_MENDS = {
    "Arc": "Apply the transformation 'network.expand_arcs' first.",
    "Complementarity": "Apply a transformation such as 'mpec.simple_nonlinear' first.",
    "DerivativeVar": "Apply a transformation such as 'dae.finite_difference' first.",
    **dict.fromkeys(("Disjunct", "Disjunction", "LogicalConstraint", "SOSConstraint"), _LOGICAL),
}


def check_components(model: BlockData) -> None:
    if not isinstance(model, BlockData):
        raise TypeError(f"The solver 'zeoflow' takes a model of pyomo.environ, not {type(model).__name__}.")
    if not model.parent_component().is_constructed():
        raise ValueError(f"{model.name} is abstract. Solve the model that create_instance() gives.")
    if not model.active:
        raise ValueError(f"{model.name} is deactivated, which leaves nothing to solve. Activate it first.")
    for kind in model.collect_ctypes(active=True) - {Block, Constraint, Objective, Suffix}:
        if issubclass(kind, ActiveComponent) or kind.__name__ in _MENDS:
            for part in model.component_data_objects(kind, active=True):
                mend = _MENDS.get(kind.__name__, "Transform or deactivate it.")
                raise ValueError(f"Ipopt cannot take the {kind.__name__} {part.name}. {mend}")
    for suffix in model.component_objects(Suffix, active=True):
        if suffix.local_name == "sosno" and suffix.export_enabled() and len(suffix):
            raise ValueError(f"Ipopt cannot take the SOS constraints in {suffix.name}. {_LOGICAL}")


def check_inputs(program: CompiledNLP) -> None:
    for item, is_variable in zip(program.inputs, program.is_variable):
        value = item.value
        if is_variable and not item.fixed:
            if not item.is_continuous():
                raise ValueError(f"{item.name} is discrete, and Ipopt is not. Fix it or relax it.")
            if value is not None and not math.isfinite(value):
                raise ValueError(f"{item.name} starts at {value}. Give it a number, or None.")
        elif value is None or math.isnan(value):
            raise ValueError(f"{item.name} is fixed at {value}. Give it a number.")


def fixed_out_of_bounds(program: CompiledNLP) -> str:
    """Why the model is infeasible, if a fixed variable makes it so. The margin is that of Pyomo's NL writer."""
    for item, is_variable in zip(program.inputs, program.is_variable):
        if is_variable and item.fixed:
            lower, upper = item.bounds
            if (lower is not None and item.value < lower - 1e-8) or (
                upper is not None and item.value > upper + 1e-8
            ):
                return f"{item.name} is fixed at {item.value}, outside its bounds {item.bounds}."
    return ""
