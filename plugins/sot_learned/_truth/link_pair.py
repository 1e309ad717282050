"""Two sets of links, the joints between them, and the space of those joints."""

import hashlib
import itertools
from collections.abc import Iterable, Sequence
from functools import cached_property
from typing import Any, TypeAlias

import coal
import numpy as np
import pinocchio as pin

import sot
from sot import checks
from sot.checks import Array
from sot.collision import JointField, Solid, find_solids, read_solids

Names: TypeAlias = str | Iterable[str]

TURN = 2 * np.pi
_SPARE_TRAVEL = 0.1  # of a slide's range, at each end: a measured q can be past a limit
_GRAIN = 1e-8  # m or rad: geometry that is the same to this is the same


class LinkPair:
    """Postures here are *angles*, one for each of `joints`. A joint that turns has all of -pi..pi,
    whatever its limits. One that slides has -pi/2..pi/2, for its range and a little more."""

    def __init__(
        self, robot: sot.Robot, first: Names, second: Names, solids: Sequence[Solid] | None = None
    ) -> None:
        if not isinstance(robot, sot.Robot):
            raise sot.SotError(f"A field is of a sot.Robot, not of {type(robot).__name__}.")
        self.robot, self.solids = robot, solids or read_solids(robot)
        self.names = tuple(checks.items(first, "A side")), tuple(checks.items(second, "A side"))
        self.sides = [sorted(set(find_solids(robot, self.solids, side))) for side in self.names]
        self.shape_pairs = [
            (a, b)
            for a, b in itertools.product(*self.sides)
            if self.solids[a].joint != self.solids[b].joint
        ]
        if not self.shape_pairs or set(self.sides[0]) & set(self.sides[1]):
            raise sot.SotError(f"{self} must be separate parts that can move against each other.")
        self.joints = self._joints_between()
        self.slides = np.array([joint.kind == "prismatic" for joint in self.joints])
        self.centres, self.scales = self._slide_ranges()
        self.half_widths = np.where(self.slides, np.pi / 2, np.pi)

    def __str__(self) -> str:
        return " and ".join("+".join(map(str, side)) or "nothing" for side in self.names)

    @property
    def size(self) -> int:
        return len(self.joints)

    @property
    def volume(self) -> float:
        return float(np.prod(2 * self.half_widths))

    @property
    def home(self) -> Array:
        q = self.robot.home
        values = (q[joint.q] for joint in self.joints)
        return self.angles(
            np.array([np.arctan2(v[1], v[0]) if len(v) == 2 else v[0] for v in values])
        )

    def angles(self, positions: Array) -> Array:
        return self.inside((positions - self.centres) * np.where(self.slides, self.scales, 1.0))

    def positions(self, angles: Array) -> Array:
        return np.asarray(angles / np.where(self.slides, self.scales, 1.0) + self.centres)

    def inside(self, angles: Array) -> Array:
        return np.where(self.slides, np.clip(angles, -np.pi / 2, np.pi / 2), shortest(angles))

    def uniform(self, rng: np.random.Generator, count: int) -> Array:
        return np.asarray(rng.uniform(-self.half_widths, self.half_widths, (count, self.size)))

    def within_limits(self, rng: np.random.Generator, count: int) -> Array:
        lower, upper = self.limits()
        return self.angles(rng.uniform(lower, upper, (count, self.size)))

    def is_within_limits(self, angles: Array) -> Any:
        lower, upper = self.limits()
        past = self.positions(angles) - lower
        past = np.where(self.slides, past, past % TURN)
        return np.all((past >= 0) & (past <= upper - lower), axis=1)

    def configurations(self, angles: Array) -> Array:
        """The robot's home, with these joints moved."""
        q = np.tile(self.robot.home, (len(angles), 1))
        for joint, values in zip(self.joints, self.positions(angles).T, strict=True):
            columns = [np.cos(values), np.sin(values)] if joint.nq == 2 else [values]
            q[:, joint.q] = np.column_stack(columns)
        return q

    @cached_property
    def fingerprint(self) -> str:
        """A digest of all that decides which postures collide: the shapes, where they sit, and the
        joints' axes and travel. Names, order, the base and the rest of the robot do not count."""
        model, data = self.robot.model, self.robot.model.createData()
        zero = self.configurations(-(self.centres * self.scales)[None])[0]
        pin.computeJointJacobians(model, data, zero)
        origin = data.oMi[self.joints[0].id].inverse()
        axes = origin.action @ np.reshape(data.J, (6, -1))[:, [j.v.start for j in self.joints]]

        def digest_of(solid: Solid) -> str:
            moved_by = [joint.id in model.supports[solid.joint] for joint in self.joints]
            pose = origin * data.oMi[solid.joint] * pin.SE3(solid.placement)
            return _digest(moved_by, solid.margin, pose.homogeneous, _outline(solid))

        sides = sorted(
            "".join(sorted(digest_of(self.solids[i]) for i in side)) for side in self.sides
        )
        whole = " ".join([_digest(axes, self.centres, self.scales), *sides])
        return hashlib.sha256(whole.encode()).hexdigest()

    def limits(self) -> Array:
        """The joints' lower and upper positions, 2 x size; -pi and pi for a whole turn or more."""
        limits, dofs = self.robot.limits(), [joint.v.start for joint in self.joints]
        lower, upper = limits.lower[dofs], limits.upper[dofs]
        is_whole = ~self.slides & ~(upper - lower < TURN)
        return np.where(is_whole, [[-np.pi], [np.pi]], [lower, upper])

    def _joints_between(self) -> list[sot.Joint]:
        model = self.robot.model
        chains = [set(model.supports[solid.joint]) for solid in self.solids]
        ids = sorted(set().union(*(chains[a] ^ chains[b] for a, b in self.shape_pairs)))
        names = [model.names[index] for index in ids]
        if len(ids) > JointField.MAX_JOINTS:
            raise sot.SotError(
                f"There are {len(ids)} joints between {self} ({', '.join(names)}), and a field "
                f"takes 1 to {JointField.MAX_JOINTS}. Capsules suit links so far apart."
            )
        for name in names:
            if name not in self.robot.joints or self.robot.joints[name].nv != 1:
                raise sot.SotError(
                    f"Joint {name!r} is between {self}. A field takes only revolute, continuous "
                    "and prismatic joints that have their own entry of q."
                )
        return [self.robot.joints[name] for name in names]

    def _slide_ranges(self) -> tuple[Array, Array]:
        limits, (centres, scales) = self.robot.limits(), np.zeros((2, self.size))
        for index in np.flatnonzero(self.slides):
            joint = self.joints[index]
            lower, upper = limits.lower[joint.v.start], limits.upper[joint.v.start]
            if not 0 < upper - lower < np.inf:
                raise sot.SotError(f"Joint {joint.name!r} slides between {self}: give it a range.")
            centres[index] = (lower + upper) / 2
            scales[index] = np.pi / ((upper - lower) * (1 + 2 * _SPARE_TRAVEL))
        return centres, scales


def shortest(turns: Array) -> Array:
    """The same angles in -pi..pi."""
    return np.asarray((turns + np.pi) % TURN - np.pi)


def _whole(values: Any) -> Any:
    return np.rint(np.asarray(values, dtype=float) / _GRAIN).astype(np.int64)


def _digest(*parts: Any) -> str:
    digest = hashlib.sha256()
    for part in parts:
        digest.update(np.size(part).to_bytes(8, "little") + _whole(part).astype("<i8").tobytes())
    return digest.hexdigest()


def _outline(solid: Solid) -> Array:
    """Its triangles, or a primitive's points, in an order that no mesh loader has a say in."""
    is_mesh = isinstance(solid.geometry, coal.BVHModelBase)
    corners = solid.triangles if is_mesh else solid.points[:, None]
    points, numbers = np.unique(_whole(corners.reshape(-1, 3)), axis=0, return_inverse=True)
    faces = np.unique(np.sort(numbers.reshape(len(corners), -1), axis=1), axis=0)
    return np.asarray(points[faces] * _GRAIN)
