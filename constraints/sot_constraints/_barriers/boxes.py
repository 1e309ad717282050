"""Barriers against obstacles taken as boxes."""

import warnings
from collections.abc import Iterable, Mapping, Sequence

import numpy as np

import sot
from sot import checks
from sot.checks import Array
from sot_constraints import _kernels

_MOST_ORDER = 1024


class ObstacleBarrier(sot.Barrier):
    """A base for compiled barriers against obstacles that may move, come and go. Each counts as the
    box around its shape, in its own axes. Its `ignore` has no effect here, and draws a warning."""

    _obstacles: tuple[sot.Obstacle, ...] = ()

    @property
    def obstacles(self) -> tuple[sot.Obstacle, ...]:
        return self._obstacles

    def add(self, *obstacles: sot.Obstacle) -> None:
        """In force from the next tick. Move one with its own `move`."""
        names = {obstacle.name for obstacle in self.obstacles}
        for obstacle in obstacles:
            if not isinstance(obstacle, sot.Obstacle):
                raise sot.SotError(
                    f"An obstacle must be a sot.Obstacle, not {type(obstacle).__name__}."
                )
            if obstacle.name in names:
                raise sot.SotError(f"An obstacle named {obstacle.name!r} has already been added.")
            names.add(obstacle.name)
            if obstacle.ignore:
                message = f"{self.name} keeps off {obstacle.name!r}, whatever that ignores."
                warnings.warn(message, sot.SotWarning, stacklevel=2)
        self._obstacles += obstacles
        self.changed()

    def remove(self, *obstacles: sot.Obstacle) -> None:
        for obstacle in obstacles:
            if obstacle not in self.obstacles:
                raise sot.SotError(f"{obstacle!r} has not been added to {self.name}.")
        self._obstacles = tuple(each for each in self.obstacles if each not in obstacles)
        self.changed()

    def obstacle_parameters(self) -> dict[str, Array]:
        """For its kernel: each box's centre and half-extents, and then each obstacle's motion."""
        ends = np.reshape([obstacle.shape.bounds for obstacle in self.obstacles], (-1, 2, 3))
        boxes = np.hstack([ends.mean(axis=1), np.ptp(ends, axis=1) / 2])
        return {"boxes": boxes} | {
            f"motion {i}": each.motion for i, each in enumerate(self.obstacles)
        }


class SphereBarrier(ObstacleBarrier):
    """Eq. 11: keep spheres, such as toes or wheels, off boxes by a superellipsoid.

    That of the paper lies inside the box. This one is grown by `3 ** (1 / (2 order))` to hold it,
    and h is its `2 order`-th root, scaled to m. It is never more than the true gap.

    Args:
        spheres: For each frame, the radius about its origin, in m.
        order: N. A higher one fits closer and turns more sharply: 16 adds 3.5% to each extent.
    """

    def __init__(
        self,
        spheres: Mapping[str, float],
        obstacles: Iterable[sot.Obstacle] = (),
        *,
        order: int = 16,
        poles: float | Sequence[float] = 10.0,
        margin: float = 0.002,
        slack: float | None = None,
        name: str | None = None,
    ) -> None:
        super().__init__(poles, margin, slack=slack, name=name)
        if not isinstance(spheres, Mapping) or not spheres:
            raise sot.SotError(f"The spheres of {self.name} must be a dict from frames to radii.")
        self._frames, what = list(spheres), f"A radius of {self.name}"
        self._radii = np.array([checks.number(r, what, positive=True) for r in spheres.values()])
        self._order = checks.whole(order, f"The order of {self.name}", 1, _MOST_ORDER)
        self.add(*checks.items(obstacles, f"The obstacles of {self.name}"))

    def kernel(self, robot: sot.Robot) -> sot.Kernel:
        parameters = {"tuning": self.tuning, "radii": self._radii, **self.obstacle_parameters()}
        indices = [self._order, *map(robot.frame_id, self._frames)]
        return sot.Kernel(_kernels.sphere_barrier, indices, parameters)

    def row_name(self, row: int) -> str:
        obstacle, sphere = divmod(row, len(self._frames))
        return f"{self._frames[sphere]} / {self.obstacles[obstacle].name}"
