"""Whole-body robot control with strictly prioritised tasks."""

from pkgutil import extend_path
from typing import TYPE_CHECKING

# In a checkout's root this folder hides the installed one, which holds the compiled module.
__path__ = extend_path(__path__, __name__)

from sot import blueprint, checks, collision, plan, plugins, symbolic, testing
from sot._errors import SotError, SotWarning
from sot._ik import IkResult, solve_ik
from sot._loop.driver import Command, Driver, Imu, Reading
from sot._loop.joint_pd import JointPD
from sot._loop.loop import Loop, run
from sot._loop.report import Report, Stopped, Tick
from sot._loop.sequencer import Blocked, Converged, Sequencer
from sot._model.joints import Joint, Limits, Mimic
from sot._model.robot import Robot
from sot._model.state import State
from sot._parts.barrier import Barrier, Safety
from sot._parts.options import RowOptions, SpeedLimit
from sot._parts.part import Constraint, Task
from sot._parts.rows import Kernel, KernelSource, RowKind, Rows
from sot._parts.system import LieDerivatives, System, SystemBarrier
from sot._plan.variables import Mode
from sot._poses import pose
from sot._problem import Level, Problem, Solution, Solver
from sot._safety.filter import SafetyFilter
from sot._safety.layer import TorqueLayer
from sot._safety.result import Filtered
from sot._solvers.hierarchy import solve_hierarchy
from sot._stack.progress import Blocker, Progress
from sot._stack.stack import Stack
from sot._stack.step import Status, Step, Violation
from sot.collision import Obstacle, Shape, collision_model

# These two are a plugin's, which is imported only when one of them is asked for.
if TYPE_CHECKING:
    from sot_monitor import Monitor, Recording
else:

    def __getattr__(name: str) -> type:
        if name not in ("Monitor", "Recording"):
            raise AttributeError(f"module 'sot' has no attribute {name!r}")
        return getattr(__import__("sot_monitor"), name)

    def __dir__() -> list[str]:
        return sorted({*globals(), *__all__})


__version__ = "0.1.0"

__all__ = [
    "Barrier",
    "Blocked",
    "Blocker",
    "Command",
    "Constraint",
    "Converged",
    "Driver",
    "Filtered",
    "IkResult",
    "Imu",
    "Joint",
    "JointPD",
    "Kernel",
    "KernelSource",
    "Level",
    "LieDerivatives",
    "Limits",
    "Loop",
    "Mimic",
    "Mode",
    "Monitor",
    "Obstacle",
    "Problem",
    "Progress",
    "Reading",
    "Recording",
    "Report",
    "Robot",
    "RowKind",
    "RowOptions",
    "Rows",
    "Safety",
    "SafetyFilter",
    "Sequencer",
    "Shape",
    "Solution",
    "Solver",
    "SotError",
    "SotWarning",
    "SpeedLimit",
    "Stack",
    "State",
    "Status",
    "Step",
    "Stopped",
    "System",
    "SystemBarrier",
    "Task",
    "Tick",
    "TorqueLayer",
    "Violation",
    "blueprint",
    "checks",
    "collision",
    "collision_model",
    "plan",
    "plugins",
    "pose",
    "run",
    "solve_hierarchy",
    "solve_ik",
    "symbolic",
    "testing",
]
