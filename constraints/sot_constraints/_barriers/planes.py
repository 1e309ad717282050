"""Barriers that keep points within half-spaces: eq. 12-13, and the floor."""

from collections.abc import Iterable, Mapping, Sequence

import numpy as np
import pinocchio as pin
from numpy.typing import ArrayLike

import sot
from sot import checks
from sot_constraints import _kernels
from sot_constraints._polygon import edges_of, has_room

_WORLD, _CENTRE_OF_MASS = -1, -2  # in place of a frame's index
_MOST_EDGES = 1000


class _PlaneBarrier(sot.Barrier):
    """`h = normal . (point - origin) - offset`, in m. A point of `None` is the centre of mass."""

    def _lay_out(self, points: Sequence[str | None], planes_each: int) -> None:
        if not points:
            raise sot.SotError(f"{self.name} needs at least one frame.")
        self._points = list(points)
        self._planes = np.zeros((len(points), planes_each, 4))
        self._planes[..., 3] = -np.inf

    def kernel(self, robot: sot.Robot) -> sot.Kernel:
        indices = [*self._reference(robot), *(self._index(robot, point) for point in self._points)]
        return sot.Kernel(
            _kernels.plane_barrier, indices, {"tuning": self.tuning, "planes": self._planes}
        )

    def _reference(self, robot: sot.Robot) -> tuple[int, int]:
        """The origin, and the frame whose axes the normals are in."""
        return _WORLD, _WORLD

    def _index(self, robot: sot.Robot, point: str | None) -> int:
        if point is None and not pin.computeTotalMass(robot.model) > 0:
            raise sot.SotError(f"{self.name} needs masses, and robot {robot.name!r} moves none.")
        return _CENTRE_OF_MASS if point is None else robot.frame_id(point)


class FloorBarrier(_PlaneBarrier):
    """Keep frames above a height: `h = z - height`, in m. The rest is as for any `sot.Barrier`."""

    def __init__(
        self,
        frames: str | Iterable[str],
        height: ArrayLike = 0.0,
        *,
        poles: float | Sequence[float] = 10.0,
        margin: float = 0.002,
        slack: float | None = None,
        name: str | None = None,
    ) -> None:
        super().__init__(poles, margin, slack=slack, name=name)
        self._lay_out(checks.items(frames, f"The frames of {self.name}"), 1)
        self._planes[..., 2] = 1.0
        self.move(height)

    def move(self, height: ArrayLike) -> None:
        """One height, or one for each frame; minus infinity is no floor. Also while running."""
        heights = checks.array(height, None, what := f"The height of {self.name}", infinite=True)
        if (heights == np.inf).any():
            raise sot.SotError(f"{what} must not be infinite upwards.")
        self._planes[:, 0, 3] = (
            checks.reals(heights, (len(self._points),), what) if heights.ndim else heights
        )

    def row_name(self, row: int) -> str:
        return str(self._points[row])


class FootholdBarrier(_PlaneBarrier):
    """Eq. 12: keep a frame over a convex polygon, and draw it in if it is outside. It crosses the
    edge in a finite time only with a positive margin.

    Args:
        frame: `None` for the centre of mass, which makes this static balance.
        points: n x 2 (or n x 3, heights ignored), in m; the polygon is their convex hull. With none
            it starts released.
        max_edges: The most that a later `move` may need.
    """

    def __init__(
        self,
        frame: str | None,
        points: ArrayLike | None = None,
        *,
        max_edges: int = 8,
        poles: float | Sequence[float] = 10.0,
        margin: float = 0.005,
        slack: float | None = None,
        name: str | None = None,
    ) -> None:
        self.frame = frame
        super().__init__(poles, margin, slack=slack, name=name)
        spare = checks.whole(max_edges, f"max_edges of {self.name}", 3, _MOST_EDGES)
        self._lay_out(
            [frame], spare if points is None else max(spare, len(edges_of(points, self.name)))
        )
        if points is not None:
            self.move(points)

    def move(self, points: ArrayLike) -> None:
        """Change the polygon, also while running."""
        edges, planes = edges_of(points, self.name), self._planes[0]
        if len(edges) > len(planes):
            raise sot.SotError(f"{self.name} would have {len(edges)} edges: raise its max_edges.")
        if self.margin > 0 and not has_room(edges, self.margin):
            raise sot.SotError(f"A margin of {self.margin:g} m leaves nothing of {self.name}.")
        self.release()
        planes[: len(edges), :2], planes[: len(edges), 3] = -edges[:, :2], edges[:, 2]

    def kernel(self, robot: sot.Robot) -> sot.Kernel:
        self._points = [self.frame]
        return super().kernel(robot)

    def release(self) -> None:
        """Let the frame go anywhere, as while a foot is lifted, until the next `move`."""
        self._planes[..., 3] = -np.inf

    def row_name(self, row: int) -> str:
        return f"edge {row}"


class StabilityBarrier(_PlaneBarrier):
    """Eq. 13: keep the body between its feet, by bounding each foot's offset from it.

    It is a proxy for static balance, and knows nothing of contact.

    Args:
        body: A frame, or `None` for the centre of mass.
        feet: For each foot's frame, the least and most that it may be ahead of the body, in m.
        direction: Which way is ahead.
        axes: The frame that `direction` is in; by default the world.
    """

    def __init__(
        self,
        body: str | None,
        feet: Mapping[str, tuple[float, float]],
        direction: ArrayLike = (1.0, 0.0, 0.0),
        *,
        axes: str | None = None,
        poles: float | Sequence[float] = 10.0,
        margin: float = 0.002,
        slack: float | None = None,
        name: str | None = None,
    ) -> None:
        super().__init__(poles, margin, slack=slack, name=name)
        if not isinstance(feet, Mapping):
            raise sot.SotError(f"The feet of {self.name} must be a dict from frames to ranges.")
        self._body, self._axes = body, axes
        self._lay_out(list(feet), 2)
        ahead = checks.direction(direction, f"The direction of {self.name}")
        self._planes[..., :3] = ahead, -ahead
        for foot, ends in feet.items():
            self.move(foot, ends)

    def move(self, foot: str, ends: tuple[float, float]) -> None:
        """Change a foot's range, also while running. An infinite end is open."""
        if foot not in self._points:
            raise checks.unknown(self.name, "foot", foot, map(str, self._points))
        least, most = checks.array(
            ends, (2,), what := f"The range of {foot!r} in {self.name}", infinite=True
        )
        if least == np.inf or most == -np.inf or not least + self.margin <= most - self.margin:
            raise sot.SotError(f"{what} is empty within its margin: {least:g} to {most:g}.")
        self._planes[self._points.index(foot), :, 3] = least, -most

    def row_name(self, row: int) -> str:
        return f"{self._points[row // 2]} {('behind', 'ahead')[row % 2]}"

    def _reference(self, robot: sot.Robot) -> tuple[int, int]:
        return self._index(robot, self._body), _WORLD if self._axes is None else robot.frame_id(
            self._axes
        )
