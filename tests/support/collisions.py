"""coal on the real meshes as the judge, and the seeded trials that tests and sweeps share."""

from collections import Counter
from functools import cache

import coal
import numpy as np
import pinocchio as pin

import sot
import sot_robots
from sot_constraints import CollisionAvoidance, VelocityLimits
from sot_tasks import ComTask, FrameTask, PositionTask, PostureTask
from support.robots import Run, moved, pose_of, stack_of

MODELS = ("stpbv", "capsule", "convex")
# What stands, what reaches, where the body is (corners, m), and a free place against home (m).
TRIALS = {
    "talos": (
        ("left_sole_link", "right_sole_link"),
        "gripper_left_base_link",
        ((-0.2, -0.4, 0.6), (0.3, 0.2, 1.6)),
        (0.15, 0.1, 0.15),
    ),
    "panda": ((), "panda_hand_tcp", ((-0.2, -0.15, 0.0), (0.15, 0.15, 0.5)), (0.15, 0.1, 0.0)),
    "jvrc1": (
        ("l_ankle", "r_ankle"),
        "l_wrist",
        ((-0.1, -0.3, 0.4), (0.25, 0.15, 1.4)),
        (0.15, 0.1, 0.15),
    ),
    "solo12": (
        ("FR_FOOT", "HL_FOOT", "HR_FOOT"),
        "FL_FOOT",
        ((-0.1, -0.2, 0.0), (0.25, 0.05, 0.25)),
        (0.03, 0.03, 0.03),
    ),
}


@cache
def robot_of(name):
    """Shared between tests: never change it."""
    return sot_robots.load(name)


@cache
def model_of(name, kind):
    """Shared between tests: never add an obstacle to it."""
    return sot.collision_model(robot_of(name), kind)


class Judge:
    def __init__(self, robot):
        self.robot, self.data, self.found = (
            robot,
            robot.model.createData(),
            robot.geometry.createData(),
        )

    def touches(self, q):
        return pin.computeCollisions(
            self.robot.model, self.data, self.robot.geometry, self.found, q, True
        )

    def touching_pairs(self, q):
        pin.computeCollisions(
            self.robot.model, self.data, self.robot.geometry, self.found, q, False
        )
        return np.array([result.isCollision() for result in self.found.collisionResults])

    def touches_obstacle(self, q, shape, pose):
        pin.updateGeometryPlacements(
            self.robot.model, self.data, self.robot.geometry, self.found, q
        )
        request, result = coal.CollisionRequest(), coal.CollisionResult()
        return any(
            coal.collide(each.geometry, transform(placed), shape, transform(pose), request, result)
            for each, placed in zip(
                self.robot.geometry.geometryObjects, self.found.oMg, strict=True
            )
        )


def transform(pose):
    return coal.Transform3s(pose.rotation, pose.translation)


def containment(name, seeds):
    """For each model, over random postures: the pairs missed, and the free postures alarmed."""
    robot = robot_of(name)
    judge, counts = Judge(robot), {kind: np.zeros(4, int) for kind in MODELS}
    lower, upper = robot.model.lowerPositionLimit, robot.model.upperPositionLimit
    joints = slice(7 if robot.nq > robot.nv else 0, None)
    for seed in seeds:
        q = robot.home
        q[joints] = np.random.default_rng(seed).uniform(lower[joints], upper[joints])
        touching, state = judge.touching_pairs(q), sot.State(robot, q)
        for kind in MODELS:
            alarmed = model_of(name, kind).measure(state, 0.0).distances <= 0
            is_free = not touching.any()
            counts[kind] += (
                np.sum(touching & ~alarmed),
                touching.sum(),
                is_free and alarmed.any(),
                is_free,
            )
    keys = ("missed", "collisions", "false_alarms", "free")
    return {kind: dict(zip(keys, values.tolist(), strict=True)) for kind, values in counts.items()}


def hybrid_containment(seeds):
    """As `containment`, for Solo. A pair that the model does not watch reads as free."""
    robot, model, counts = robot_of("solo12"), model_of("solo12", "hybrid"), Counter()
    every = [(pair.first, pair.second) for pair in robot.geometry.collisionPairs]
    judge, watched = Judge(robot), [every.index(pair) for pair in model.self_pairs]
    for seed in seeds:
        q, alarmed = robot.home, np.zeros(len(every), dtype=bool)
        q[7:] = np.random.default_rng(seed).uniform(-np.pi, np.pi, 12)
        touching, alarmed[watched] = judge.touching_pairs(q), model.evaluate(q).distances <= 0
        counts.update(
            missed=int(np.sum(touching & ~alarmed)),
            collisions=int(touching.sum()),
            false_alarms=int(alarmed.any() and not touching.any()),
            free=int(not touching.any()),
        )
    return counts


def hostile_run(name, kind, seed, dt=0.005):
    """Targets that jump about inside and across the body, then a free one. `kind` None: no
    avoidance. Returns the run, and how far the hand ends from the free target."""
    robot, rng = robot_of(name), np.random.default_rng(seed)
    feet, frame, body, free = TRIALS[name]
    hand = PositionTask(frame, gain=rng.uniform(5, 20))
    stance = tuple((FrameTask if len(feet) == 2 else PositionTask)(foot) for foot in feet)
    levels = [stance, ComTask()] if feet else []
    run = Run(stack_of(robot, *levels, hand, PostureTask()), dt=dt)
    run.stack.constrain(VelocityLimits(10.0))  # Solo's URDF says 1000 rad/s
    if kind:
        run.stack.constrain(CollisionAvoidance(model_of(name, kind)))
    for _ in range(3):
        hand.target = rng.uniform(*body)
        run.seconds(rng.uniform(0.3, 0.8))
    hand.target, hand.gain = moved(robot, frame, *free).translation, 5.0
    while run.seconds(0.25).stack.errors()[-2] > 1e-3 and len(run.steps) * dt < 8:
        pass
    return run, np.linalg.norm(pose_of(robot, run.q, frame).translation - hand.target)
