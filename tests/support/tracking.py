"""Seeded tracking trials on robots from a finger to a humanoid, judged by Pinocchio.

A trial is a list of targets, one for each tick. Any controller can be run through it.
"""

import functools
import itertools
import warnings
import zlib
from typing import NamedTuple

import coal
import numpy as np
import pinocchio as pin

import sot
import sot_robots
from sot_constraints import CollisionAvoidance
from sot_tasks import FrameTask, PositionTask, PostureTask
from support.robots import EXAMPLES

STUCK = 0.005  # m from a target that has been back at its start for a while
AT_REST = 0.01  # rad/s or m/s


class Subject(NamedTuple):
    """`frames` follow targets, and `feet` stay where they are. `bent` changes the home."""

    source: str
    frames: list[str]
    is_pose: bool
    bent: list[float] | dict[str, float] | None = None
    feet: tuple[str, ...] = ()


def both(sides, angles):
    return {name.format(side): angle for side in sides for name, angle in angles.items()}


SIDES = ("left", "right")
PAWS = ("FL", "FR", "RL", "RR")
G1_KNEES = both(
    SIDES, {"{}_hip_pitch_joint": -0.3, "{}_knee_joint": 0.6, "{}_ankle_pitch_joint": -0.3}
)
SUBJECTS = {
    "finger": Subject(
        "finger_edu_description/robots/finger_edu.urdf", ["finger_tip_link"], False, [0, 0.7, -1.4]
    ),
    "allegro": Subject(
        "allegro_hand_description/urdf/allegro_right_hand.urdf",
        [f"link_{n}.0_tip" for n in (3, 7, 11, 15)],
        False,
        [0, 0.7, 0.7, 0.7, 0.8, 0.5, 0.7, 0.7] + [0, 0.7, 0.7, 0.7] * 2,
    ),
    "so101": Subject(
        "so_arm_description/urdf/so101.urdf",
        ["gripper_frame_link"],
        True,
        [0, -0.3, 0.4, 0.4, 0, 0.3],
    ),
    "z1": Subject(
        "z1_description/urdf/z1.urdf", ["link06"], True, [0, 1.2, -1.0, -0.2, 0, 0, -0.5]
    ),
    "kinova": Subject(
        "kinova_description/robots/kinova.urdf",
        ["j2s6s200_end_effector"],
        True,
        [0, 2.9, 1.3, -2.1, 1.6, 1.3],
    ),
    "xarm7": Subject(
        "xarm_description/urdf/xarm7.urdf", ["link_eef"], True, [0, 0, 0, 1.2, 0, 1.2, 0]
    ),
    "panda": Subject("panda", ["panda_hand"], True),
    "ur5": Subject("ur5", ["tool0"], True),
    "ur10": Subject(
        "ur_description/urdf/ur10_robot.urdf", ["tool0"], False, [0, -1.2, 1.6, -1.9, -1.6, 0]
    ),
    "baxter": Subject(
        "baxter_description/urdf/baxter.urdf",
        ["left_gripper", "right_gripper"],
        True,
        both(SIDES, {"{}_s1": -0.55, "{}_e1": 1.3, "{}_w1": 0.8}),
    ),
    "tiago": Subject(
        "tiago_description/robots/tiago_no_hand.urdf",
        ["arm_tool_link"],
        True,
        [0.15, 0.7, -0.4, -1.2, 1.5, 0, 0.6, 0, 0, 0, 0, 0],
    ),
    "go2": Subject(
        "go2_description/urdf/go2.urdf",
        ["base"],
        True,
        both(PAWS, {"{}_thigh_joint": 0.8, "{}_calf_joint": -1.6}),
        tuple(f"{paw}_foot" for paw in PAWS),
    ),
    "g1": Subject(
        "g1_description/urdf/g1_29dof_rev_1_0.urdf",
        ["right_rubber_hand"],
        True,
        G1_KNEES,
        ("left_ankle_roll_link", "right_ankle_roll_link"),
    ),
    "talos": Subject(
        "talos", ["gripper_left_base_link"], False, None, ("left_sole_link", "right_sole_link")
    ),
}


@functools.cache
def robot_of(name):
    subject = SUBJECTS[name]
    with warnings.catch_warnings():
        warnings.simplefilter("ignore", sot.SotWarning)
        if subject.source.endswith(".urdf"):
            robot = sot.Robot.from_urdf(EXAMPLES / subject.source, bool(subject.feet))
        else:
            robot = sot_robots.load(subject.source)
    move, bent = np.zeros(robot.nv), subject.bent or {}
    for joint, angle in (
        bent.items() if isinstance(bent, dict) else zip(robot.joints, bent, strict=True)
    ):
        move[robot.joint(joint).v] = angle
    if bent:
        robot.home = pin.integrate(robot.model, pin.neutral(robot.model), move)
    return robot


def poses(model, q, frames):
    data = model.createData()
    pin.framesForwardKinematics(model, data, q)
    return [data.oMf[model.getFrameId(frame)].copy() for frame in frames]


def chain_of(model, frame):
    """The joints that carry a frame, but for a floating base."""
    carriers = list(model.supports[model.frames[model.getFrameId(frame)].parentJoint])[1:]
    return [joint for joint in carriers if model.joints[joint].nv == 1]


def size_of(name):
    """In m: the length of the limb that carries the first frame, or else the first foot."""
    model, subject = robot_of(name).model, SUBJECTS[name]
    frame = next(f for f in (subject.frames[0], *subject.feet) if chain_of(model, f))
    links = [model.jointPlacements[joint] for joint in chain_of(model, frame)[1:]]
    links.append(model.frames[model.getFrameId(frame)].placement)
    return sum(np.linalg.norm(link.translation) for link in links)


class Trial(NamedTuple):
    name: str
    dt: float
    targets: list[list[pin.SE3]]
    obstacle: tuple[np.ndarray, np.ndarray] | None = None  # a box's sides and its centre


def _rng(name, kind, seed):
    return np.random.default_rng([zlib.crc32(f"{name} {kind}".encode()), seed])


def _direction(rng):
    way = rng.normal(size=3)
    return way / np.linalg.norm(way)


def reachable_path(name, dt, seed):
    """The frames' poses while the joints swing, at up to half of their speed limits."""
    robot, subject, rng = robot_of(name), SUBJECTS[name], _rng(name, "path", seed)
    model, home, limits = robot.model, robot.home, robot.limits()
    paces, swing = rng.uniform(1.0, 3.0, robot.nv), np.zeros(robot.nv)
    for joint in {model.joints[j].idx_v for f in subject.frames for j in chain_of(model, f)}:
        here = next(home[j.q][0] for j in robot.joints.values() if j.v.start == joint)
        room = min(here - limits.lower[joint], limits.upper[joint] - here)
        most = min(0.6, 0.6 * room, 0.5 * limits.velocity[joint] / paces[joint])
        swing[joint] = most * rng.uniform(0.5, 1.0) * rng.choice([-1, 1])
    if not swing.any():  # the frame is on the base
        swing[:6] = rng.uniform(0.5, 1.0, 6) * np.repeat([0.04, 0.15], 3)
    path = (pin.integrate(model, home, swing * np.sin(paces * t)) for t in np.arange(dt, 3.0, dt))
    return Trial(name, dt, [poses(model, q, subject.frames) for q in path])


def _box_towards(name, way, rng):
    """A box on the way out, which the robot is clear of at its home."""
    robot, size = robot_of(name), size_of(name)
    start = poses(robot.model, robot.home, SUBJECTS[name].frames)[0].translation
    balls = [(pose.translation, radius) for pose, radius in _balls_at_home(name)]
    sides, centre = size * rng.uniform(0.1, 0.4, 3), start + 0.1 * size * _direction(rng)
    while any(
        np.linalg.norm(np.maximum(np.abs(point - centre) - sides / 2, 0))
        < radius + 0.05 * size + 0.01
        for point, radius in balls
    ):
        centre = centre + 0.02 * size * way
    return sides, centre


def out_and_back(name, dt, seed, *, has_obstacle=False):
    """The targets go a limb's length or so in a straight line, wait, come back and wait."""
    robot, subject, rng = robot_of(name), SUBJECTS[name], _rng(name, "return", seed)
    starts, way = poses(robot.model, robot.home, subject.frames), _direction(rng)
    far = rng.uniform(0.5, 1.0) * size_of(name) * way
    shares = np.interp(np.arange(0, 9.0, dt), [0, 2, 3, 5], [0, 1, 1, 0])
    targets = [
        [pin.SE3(s.rotation, s.translation + share * far) for s in starts] for share in shares
    ]
    return Trial(name, dt, targets, _box_towards(name, way, rng) if has_obstacle else None)


def fixed_target(name, dt, seed, *, has_obstacle=False, seconds=12.0):
    """The targets jump, to within reach or beyond it, and stay."""
    robot, subject, rng = robot_of(name), SUBJECTS[name], _rng(name, "rest", seed)
    way = _direction(rng)
    jump = pin.SE3(
        pin.exp3(rng.uniform(0, 1) * _direction(rng)), rng.uniform(0.2, 1.2) * size_of(name) * way
    )
    starts = poses(robot.model, robot.home, subject.frames)
    goals = [pin.SE3(jump.rotation @ s.rotation, s.translation + jump.translation) for s in starts]
    box = _box_towards(name, way, rng) if has_obstacle else None
    return Trial(name, dt, [goals] * round(seconds / dt), box)


def balls_of(name):
    """What avoids the obstacle, the same for every controller: (joint, centre in it, radius)."""
    model, frame = robot_of(name).model, SUBJECTS[name].frames[0]
    tip, radius = model.frames[model.getFrameId(frame)], 0.05 * size_of(name)
    joints = chain_of(model, frame)
    return [(tip.parentJoint, tip.placement.translation, radius)] + [
        (joint, np.zeros(3), radius) for joint in joints[len(joints) // 2 :: 2]
    ]


def _balls_at_home(name):
    robot = robot_of(name)
    pin.forwardKinematics(robot.model, data := robot.model.createData(), robot.home)
    return [(data.oMi[j] * pin.SE3(np.eye(3), c), radius) for j, c, radius in balls_of(name)]


def ball_geometry(name):
    geometry, model = pin.GeometryModel(), robot_of(name).model
    for i, (joint, centre, radius) in enumerate(balls_of(name)):
        link = next(
            k for k, f in enumerate(model.frames) if f.parentJoint == joint and f.type == pin.BODY
        )
        place = pin.SE3(np.eye(3), centre)
        geometry.addGeometryObject(
            pin.GeometryObject(f"ball{i}", joint, link, place, coal.Sphere(radius))
        )
    return geometry


class Ours:
    """The feet, then the frames, then a posture. Like the peers it asks for the whole error in
    each tick, unless it is given a gain."""

    def __init__(self, trial, gain=None, **options):
        robot, subject = robot_of(trial.name), SUBJECTS[trial.name]
        if trial.obstacle:
            home, robot = (
                robot.home,
                sot.Robot(robot.model, ball_geometry(trial.name), mimics=robot.mimics),
            )
            robot.home = home
        self.stack, self.dt, gain = sot.Stack(robot, **options), trial.dt, gain or 1 / trial.dt
        if trial.obstacle:
            box = sot.Obstacle(sot.Shape.box(trial.obstacle[0]), trial.obstacle[1])
            self.stack.constrain(CollisionAvoidance("capsule", obstacles=[box], pairs=[]))
        if subject.feet:
            foot = FrameTask if len(subject.feet) == 2 else PositionTask
            self.stack.push(*(foot(frame, gain=gain) for frame in subject.feet))
        kind = FrameTask if subject.is_pose else PositionTask
        self.tasks = [kind(frame, gain=gain) for frame in subject.frames]
        self.stack.push(*self.tasks)
        self.stack.push(PostureTask())

    def __call__(self, q, targets):
        for task, target in zip(self.tasks, targets, strict=True):
            task.target = target
        return self.stack.step(q, self.dt).q


def run(trial, controller):
    """The configuration after each tick."""
    path = [robot_of(trial.name).home]
    for targets in trial.targets:
        path.append(controller(path[-1], targets))
    return path[1:]


def miss(trial, path, tick):
    """In m: the largest among the frames, after that tick."""
    reached = poses(robot_of(trial.name).model, path[tick], SUBJECTS[trial.name].frames)
    pairs = zip(reached, trial.targets[tick], strict=True)
    return max(np.linalg.norm(here.translation - there.translation) for here, there in pairs)


def is_stuck(trial, path):
    """To get back through the obstacle does not count."""
    if miss(trial, path, -1) > STUCK or not trial.obstacle:
        return miss(trial, path, -1) > STUCK
    model, (sides, centre), balls = robot_of(trial.name).model, trial.obstacle, balls_of(trial.name)
    data = model.createData()
    for q in path:
        pin.forwardKinematics(model, data, q)
        for joint, point, radius in balls:
            outside = np.maximum(np.abs(data.oMi[joint].act(point) - centre) - sides / 2, 0)
            if np.linalg.norm(outside) < radius:
                return True
    return False


def worst_miss(trial, path):
    return max(miss(trial, path, tick) for tick in range(len(path)))


def last_speeds(trial, path):
    """In the last second: the top speed of a joint, and the top speed at which one turned back."""
    model, last = robot_of(trial.name).model, path[-round(1 / trial.dt) - 1 :]
    v = np.array([pin.difference(model, a, b) for a, b in itertools.pairwise(last)]) / trial.dt
    return np.abs(v).max(), np.where(v[1:] * v[:-1] < 0, np.abs(np.diff(v, axis=0)) / 2, 0).max()
