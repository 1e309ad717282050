"""The part that keeps a task's direction: see `sot/kernel/sot_speed.h`."""

from sot import _native
from sot._model.robot import Robot
from sot._parts.options import RowOptions
from sot._parts.part import Part
from sot._parts.rows import Kernel


class Rail(Part):
    def __init__(self, task: Part, row_count: int) -> None:
        self.task, self.row_count = task, row_count
        self.name = f"keep_direction of {task.name}"
        task.watch(self)

    def kernel(self, robot: Robot) -> Kernel:
        return Kernel(_native.rail, [self.row_count], {})

    def row_options(self, robot: Robot) -> RowOptions:
        return RowOptions(self.task.row_options(robot).damping)
