"""For tasks and barriers written in CasADi, which is the `casadi` extra."""

from sot._symbolic.c_source import kernel_source
from sot._symbolic.expressions import Compiled, Parametric, casadi, column
from sot._symbolic.kinematics import SymbolicState

__all__ = ["Compiled", "Parametric", "SymbolicState", "casadi", "column", "kernel_source"]
