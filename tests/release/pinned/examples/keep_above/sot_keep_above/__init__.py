"""A whole plugin: one constraint in Python, its kernel for exports, and the hook that offers it."""

from pathlib import Path

import numpy as np

import sot


class KeepAbove(sot.Constraint):
    """Keep a frame above a height: z' >= -gain (z - height), in m/s."""

    def __init__(self, frame: str, height: float, gain: float = 10.0) -> None:
        self.frame, self.height, self.gain = frame, height, gain

    def rows(self, state: sot.State) -> sot.Rows:
        clearance = state.position(self.frame)[2] - self.height
        vertical = state.jacobian(self.frame)[2]
        return sot.Rows(vertical, lower=-self.gain * clearance, clearance=clearance)

    def exported(self, robot: sot.Robot) -> sot.Kernel:
        """Optional. Installing needs no compiler; an export's self-test holds the C to `rows`."""
        source = sot.KernelSource("keep_above", Path(__file__).with_name("kernel"))
        parameters = {"height": np.array(self.height), "gain": np.array(self.gain)}
        return sot.Kernel(source, [robot.frame_id(self.frame)], parameters)


@sot.plugins.hook
def sot_constraints() -> dict[str, type[sot.Constraint]]:
    return {"keep_above": KeepAbove}
