"""Pyomo to Ipopt, with derivatives from CasADi.

Importing this package registers the Pyomo solver name "zeoflow", and changes nothing else.
"""

from zeoflow.solver.plugin import IpoptSolver, use_as_idaes_default

__all__ = ["IpoptSolver", "use_as_idaes_default"]
