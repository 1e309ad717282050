"""Small robots made for one purpose each, and ways to run and measure any robot."""

from importlib import metadata
from pathlib import Path

import numpy as np
import pinocchio as pin

import sot
from sot_tasks import ComTask, FrameTask

EXAMPLES = Path(
    metadata.distribution("example-robot-data").locate_file(
        "cmeel.prefix/share/example-robot-data/robots"
    )
)
SAMPLES = Path(__file__).parents[1] / "samples"
HAND, LEFT_HAND = "panda_hand", "gripper_left_base_link"
SOLES = ("left_sole_link", "right_sole_link")
LIMIT = '<limit lower="-1" upper="1" velocity="2" effort="1"/>'


def chain_urdf(*joints):
    """Joints j0, j1... and links l0, l1... 0.3 m apart along x. Each is (type, inner XML)."""
    inertial = (
        '<inertial><mass value="1"/>'
        '<inertia ixx="1" iyy="1" izz="1" ixy="0" ixz="0" iyz="0"/></inertial>'
    )
    text = '<robot name="chain">\n<link name="base"/>\n'
    for i, (kind, inner) in enumerate([*joints, ("fixed", "")]):
        link = f"l{i}" if i < len(joints) else "tip"
        text += (
            f'<link name="{link}">{inertial}</link>\n<joint name="j{i}" type="{kind}">'
            f'<parent link="{f"l{i - 1}" if i else "base"}"/><child link="{link}"/>'
            f'<origin xyz="{0.3 if i else 0} 0 0"/>{inner}<axis xyz="0 0 1"/></joint>\n'
        )
    return text + "</robot>\n"


def from_text(folder, text, **options):
    path = folder / "robot.urdf"
    path.write_text(text, encoding="utf-8")
    return sot.Robot.from_urdf(path, **options)


def chain(folder, *joints, **options):
    return from_text(folder, chain_urdf(*joints), **options)


def model_of(*joints, seed=0):
    """A Pinocchio chain with random placements and inertias: joints j0..., frames l0..."""
    rng, model = np.random.default_rng(seed), pin.Model()

    def placement():
        return pin.SE3(pin.exp3(rng.normal(size=3)), 0.2 * rng.normal(size=3))

    for i, joint in enumerate(joints):
        index = model.addJoint(i, joint, placement(), f"j{i}")
        body = pin.Inertia(rng.uniform(0.5, 2), 0.1 * rng.normal(size=3), np.eye(3))
        model.appendBodyToJoint(index, body, pin.SE3.Identity())
        model.addFrame(pin.Frame(f"l{i}", index, 0, placement(), pin.FrameType.BODY))
    return model


def every_joint_kind():
    slanted = np.array([1.0, 2.0, 2.0]) / 3
    return sot.Robot(
        model_of(
            pin.JointModelFreeFlyer(),
            pin.JointModelRY(),
            pin.JointModelSpherical(),
            pin.JointModelRUBX(),
            pin.JointModelPlanar(),
            pin.JointModelPrismaticUnaligned(slanted),
            pin.JointModelTranslation(),
            pin.JointModelRUBZ(),
            pin.JointModelRevoluteUnaligned(slanted),
        )
    )


def tiago(root=pin.JointModelPlanar, **options):
    """With its hand ahead of it at home."""
    urdf = EXAMPLES / "tiago_description/robots/tiago_no_hand.urdf"
    robot = sot.Robot(pin.buildModelFromUrdf(str(urdf), *[root()] if root else []), **options)
    home = robot.home
    for number, angle in enumerate((1.2, -0.4, -1.5, 1.2), 1):
        home[robot.joint(f"arm_{number}_joint").q] = angle
    robot.home = home
    return robot


def pose_of(robot, q, frame):
    """By Pinocchio, not by the kernel."""
    data = robot.model.createData()
    pin.framesForwardKinematics(robot.model, data, q)
    return data.oMf[robot.frame_id(frame)].copy()


def jacobian_of(robot, q, frame):
    model = robot.model
    return pin.computeFrameJacobian(
        model, model.createData(), q, robot.frame_id(frame), pin.LOCAL_WORLD_ALIGNED
    )


def com_of(robot, q):
    return pin.centerOfMass(robot.model, robot.model.createData(), q).copy()


def moved(robot, frame, *offset):
    """The frame's pose at home, shifted in the world."""
    return pin.SE3(np.eye(3), np.array(offset, dtype=float)) * pose_of(robot, robot.home, frame)


def stack_of(robot, *levels, **options):
    stack = sot.Stack(robot, **options)
    for level in levels:
        stack.push(*level if isinstance(level, tuple) else (level,))
    return stack


def standing(robot, *levels, **options):
    return stack_of(robot, tuple(map(FrameTask, SOLES)), ComTask(), *levels, **options)


class Run:
    """Closes the loop on a stack, and keeps every step."""

    def __init__(self, stack, q=None, dt=0.005):
        self.stack, self.dt, self.steps = stack, dt, []
        self.q = stack.robot.home if q is None else np.array(q, dtype=float)

    def ticks(self, count):
        for _ in range(count):
            self.steps.append(self.stack.step(self.q, self.dt))
            self.q = self.steps[-1].q
        return self

    def seconds(self, duration):
        return self.ticks(round(duration / self.dt))

    @property
    def path(self):
        return np.array([step.q for step in self.steps])

    @property
    def commands(self):
        return np.array([step.velocity for step in self.steps])

    def positions(self, frame):
        return np.array([pose_of(self.stack.robot, q, frame).translation for q in self.path])

    def largest_jump(self, first=0):
        return np.abs(np.diff(self.commands[first:], axis=0)).max()
