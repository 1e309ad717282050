"""Any controller as dependency-free ANSI C, from the very kernels that Python runs."""

from sot_codegen._export import export
from sot_codegen._load import load

__all__ = ["export", "load"]
