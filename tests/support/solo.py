"""Throwing Solo's legs at each other and at its body."""

from functools import cache

import numpy as np
import pinocchio as pin

import sot
from sot_robots.solo._controller import safety_layer
from sot_robots.solo._demo.stand import DT, Stand
from sot_robots.solo._model import FRICTION

BEYOND = 0.6  # rad past the first contact, to which a controller's reference runs on
SETTLING = 0.25  # s


@cache
def stand_and_layer():
    stand = Stand()
    return stand, safety_layer(stand.robot)


@cache
def course(seed):
    """A posture outside every spring, a direction whose fastest joint has speed 1, and how far
    along it the meshes first touch."""
    (stand, layer), rng = stand_and_layer(), np.random.default_rng(seed)
    while True:
        start = stand.robot.home + rng.uniform(-1, 1, 12) * np.tile([1.0, 1.5, 1.0], 4)
        way = rng.normal(size=12) * np.repeat(rng.permutation([1, rng.integers(2), 0, 0]), 3)
        way /= np.abs(way).max()
        if layer.torque(start, np.zeros(12)).any():
            continue
        for length in np.arange(0, 2, 0.02):
            if touches(start + length * way):
                return start, way, length


def touches(q):
    """coal decides, wherever the model does not read a clear gap."""
    stand, layer = stand_and_layer()
    return layer.model.evaluate(q).distances.min() < 0.01 and bool(stand.contacts(q))


def throw_collides(seed, speed, is_driven, has_layer=True):
    """At `speed` in rad/s: coasting, or driven on by the demo's PD controller."""
    (stand, layer), (start, way, length) = stand_and_layer(), course(seed)
    duration = (length + BEYOND) / speed

    def drive(tick, q, v):
        time = min(tick * DT, duration)
        wanted, rate = start + speed * time * way, speed * way * (time < duration)
        command = sot.Command(wanted, rate) if is_driven else sot.Command(torque=np.zeros(12))
        # Outside forces hold the speed until a spring is met, so that it is the speed of arrival.
        nonlocal has_met
        has_met = has_met or layer.torque(q, v).any()
        carry = np.zeros(12) if has_met else steady_torque(q, v)
        return command, carry

    has_met = False
    ticks = round((duration + SETTLING) / DT)
    trace = stand.run(drive, ticks, layer if has_layer else None, (start, speed * way))
    return any(map(touches, trace.q))


def steady_torque(q, v):
    model = stand_and_layer()[0].robot.model
    return pin.rnea(model, model.createData(), q, v, np.zeros(12)) + FRICTION * v
