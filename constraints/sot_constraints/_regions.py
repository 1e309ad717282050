"""A point of the robot kept in a convex region of the world."""

from typing import Any

import numpy as np
import pinocchio as pin
from numpy.typing import ArrayLike

import sot
from sot import checks
from sot.checks import Array
from sot_constraints import _kernels
from sot_constraints._polygon import edges_of, has_room

_MOST_EDGES = 1000


class _Region(sot.Constraint):
    """For each face, with h the distance inside it in m: `h' >= -gain * h`."""

    def __init__(
        self, frame: str | None, faces: int, gain: float, return_speed: float, name: str | None
    ) -> None:
        self._frame = frame
        self.name = name
        self._planes = np.zeros((faces, 4))
        self._gain = np.array(checks.number(gain, f"The gain of {self.name}", positive=True))
        speed = checks.number(return_speed, f"The return speed of {self.name}", positive=True)
        self._return_speed = np.array(speed)

    @property
    def frame(self) -> str | None:
        return self._frame

    def kernel(self, robot: sot.Robot) -> sot.Kernel:
        indices = [] if isinstance(self, ComInPolygon) else [robot.frame_id(str(self._frame))]
        parameters = {
            "planes": self._planes,
            "gain": self._gain,
            "return_speed": self._return_speed,
        }
        return sot.Kernel(_kernels.region, indices, parameters)

    def _set_faces(self, normals: Array, offsets: Array) -> None:
        """Inside is `normal . p >= offset`. An offset of minus infinity is no face."""
        planes = np.zeros_like(self._planes)
        planes[:, 3] = -np.inf
        planes[: len(offsets)] = np.column_stack([normals, offsets])
        self._planes[...] = planes


class FrameInHalfSpace(_Region):
    """Keep a frame's origin on the side of a plane that its normal points to.

    Args:
        normal: In the world; its length does not matter.
        point: Any point of the plane, in m.
        gain: In 1/s: the origin closes the gap to the plane no faster than this rate.
        return_speed: In m/s: the most that is asked of an origin that is outside.
    """

    def __init__(
        self,
        frame: str,
        normal: ArrayLike,
        point: ArrayLike = (0.0, 0.0, 0.0),
        *,
        gain: float = 10.0,
        return_speed: float = 0.25,
        name: str | None = None,
    ) -> None:
        super().__init__(frame, 1, gain, return_speed, name)
        self.move(normal, point)

    def move(self, normal: ArrayLike, point: ArrayLike) -> None:
        """Change the plane, also while running."""
        unit = checks.direction(normal, f"The normal of {self.name}")
        offset = unit @ checks.array(point, (3,), f"The point of {self.name}")
        self._set_faces(unit[None], np.array([offset]))


class FrameInBox(_Region):
    """Keep a frame's origin in a box.

    Args:
        lower, upper: Opposite corners, in m. An infinite entry leaves that side open.
        pose: The box's axes in the world (`pin.SE3` or 4x4); by default the world's own.
        gain, return_speed: As for `FrameInHalfSpace`.
    """

    def __init__(
        self,
        frame: str,
        lower: ArrayLike,
        upper: ArrayLike,
        pose: Any = None,
        *,
        gain: float = 10.0,
        return_speed: float = 0.25,
        name: str | None = None,
    ) -> None:
        super().__init__(frame, 6, gain, return_speed, name)
        self.move(lower, upper, pose)

    def move(self, lower: ArrayLike, upper: ArrayLike, pose: Any = None) -> None:
        """Change the box, also while running."""
        low = checks.array(lower, (3,), f"The lower corner of {self.name}", infinite=True)
        high = checks.array(upper, (3,), f"The upper corner of {self.name}", infinite=True)
        if not np.all((low <= high) & (low < np.inf) & (high > -np.inf)):
            raise sot.SotError(f"The box of {self.name} is empty: it runs from {low} to {high}.")
        placement = np.eye(4) if pose is None else checks.pose(pose, f"The pose of {self.name}")
        normals = np.vstack([placement[:3, :3].T, -placement[:3, :3].T])
        self._set_faces(normals, np.concatenate([low, -high]) + normals @ placement[:3, 3])


class ComInPolygon(_Region):
    """Keep the centre of mass above a support polygon: static balance on level ground.

    Args:
        points: n x 2 (or n x 3, heights ignored), in m, in any order. The polygon is their convex
            hull, so the corners of both feet will do.
        margin: Kept from each edge, in m.
        max_edges: The most that a later `move` may need.
        gain, return_speed: As for `FrameInHalfSpace`.
    """

    def __init__(
        self,
        points: ArrayLike,
        *,
        margin: float = 0.0,
        max_edges: int = 16,
        gain: float = 10.0,
        return_speed: float = 0.25,
        name: str | None = None,
    ) -> None:
        self.name = name
        self._margin = checks.number(margin, f"The margin of {self.name}", minimum=0)
        spare = int(checks.number(max_edges, f"max_edges of {self.name}", minimum=3))
        spare = min(spare, _MOST_EDGES)
        super().__init__(
            None, max(spare, len(edges_of(points, self.name))), gain, return_speed, name
        )
        self.move(points)

    def move(self, points: ArrayLike) -> None:
        """Change the polygon, also while running."""
        edges = edges_of(points, self.name)
        if len(edges) > len(self._planes):
            raise sot.SotError(f"{self.name} would have {len(edges)} edges: raise its max_edges.")
        if self._margin > 0 and not has_room(edges, self._margin):
            raise sot.SotError(f"A margin of {self._margin:g} m leaves nothing of {self.name}.")
        normals = np.column_stack([-edges[:, :2], np.zeros(len(edges))])
        self._set_faces(normals, edges[:, 2] + self._margin)

    def check(self, robot: sot.Robot) -> None:
        if not pin.computeTotalMass(robot.model) > 0:
            raise sot.SotError(f"{self.name} needs masses, and robot {robot.name!r} moves none.")
