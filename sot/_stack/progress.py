"""Whether a task gets anywhere, and what is in its way."""

from collections.abc import Iterable
from typing import NamedTuple, Self

from sot._plan.entry import Entry
from sot._plan.plan import Plan

# In the order of sot_progress and of sot_bound_kind.
_STATES = ("met", "moving", "blocked")
_BOUNDS = ("", "position_limit", "locked")


class Blocker(str):
    """The name of a joint, constraint or task that is in a task's way, or of another cause.

    Attributes:
        kind: position_limit or locked for a joint; constraint; level, for a task that ranks no
            lower; keep_direction; singularity, as at the end of the robot's reach; or confinement,
            where the task's own `joints` can do no more.
        row: The row of that constraint or task that is pressed hardest, such as a pair of shapes.
    """

    kind: str
    row: str

    def __new__(cls, name: str, kind: str = "", row: str = "") -> Self:
        blocker = super().__new__(cls, name)
        blocker.kind, blocker.row = kind, row
        return blocker

    def __repr__(self) -> str:
        return f"<{self.describe()}>"

    def describe(self) -> str:
        """In words, such as "the position limit of 'elbow'"."""
        name, at = str(self), self.row and f" at {self.row}"
        return {
            "position_limit": f"the position limit of {name!r}",
            "locked": f"the locked joint {name!r}",
            "constraint": f"the constraint {name}{at}",
            "level": f"the level of {name}{at}",
            "keep_direction": f"the {name}",
            "confinement": "its confinement to some joints",
        }.get(self.kind, "a singularity")


class Progress(NamedTuple):
    """How a task did at the last tick.

    Attributes:
        state: "met", "moving" or "blocked".
        by: What blocks it; empty unless it is blocked.
    """

    state: str
    by: tuple[Blocker, ...] = ()

    def __str__(self) -> str:
        names = ", ".join(blocker.describe() for blocker in self.by)
        return self.state + (names and f" by {names}")

    @classmethod
    def of(
        cls,
        code: int,
        joints: Iterable[tuple[str, int]],
        parts: Iterable[Blocker],
        is_confined: bool,
    ) -> Self:
        """From what `sot/kernel/sot_progress.h` gives, with each variable's joint and bound."""
        if _STATES[code] != "blocked":
            return cls(_STATES[code])
        by = [Blocker(name, _BOUNDS[kind]) for name, kind in dict.fromkeys(joints) if kind]
        by += parts
        if all(each.kind == "keep_direction" for each in by):  # its joints can do no more
            end = "confinement" if is_confined else "singularity"
            by.insert(0, Blocker(end, end))
        return cls("blocked", tuple(by))


def progress_of(plan: Plan, entry: Entry, tolerance: float) -> Progress:
    assert plan.robot
    code, bounds, rows = plan.native.progress(plan.entries.index(entry), tolerance)
    names = (joint.name for joint in plan.robot.joints.values() for _ in range(joint.nv))
    parts = (
        Blocker(other.name, other.blocker_kind, other.part.row_name(row - 1))
        for other, row in zip(plan.entries, rows, strict=True)
        if row
    )
    return Progress.of(code, zip(names, bounds, strict=True), parts, entry.columns is not None)
