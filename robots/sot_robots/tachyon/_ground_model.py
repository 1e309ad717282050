"""The model with an origin that moves on the ground: eq. 1-3 of Takasugi et al.

It is a `sot.Robot`, so that the library's barriers apply. Its planar joint is the unicycle. Of its
19 accelerations, the origin's sideways and upward ones are held at zero. That leaves the 17 inputs.
"""

import math

import numpy as np
import pinocchio as pin

import sot
from sot.checks import Array
from sot_robots._motion import base_yaw
from sot_robots.tachyon._figures import (
    HIP_X,
    HIP_Y,
    LEGS,
    OUTWARD,
    WHEEL_RADIUS,
)

# In a velocity or an input. From HEIGHT on, the same entry of q is one further.
AHEAD, SIDEWAYS, YAW, HEIGHT, BODY_X, BODY_Z, PITCH = range(7)
FEET_X, FEET_Z, SIZE = slice(7, 19, 2), slice(8, 19, 2), 19
INPUTS = [AHEAD, YAW, *range(BODY_X, SIZE)]
FRONT, REAR = 0, 3
"""The left wheel of a driven axle; the right one is two further."""
TOE_LIFT = 0.02  # m: a toe's sphere is this far above its wheel, so that the wheel may touch down


def virtual_robot() -> sot.Robot:
    """Its frames are origin and body, and for each leg LF_hip, LF_foot, LF_toe and so on."""
    model = pin.Model()

    def chain(parent: int, name: str, joints: dict[str, object], y: float = 0.0) -> int:
        for number, (axis, joint) in enumerate(joints.items()):
            parent = model.addJoint(parent, joint, _at(0, y * (not number), 0), f"{name}_{axis}")
        return parent

    def frame(name: str, joint: int, *place: float) -> None:
        model.addFrame(pin.Frame(name, joint, 0, _at(*place), pin.FrameType.OP_FRAME))

    slides = {"x": pin.JointModelPX(), "z": pin.JointModelPZ()}
    origin = chain(0, "origin", {"plane": pin.JointModelPlanar(), "z": pin.JointModelPZ()})
    body = chain(origin, "body", slides | {"pitch": pin.JointModelRY()})
    frame("origin", origin, 0, 0, 0)
    frame("body", body, 0, 0, 0)
    for leg, x, y in zip(LEGS, HIP_X, HIP_Y, strict=True):
        foot = chain(origin, leg, slides, y)
        frame(f"{leg}_hip", body, x, y, 0)
        frame(f"{leg}_foot", foot, 0, 0, 0)
        frame(f"{leg}_toe", foot, 0, 0, TOE_LIFT)
    return sot.Robot(model)


class GroundModel:
    """The origin is on the ground under one driven axle. All else is relative to it.

    Attributes:
        places: The same memory, in the order of a velocity; only from HEIGHT on.
        odometer: How far the origin has gone along its heading, shifts included.
    """

    def __init__(self, robot: sot.Robot, virtual: sot.Robot, q: Array) -> None:
        """`q` is the real robot's, at rest."""
        self._robot, self._model = robot, virtual.model
        self._q_of, self._v_of = (
            {
                part: np.array([getattr(robot.joint(f"{leg}_{part}"), kind).start for leg in LEGS])
                for part in ("hip", "knee", "wheel")
            }
            for kind in "qv"
        )
        _, pitch, yaw = pin.rpy.matrixToRpy(pin.XYZQUATToSE3(q[:7]).rotation)
        slant, length = OUTWARD * q[self._q_of["hip"]] - pitch, q[self._q_of["knee"]]
        self.q, self.v = np.zeros(SIZE + 1), np.zeros(SIZE)
        self.q[:4] = *q[:2], math.cos(yaw), math.sin(yaw)
        self.places = self.q[1:]
        self.places[[BODY_Z, PITCH]] = q[2], pitch
        self.places[FEET_X] = HIP_X * math.cos(pitch) + length * np.sin(slant)
        self.places[FEET_Z] = q[2] - HIP_X * math.sin(pitch) - length * np.cos(slant)
        self.odometer = 0.0
        first = self._q_of["wheel"]
        self._rolled = np.arctan2(q[first + 1], q[first]) - slant
        self._command = q.copy()
        self.shift(FRONT)

    @property
    def state(self) -> Array:
        """The paper's x: the origin's p, yaw, speed and yaw rate; 15 places; their rates."""
        origin = *self.q[:2], self.places[HEIGHT], self.yaw, self.v[AHEAD], self.v[YAW]
        return np.concatenate([origin, self.places[BODY_X:], self.v[BODY_X:]])

    @property
    def yaw(self) -> float:
        return math.atan2(self.q[3], self.q[2])

    def feet(self) -> Array:
        """6 x 2, in the world."""
        (cos, sin), x = self.q[2:4], self.places[FEET_X]
        return np.asarray(np.column_stack([x, HIP_Y]) @ [[cos, sin], [-sin, cos]] + self.q[:2])

    def advance(self, acceleration: Array, dt: float) -> None:
        self.v += dt * acceleration
        self.q[:] = pin.integrate(self._model, self.q, dt * self.v)
        self.odometer += dt * self.v[AHEAD]

    def shift(self, axle: int) -> None:
        """Put the origin under this axle. Nothing moves, provided that it is not turning."""
        x, z = FEET_X.start + 2 * axle, FEET_Z.start + 2 * axle
        along, speed, up = self.places[x], self.v[x], self.places[z] - WHEEL_RADIUS
        self.q[:2] += along * self.q[2:4]
        self.odometer, self.axle = self.odometer + along, axle
        self.v[AHEAD], self.places[HEIGHT] = self.v[AHEAD] + speed, self.places[HEIGHT] + up
        for xs, zs in ((BODY_X, BODY_Z), (FEET_X, FEET_Z)):
            self.places[xs] -= along
            self.v[xs] -= speed
            self.places[zs] -= up

    def correct(self, measured: Array, share: float) -> None:
        """Move the origin that share of the way to where the measured base says it is."""
        x, y = measured[:2].tolist()
        cos, sin = self.q[2:4].tolist()
        miss = base_yaw(measured) - self.yaw
        yaw, ahead = self.yaw + share * math.remainder(miss, math.tau), self.places[BODY_X]
        self.q[0] += share * (x - ahead * cos - self.q[0])
        self.q[1] += share * (y - ahead * sin - self.q[1])
        self.q[2], self.q[3] = math.cos(yaw), math.sin(yaw)

    def command(self, dt: float) -> sot.Command:
        """Inverse kinematics. Each wheel turns as if it rolled on the ground."""
        places, v, q = self.places, self.v, self._command.copy()
        body_x, body_z, pitch = places[BODY_X:7].tolist()
        out = places[FEET_X] - (body_x + HIP_X * math.cos(pitch))
        down = (body_z - HIP_X * math.sin(pitch)) - places[FEET_Z]
        slant = np.arctan2(out, down)
        self._rolled += dt / WHEEL_RADIUS * (v[AHEAD] + v[FEET_X] - v[YAW] * HIP_Y)
        wheels = self._rolled + slant
        q[self._q_of["hip"]], q[self._q_of["knee"]] = OUTWARD * (slant + pitch), np.hypot(out, down)
        q[self._q_of["wheel"]], q[self._q_of["wheel"] + 1] = np.cos(wheels), np.sin(wheels)
        x, y, cos, sin = self.q[:4].tolist()
        half = self.yaw / 2
        a, b, c, d = math.cos(half), math.sin(half), math.cos(pitch / 2), math.sin(pitch / 2)
        q[:7] = (
            x + cos * body_x,
            y + sin * body_x,
            places[HEIGHT] + body_z,
            -b * d,
            a * d,
            b * c,
            a * c,
        )
        velocity, self._command = pin.difference(self._robot.model, self._command, q) / dt, q
        return sot.Command(q, velocity)


def _at(*place: float) -> object:
    return pin.SE3(np.eye(3), np.array(place, dtype=float))
