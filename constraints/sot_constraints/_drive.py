"""A mobile base that rolls on two wheels."""

from collections.abc import Iterable

import numpy as np
import pinocchio as pin
from numpy.typing import ArrayLike

import sot
from sot import checks
from sot.checks import Array
from sot_constraints import _kernels

_UP = np.array([0.0, 0.0, 1.0])  # in a planar joint's axes
_MISALIGNMENT = 5e-3  # rad: files write a right angle as 1.57
_MISPLACEMENT = 1e-3  # m


class DifferentialDrive(sot.Constraint):
    """Let a planar base drive and turn, but never slide sideways: a non-holonomic constraint.

    Args:
        frame: A frame on the base whose origin is on the axle, or above or below it. By default
            the axle is that of the wheels, or else passes through the base's origin.
        forward: The direction of travel, in that frame or else in the base. By default it is the
            one in which the wheels roll, or else x.
        wheels: The joints of the two driven wheels, in any order, each with its origin at its
            wheel's centre. They then roll without slipping, so their limits bound the base too.
            A `PostureTask` leaves them alone, since their angles are no posture.
        radius: Of the wheels, in m: one number, or one for each.
    """

    def __init__(
        self,
        frame: str | None = None,
        forward: ArrayLike | None = None,
        *,
        wheels: Iterable[str] | None = None,
        radius: ArrayLike | None = None,
        name: str | None = None,
    ) -> None:
        self._frame = frame
        self.name = name
        what = f"The forward direction of {self.name}"
        self._forward = None if forward is None else checks.direction(forward, what)
        self._wheels: list[str] = []
        self._radius = np.zeros(0)
        if (wheels is None) != (radius is None):
            raise sot.SotError(f"{self.name} takes wheels and their radius together, or neither.")
        if wheels is not None:
            self._wheels = checks.items(wheels, what := f"The wheels of {self.name}")
            if len(self._wheels) != 2 or len(set(map(str, self._wheels))) != 2:
                raise sot.SotError(f"{what} must be two different joints, not {self._wheels}.")
            given = checks.array(radius, None, what := f"The radius of {self.name}")
            self._radius = checks.reals(given, (2,), what) if given.ndim else np.full(2, given)
            checks.number(self._radius.min(), what, positive=True)

    @property
    def frame(self) -> str | None:
        return self._frame

    def row_options(self, robot: sot.Robot) -> sot.RowOptions:
        return super().row_options(robot)._replace(drives=self._wheels)

    def kernel(self, robot: sot.Robot) -> sot.Kernel:
        wheels = robot.select(self._wheels)
        base = self._base(robot, wheels)
        placement = self._placement(robot, base)
        axle, forward = np.array(placement.translation), self._heading(placement.rotation)
        if wheels:
            centre, rolling = self._axle_of_wheels(robot, base, wheels)
            is_astray = np.linalg.norm(np.cross(forward, rolling)) > _MISALIGNMENT
            if self._forward is not None and is_astray:
                raise sot.SotError(f"The wheels of {self.name} do not roll along its forward.")
            if self._frame is not None and (gap := abs(rolling @ (axle - centre))) > _MISPLACEMENT:
                raise sot.SotError(f"The frame of {self.name} is {gap:.3g} m off its wheels' axle.")
            axle, forward = centre, rolling
        parameters = {"axle": axle, "forward": forward, "radius": self._radius}
        return sot.Kernel(_kernels.drive, [joint.id for joint in (base, *wheels)], parameters)

    def row_name(self, row: int) -> str:
        return self._wheels[row - 1] if row else "the axle"

    def _base(self, robot: sot.Robot, wheels: list[sot.Joint]) -> sot.Joint:
        bases = [joint for joint in robot.joints.values() if joint.is_base]
        planar = [joint for joint in bases if joint.kind == "planar"]
        if not planar:
            raise sot.SotError(
                f"{self.name} needs a planar base, and robot {robot.name!r} has a "
                f"{'floating' if bases else 'fixed'} one. Make its root joint planar."
            )
        carried = [wheel.id for wheel in wheels]
        if self._frame is not None:
            carried.append(robot.model.frames[robot.frame_id(self._frame)].parentJoint)
        if len(planar) > 1 and not carried:
            names = ", ".join(repr(joint.name) for joint in planar)
            raise sot.SotError(f"{self.name} needs a frame, to choose among the bases {names}.")
        carriers = list(robot.model.supports[carried[0]]) if carried else []
        return next((joint for joint in planar if joint.id in carriers), planar[0])

    def _placement(self, robot: sot.Robot, base: sot.Joint) -> pin.SE3:
        """Of the frame, in the base."""
        if self._frame is None:
            return pin.SE3.Identity()
        frame = robot.model.frames[robot.frame_id(self._frame)]
        if frame.parentJoint != base.id:
            raise sot.SotError(f"The frame of {self.name} must be fixed to the base {base.name!r}.")
        return frame.placement

    def _heading(self, rotation: Array) -> Array:
        """`forward` in the base, from a frame with this rotation."""
        forward = rotation[:, 0] if self._forward is None else rotation @ self._forward
        if self._wheels and self._forward is None:
            return forward  # the wheels decide
        if abs(forward @ _UP) > _MISALIGNMENT:
            raise sot.SotError(
                f"The forward direction of {self.name} must lie in the plane of the base, but in "
                f"the base's axes it is {forward.round(3)}."
            )
        return _level(forward)

    def _axle_of_wheels(
        self, robot: sot.Robot, base: sot.Joint, wheels: list[sot.Joint]
    ) -> tuple[Array, Array]:
        """Its middle (m), and the direction in which the wheels roll. Both are in the base."""
        (one, first), (other, second) = (self._hub(robot, base, wheel) for wheel in wheels)
        what = f"The wheels {wheels[0].name!r} and {wheels[1].name!r} of {self.name}"
        if np.linalg.norm(np.cross(one - other, _UP)) < _MISPLACEMENT:
            raise sot.SotError(
                f"{what} have their joints in one place, which gives no track width."
            )
        across = _level(one - other)
        if np.linalg.norm(np.cross([first, second], across), axis=1).max() > _MISALIGNMENT:
            raise sot.SotError(f"{what} must turn about one level axle that passes through both.")
        return (one + other) / 2, np.cross(across, _UP)

    def _hub(self, robot: sot.Robot, base: sot.Joint, wheel: sot.Joint) -> tuple[Array, Array]:
        """A wheel's centre (m) and axis, in the base."""
        model, what = robot.model, f"The wheel {wheel.name!r} of {self.name}"
        if wheel.kind not in ("continuous", "revolute"):
            raise sot.SotError(f"{what} must be continuous or revolute, but is {wheel.kind}.")
        _, root, *between = model.supports[wheel.id]
        if root != base.id:
            raise sot.SotError(f"{what} is not on the base {base.name!r}.")
        data = model.createData()
        pin.computeJointJacobians(model, data, robot.home)
        twists = data.oMi[base.id].toActionMatrixInverse() @ data.J
        for index in between[:-1]:
            name, twist = model.names[index], twists[:, model.joints[index].idx_v]
            is_suspension = abs(twist[2]) > 1 - _MISALIGNMENT**2 and not twist[3:].any()
            if name not in robot.locked and not (is_suspension and model.joints[index].nv == 1):
                raise sot.SotError(f"{what} is moved by {name!r}, which is no upright suspension.")
        centre = data.oMi[base.id].actInv(data.oMi[wheel.id]).translation
        return np.array(centre), twists[3:, wheel.v.start]


def _level(vector: Array) -> Array:
    """The unit vector along its part in the plane of the base."""
    flat = vector - (vector @ _UP) * _UP
    return np.asarray(flat / np.linalg.norm(flat))
