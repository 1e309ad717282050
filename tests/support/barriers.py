"""Hostile closed-loop runs under barriers, and hostile pairs of boxes, with coal as the judge."""

from typing import NamedTuple

import coal
import numpy as np
import pinocchio as pin
from scipy.spatial.transform import Rotation

import sot
from sot_constraints import AccelerationLimits, CollisionBarrier, JointLimitBarrier, SphereBarrier
from sot_ssat import BoxBarrier
from sot_tasks import FrameTask
from support.collisions import Judge, robot_of

KINDS = ("box", "sphere", "capsule", "ssat", "stack", "rocking box", "rocking arm")
TOOL, CARRIED, BALL = "panda_hand_tcp", np.array([0.06, 0.1, 0.04]), 0.05
MOST_ACCELERATION, POLES = 60.0, (8.0, 30.0)  # rad/s^2; 1/s
BOX_KINDS = ("random", "aligned", "nearly aligned", "touching", "thin", "any size")


def poses_of(rotations, positions):
    poses = np.tile(np.eye(4), (len(positions), 1, 1))
    poses[:, :3, :3], poses[:, :3, 3] = rotations, positions
    return poses


def boxes_at_gap(rng, halves, turns, gaps):
    """The second's pose in the first's axes, exactly `gaps` from it: corner to corner, or along a
    face's normal, or across two edges. A negative gap overlaps."""
    count, rows = len(gaps), np.arange(len(gaps))
    own, other = np.eye(3)[rng.integers(3, size=count)], turns[rows, :, rng.integers(3, size=count)]
    ways = np.array([rng.normal(size=(count, 3)), own, other, np.cross(own, other)])[
        rng.integers(4, size=count), rows
    ]
    ways = np.where(
        np.linalg.norm(ways, axis=1, keepdims=True) < 1e-9, np.roll(own, 1, axis=1), ways
    )
    ways /= np.linalg.norm(ways, axis=1, keepdims=True) * rng.choice((-1, 1), (count, 1))
    seen = np.array([ways, np.einsum("nji,nj->ni", turns, ways)])
    near = halves * np.where(np.abs(seen) < 1e-13, rng.uniform(-1, 1, seen.shape), np.sign(seen))
    return poses_of(turns, near[0] + gaps[:, None] * ways + np.einsum("nij,nj->ni", turns, near[1]))


def turns_of(rng, count, alignment):
    if alignment == "random":
        return Rotation.random(count, rng).as_matrix()
    square = Rotation.create_group("O")[rng.integers(24, size=count)]
    yaw = Rotation.from_rotvec(
        np.outer(rng.uniform(0, 7, count) * rng.integers(2, size=count), (0, 0, 1))
    )
    tilt = rng.normal(size=(count, 3)) * 10 ** rng.uniform(
        -9 + 6 * rng.integers(2, size=(count, 1)), -1
    )
    return (Rotation.from_rotvec(tilt * (alignment != "aligned")) * yaw * square).as_matrix()


def hostile_boxes(kind, count, seed):
    """half_a, pose_a, half_b, pose_b: close to contact, on either side of it."""
    rng = np.random.default_rng(seed)
    halves = rng.uniform(0.05, 0.5, (2, count, 3))
    if kind == "thin":
        halves[..., rng.integers(3)] = 5e-4
    if kind == "any size":
        halves = 10 ** rng.uniform(np.log10(5e-4), np.log10(50), (2, count, 3))
    alignments = [kind] if kind in BOX_KINDS[:3] else BOX_KINDS[:3]
    turns = np.array([turns_of(rng, count, each) for each in alignments])[
        rng.integers(len(alignments), size=count), np.arange(count)
    ]
    sizes = 10 ** rng.uniform(*((-12, -2) if kind == "touching" else (-4, -0.5)), count)
    relative = boxes_at_gap(
        rng, halves, turns, sizes * rng.choice((-1, 0, 1), count, p=(0.45, 0.1, 0.45))
    )
    first = poses_of(Rotation.random(count, rng).as_matrix(), rng.uniform(-2, 2, (count, 3)))
    return halves[0], first, halves[1], first @ relative


def coal_collides(shape_a, pose_a, shape_b, pose_b):
    poses = (coal.Transform3s(pose[:3, :3], pose[:3, 3]) for pose in (pose_a, pose_b))
    return bool(
        coal.collide(
            shape_a,
            next(poses),
            shape_b,
            next(poses),
            coal.CollisionRequest(),
            coal.CollisionResult(),
        )
    )


def boxes_collide(boxes):
    return np.array(
        [
            coal_collides(coal.Box(2 * a), p, coal.Box(2 * b), q)
            for a, p, b, q in zip(*boxes, strict=True)
        ]
    )


class Outcome(NamedTuple):
    contacts: int
    not_ok: int
    active: int
    ticks: int


def _obstacles(rng, robot, kind):
    """Three boxes round the tool, clear of the arm: aligned with it or not. One drifts."""
    centre, judge, found = sot.State(robot, robot.home).position(TOOL), Judge(robot), []
    while len(found) < 3:
        half, way = rng.uniform(0.02, 0.15, 3), rng.normal(size=3)
        turn = np.eye(3) if rng.integers(2) else Rotation.random(None, rng).as_matrix()
        pose = pin.SE3(turn, centre + rng.uniform(0.2, 0.45) * way / np.linalg.norm(way))
        room = coal.Box(2 * half + (0.16 if kind in ("capsule", "ssat") else 0.02))
        clear_of_tool = not coal_collides(
            room, pose.homogeneous, coal.Sphere(0.14), poses_of(np.eye(3), centre[None])[0]
        )
        if clear_of_tool and not judge.touches_obstacle(robot.home, room, pose):
            twist = rng.normal(size=6) * np.repeat((0.03, 0.2), 3) * (not found)
            found.append((coal.Box(2 * half), sot.Obstacle(coal.Box(2 * half), pose, twist)))
    return found


def hostile_run(kind, seed, is_protected=True, dt=0.002, seconds=2.0):
    """A Panda's tool is thrown at one obstacle after another, or at its own base, while it is
    twisted about and the input is shaken."""
    if kind.startswith("rocking"):
        return rocking_run(kind, seed, is_protected, dt, seconds)
    robot, rng = robot_of("panda"), np.random.default_rng(seed)
    obstacles, judge = _obstacles(rng, robot, kind), Judge(robot)
    held = [obstacle for _, obstacle in obstacles]
    if kind in ("capsule", "ssat"):
        barrier = CollisionBarrier(kind, held, poles=POLES)
    elif kind == "sphere":
        barrier = SphereBarrier({TOOL: BALL}, held, poles=POLES)
    else:
        barrier = BoxBarrier(TOOL, CARRIED, held, poles=POLES)
    barriers, limit = [barrier] * is_protected, MOST_ACCELERATION
    safe = sot.SafetyFilter(
        robot, [*barriers, JointLimitBarrier(poles=POLES)], dt=dt, lower=-limit, upper=limit
    )
    stack, task = sot.Stack(robot, command="acceleration"), FrameTask(TOOL, gain=8.0)
    stack.constrain(AccelerationLimits(limit), *barriers)
    stack.push(task)
    q, v, contacts, not_ok, active = robot.home, np.zeros(robot.nv), 0, 0, 0
    ticks, tool = (
        round(seconds / dt),
        coal.Sphere(BALL) if kind == "sphere" else coal.Box(2 * CARRIED),
    )
    for tick in range(ticks):
        state = sot.State(robot, q, dt, v)
        pose = state.pose(TOOL)
        if tick % (ticks // 3) == 0:
            aims = [each.pose.translation for each in held] + [np.array([0, 0, 0.2])] * (
                kind in ("capsule", "ssat")
            )
            goal = pin.SE3(
                pin.exp3(rng.normal(size=3) * rng.choice((0, 0.02, 0.7))) @ pose.rotation,
                aims[rng.integers(len(aims))],
            )
            shake = rng.choice((0, 20, 200))
        if kind == "stack":
            task.target = goal
            result = stack.step(q, dt, v)
            acceleration = result.acceleration
        else:
            error = np.append(
                goal.translation - pose.translation, pin.log3(goal.rotation @ pose.rotation.T)
            )
            pull = np.linalg.lstsq(
                state.jacobian(TOOL), 150 * error - 20 * state.velocity(TOOL), rcond=0.03
            )[0]
            result = safe(pull - 2 * v + shake * rng.normal(size=robot.nv), q, v)
            acceleration = result.input
            active += any(name.startswith(barrier.name) for name in result.active)
        assert np.abs(acceleration).max() <= limit * (1 + 1e-9) or not result.ok
        q, v = (
            robot.integrate(q, v + dt / (1 if kind == "stack" else 2) * acceleration, dt),
            v + dt * acceleration,
        )
        moving, twist = held[0].pose, held[0].velocity
        held[0].move(
            pin.SE3(
                pin.exp3(dt * twist[3:]) @ moving.rotation, moving.translation + dt * twist[:3]
            ),
            twist,
        )
        not_ok += not result.ok
        if kind in ("capsule", "ssat"):
            contacts += judge.touches(q) or any(
                judge.touches_obstacle(q, shape, each.pose) for shape, each in obstacles
            )
        else:
            placed = sot.State(robot, q).pose(TOOL).homogeneous
            contacts += any(
                coal_collides(tool, placed, shape, each.pose.homogeneous)
                for shape, each in obstacles
            )
        if contacts and not is_protected:
            break
    return Outcome(contacts, not_ok, active, ticks)


def rocking_run(kind, seed, is_protected, dt, seconds):
    """A wide box, or the bare hand, is pressed on a table and rocked through flat. The barriers
    have their default poles and margins."""
    robot, rng, table = robot_of("panda"), np.random.default_rng(seed), coal.Box(0.5, 1.0, 0.04)
    start, half, judge = (
        sot.State(robot, robot.home).pose(TOOL),
        np.array([0.15, 0.1, 0.04]),
        Judge(robot),
    )
    top = sot.Obstacle(table, (0.5, 0.0, start.translation[2] - 0.2))
    if kind == "rocking box":
        barrier = BoxBarrier(TOOL, half, [top])
    else:
        barrier = CollisionBarrier(("capsule", "ssat", "stpbv")[seed % 3], [top])
    limit = MOST_ACCELERATION
    safe = sot.SafetyFilter(
        robot, [barrier] * is_protected + [JointLimitBarrier()], dt=dt, lower=-limit, upper=limit
    )
    turn, pace, swing = rng.uniform(0, 7), rng.uniform(3, 8), rng.uniform(0.1, 0.9)
    axis, flat = np.array([np.cos(turn), np.sin(turn), 0]), np.diag([1.0, -1.0, -1.0])
    q, v, counts, ticks = robot.home, np.zeros(robot.nv), np.zeros(3, int), round(seconds / dt)
    for tick in range(ticks):
        state = sot.State(robot, q, dt, v)
        pose, tilt = state.pose(TOOL), pin.exp3(swing * np.sin(pace * tick * dt) * axis)
        error = np.append(
            top.pose.translation - (0.05, 0, 0.2) - pose.translation,
            pin.log3(tilt @ flat @ pose.rotation.T),
        )
        pull = np.linalg.lstsq(
            state.jacobian(TOOL), 150 * error - 20 * state.velocity(TOOL), rcond=0.03
        )[0]
        result = safe(pull - 2 * v, q, v)
        q, v = robot.integrate(q, v + dt / 2 * result.input, dt), v + dt * result.input
        if kind == "rocking box":
            placed = sot.State(robot, q).pose(TOOL).homogeneous
            touches = coal_collides(coal.Box(2 * half), placed, table, top.pose.homogeneous)
        else:
            touches = judge.touches_obstacle(q, table, top.pose)
        counts += (
            touches,
            not result.ok,
            any(name.startswith(barrier.name) for name in result.active),
        )
        if touches and not is_protected:
            break
    return Outcome(*counts.tolist(), ticks)
