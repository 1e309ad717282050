"""Things in the robot's way."""

import copy
import itertools
from collections.abc import Iterable
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from sot import checks
from sot._copies import array_copy, pose_copy
from sot._edits import Vetted
from sot.checks import Array
from sot.collision._shape import Shape

_numbers = itertools.count(1)
_ADVICE = "Call the obstacle's move(), or assign its pose or its velocity."


class Obstacle(Vetted):
    """A convex shape in the world.

    Args:
        shape: A `Shape`, or a coal primitive or mesh. A mesh counts as its convex hull.
        pose: A `pin.SE3`, a 4x4, or a position in m.
        velocity: See `move`.
        ignore: Links or SRDF groups that may touch it, such as the feet for a floor.
    """

    def __init__(
        self,
        shape: Any,
        pose: Any = (0.0, 0.0, 0.0),
        velocity: ArrayLike | None = None,
        *,
        name: str | None = None,
        ignore: str | Iterable[str] = (),
    ) -> None:
        self.name = str(name or f"obstacle {next(_numbers)}")
        self._shape = Shape.of(shape)
        self._ignore = tuple(checks.items(ignore, f"What {self.name!r} ignores"))
        self._motion = np.zeros(22)  # pose, then velocity; kernels read it in place
        self.move(pose, velocity)

    def __repr__(self) -> str:
        return f"<Obstacle {self.name!r}>"

    def __copy__(self) -> "Obstacle":
        return Obstacle(self._shape, self.pose, self.velocity, ignore=self._ignore)

    @property
    def shape(self) -> Shape:
        """In its own axes. It cannot be changed."""
        return self._shape

    @property
    def pose(self) -> Any:
        """A copy, as a `pin.SE3`. Assigning to it keeps the velocity."""
        return pose_copy(self._motion[:16].reshape(4, 4), _ADVICE)

    @pose.setter
    def pose(self, pose: Any) -> None:
        self.move(pose, self._motion[16:])

    @property
    def velocity(self) -> Array:
        """A copy: linear in m/s, then angular in rad/s, in the world's axes."""
        return array_copy(self._motion[16:], _ADVICE)

    @velocity.setter
    def velocity(self, velocity: ArrayLike | None) -> None:
        self.move(self._motion[:16].reshape(4, 4), velocity)

    @property
    def motion(self) -> Array:
        """For a kernel, which reads it in place: the pose (4x4), then the velocity (6)."""
        motion = self._motion.view(_Motion)
        motion.obstacle = self
        return motion

    @property
    def ignore(self) -> tuple[str, ...]:
        return self._ignore

    def move(self, pose: Any, velocity: ArrayLike | None = None) -> None:
        """Say where it is now. Call it at each tick while it moves: it does not move by itself.

        `velocity` lets the robot give way in time: linear in m/s (3), or that and angular in
        rad/s (6), in the world's axes. With none it is at rest.
        """
        what, matrix = f"The pose of {self.name!r}", np.eye(4)
        if checks.is_pose(pose, what):
            checks.pose(pose, what, matrix)
        else:
            matrix[:3, 3] = checks.array(pose, (3,), what)
        what, twist = f"The velocity of {self.name!r}", np.zeros(6)
        if velocity is not None:
            given = checks.array(velocity, (None,), what)
            twist[: len(given)] = given if len(given) == 3 else checks.reals(given, (6,), what)
        self._motion[:] = np.append(matrix, twist)


class _Motion(np.ndarray):
    """A window on an obstacle's motion that knows whose it is, for exports and for copies."""

    obstacle: Obstacle | None = None  # an array that is derived from it has none

    def __reduce_ex__(self, protocol: Any) -> Any:
        plain = self.view(np.ndarray)
        return (getattr, (self.obstacle, "motion")) if self.obstacle else plain.__reduce_ex__(2)

    def __deepcopy__(self, memo: Any) -> Any:
        return copy.deepcopy(self.obstacle, memo).motion if self.obstacle else np.array(self)
