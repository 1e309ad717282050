"""A whole plugin: one constraint in pure Python, and the hook that offers it."""

import sot


class KeepAbove(sot.Constraint):
    """Keep a frame above a height: z' >= -gain (z - height), in m/s."""

    def __init__(self, frame: str, height: float, gain: float = 10.0) -> None:
        self.frame, self.height, self.gain = frame, height, gain

    def rows(self, state: sot.State) -> sot.Rows:
        clearance = state.position(self.frame)[2] - self.height
        vertical = state.jacobian(self.frame)[2]
        return sot.Rows(vertical, lower=-self.gain * clearance, clearance=clearance)


@sot.plugins.hook
def sot_constraints() -> dict[str, type[sot.Constraint]]:
    return {"keep_above": KeepAbove}
