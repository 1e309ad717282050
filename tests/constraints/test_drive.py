import pickle

import numpy as np
import pinocchio as pin
import pytest

import sot
import sot_codegen
from sot_constraints import AccelerationLimits, AxisInCone, DifferentialDrive
from sot_tasks import FrameTask, PositionTask, PostureTask
from support.robots import Run, chain_urdf, moved, pose_of, stack_of, tiago

TOOL, WHEELS, RADIUS = "arm_tool_link", ("wheel_left_joint", "wheel_right_joint"), 0.0985
NIL = 2e-6  # m/s: Pinocchio's difference of two angles has only half its digits


def reaching(robot, offset, drive, *constraints, **options):
    hand = PositionTask(TOOL, moved(robot, TOOL, *offset).translation, gain=2.0)
    posture = PostureTask()
    stack = stack_of(robot, hand, posture, **options)
    stack.constrain(drive, *constraints)
    return stack


def on_wheels(**options):
    return DifferentialDrive(wheels=WHEELS, radius=RADIUS, **options)


def slips(run, frame="base_link", sideways=1, wheels=WHEELS, radii=(RADIUS, RADIUS)):
    """By Pinocchio, from the path alone: the fastest that the frame slides, and that a wheel's
    lowest point moves, in m/s."""
    model, found = run.stack.robot.model, []
    data, path = model.createData(), [pin.normalize(model, q) for q in run.path]
    for q, after in zip(path[:-1:3], path[1::3], strict=True):
        pin.forwardKinematics(model, data, q, pin.difference(model, q, after) / run.dt)
        speeds = [pin.getFrameVelocity(model, data, model.getFrameId(frame)).linear[sideways]]
        for name, radius in zip(wheels, radii, strict=True):
            hub = pin.getVelocity(model, data, model.getJointId(name), pin.LOCAL_WORLD_ALIGNED)
            speeds.append(np.linalg.norm(hub.linear + np.cross(hub.angular, [0, 0, -radius])))
        found.append(np.abs(speeds))
    return np.max(found, axis=0)[0], np.max(found, axis=0)[1:].max(initial=0.0)


def cart(*wheels, between=None):
    """Wheels w0, w1... Each is its joint and its place on a planar base, or on a joint between."""
    model = pin.Model()
    base = model.addJoint(0, pin.JointModelPlanar(), pin.SE3.Identity(), "base")
    model.addJointFrame(base)
    for i, (joint, place) in enumerate(wheels):
        parent = model.addJoint(base, between, pin.SE3.Identity(), f"s{i}") if between else base
        model.addJoint(parent, joint, pin.SE3(np.eye(3), np.array(place, float)), f"w{i}")
    return sot.Robot(model)


@pytest.mark.parametrize("command", ["velocity", "acceleration"])
@pytest.mark.parametrize("offset", [(2, 0, 0), (0, 2, 0), (-2, 0, 0)])
def test_tiago_rolls_to_a_far_target_and_rests(offset, command):
    robot = tiago()
    run = Run(reaching(robot, offset, on_wheels(), command=command), dt=0.02).seconds(15)
    assert max(slips(run)) < NIL
    assert (
        np.linalg.norm(pose_of(robot, run.q, TOOL).translation - run.stack.levels[0][0].target)
        < 1e-6
    )
    assert run.stack.errors()[1] < 1e-4  # the posture has not fought the wheels
    assert np.abs(run.commands[-10:]).max() < 1e-4
    assert all(step.ok for step in run.steps)


def test_with_no_arguments_it_forbids_only_sliding_and_without_it_the_base_slides():
    robot, drive = tiago(), DifferentialDrive()
    run, twin = (Run(reaching(robot, (0, 2, 0), drive), dt=0.02) for _ in range(2))
    twin.stack.remove(drive)
    sideways, contact = slips(run.seconds(10))
    assert sideways < NIL < 0.1 < contact
    assert run.stack.errors()[0] < 1e-6
    assert slips(twin.seconds(2))[0] > 0.5


def test_the_limits_of_the_wheels_bound_the_base():
    robot = tiago()
    robot.model.velocityLimit[-2:] = 2.0
    limits = AccelerationLimits(dict.fromkeys(WHEELS, 5.0))
    run = Run(reaching(robot, (2, 0, 0), on_wheels(), limits), dt=0.02).seconds(3)
    assert run.commands[:, 0].max() == pytest.approx(2.0 * RADIUS, rel=1e-3)
    assert np.diff(run.commands[:, 0]).max() / run.dt <= 5.0 * RADIUS + 1e-8
    assert max(slips(run)) < NIL


def test_an_axle_may_be_anywhere_on_the_base():
    robot = tiago()
    robot.add_frame("axle", "base_link", pin.SE3(pin.exp3(np.array([0, 0, 0.7])), np.ones(3) / 5))
    run = Run(reaching(robot, (1, 1, 0), DifferentialDrive("axle", (0, 2, 0))), dt=0.02).seconds(3)
    assert slips(run, "axle", 0)[0] < NIL < 0.1 < slips(run)[0]


def test_the_wheels_give_the_axle_whatever_their_senses_sizes_and_suspension():
    backwards = pin.JointModelRevoluteUnaligned(-1, 0, 0)
    wheels = (pin.JointModelRUBX(), (0.3, -0.4, 0.1)), (backwards, (-0.2, -0.4, 0.2))
    robot = cart(*wheels, between=pin.JointModelPZ())
    run = Run(stack_of(robot, PositionTask("base", (1, 1, 0))), dt=0.02)
    run.stack.constrain(DifferentialDrive(wheels=["w1", "w0"], radius=(0.2, 0.1)))
    assert slips(run.seconds(10), "base", 0, ("w0", "w1"), (0.1, 0.2))[1] < NIL
    assert run.stack.errors()[0] < 1e-6


def test_it_cannot_park_sideways():
    robot = tiago()
    run = Run(stack_of(robot, FrameTask("base_link", moved(robot, "base_link", 0, 0.3, 0))))
    run.stack.constrain(DifferentialDrive())
    assert run.seconds(1).stack.errors()[0] == pytest.approx(0.3)


def carrying(robot, **options):
    upright = pose_of(robot, robot.home, TOOL).rotation[2]
    return reaching(robot, (0, 2, 0.3), on_wheels(), AxisInCone(TOOL, 0.05, upright), **options)


def test_copies_go_on_alike():
    run = Run(carrying(tiago())).ticks(50)
    twins = [Run(s, run.q) for s in (run.stack.copy(), pickle.loads(pickle.dumps(run.stack)))]
    run.ticks(50)
    assert all(np.array_equal(twin.ticks(50).q, run.q) for twin in twins)


@pytest.mark.parametrize(
    ("precision", "command", "tolerance"),
    [("double", "acceleration", 2e-8), ("single", "velocity", 1e-4)],
)
def test_an_export_rolls_and_keeps_a_cup_upright(tmp_path, precision, command, tolerance):
    robot = tiago()
    stack = carrying(robot, command=command)
    stack.step(robot.home, 0.02)  # the posture takes its target
    stack.reset()
    sot_codegen.export(stack, tmp_path / "export", precision=precision)
    ours, theirs = Run(stack, dt=0.02).seconds(10), Run(stack, dt=0.02)
    loaded = sot_codegen.load(tmp_path / "export")
    for _ in ours.steps:
        theirs.steps.append(loaded.step(theirs.q, theirs.dt))
        theirs.q = theirs.steps[-1].q
    upright = pose_of(robot, robot.home, TOOL).rotation[2]
    heights = [pose_of(robot, robot.check_configuration(q), TOOL).rotation[2] for q in theirs.path]
    assert 0.049 < np.arccos(np.min(heights @ upright)) < 0.05 + tolerance
    assert max(slips(theirs)) < max(tolerance, NIL)
    assert np.abs(ours.path - theirs.path).max() < 100 * tolerance
    assert all(step.ok for step in theirs.steps)


def test_a_run_file_names_both_constraints(tmp_path, sot_command):
    (tmp_path / "robot.urdf").write_text(chain_urdf(("planar", "")))
    (tmp_path / "run.toml").write_text(
        'robot = {urdf = "robot.urdf"}\ndriver = {plugin = "kinematic"}\nrun = {duration = 0.1}\n'
        'task = [{plugin = "position", frame = "tip", target = [1, 1, 0]}]\n'
        'constraint = [{plugin = "differential_drive", frame = "l0", forward = [1, 0, 0]},\n'
        '    {plugin = "axis_in_cone", frame = "tip", max_angle = 0.5}]\n'
    )
    code, output = sot_command("run", tmp_path / "run.toml")
    assert code == 0, output


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"wheels": WHEELS}, "wheels and their radius together"),
        ({"radius": 0.1}, "wheels and their radius together"),
        ({"wheels": WHEELS[0], "radius": 0.1}, "two different joints"),
        ({"wheels": WHEELS, "radius": (0.1, 0)}, "radius .* positive"),
        ({"wheels": WHEELS, "radius": (0.1,) * 3}, "radius .* length 2"),
        ({"wheels": (WHEELS[0], "wheel_rigt_joint"), "radius": 0.1}, "Did you mean"),
        ({"wheels": (WHEELS[0], "torso_lift_joint"), "radius": 0.1}, "but is prismatic"),
        ({"wheels": (WHEELS[0], "arm_2_joint"), "radius": 0.1}, "moved by 'arm_1_joint'"),
        ({"wheels": (WHEELS[0], "head_1_joint"), "radius": 0.1}, "one level axle"),
        ({"wheels": WHEELS, "radius": 0.1, "forward": (0, 1, 0)}, "do not roll along"),
        ({"wheels": WHEELS, "radius": 0.1, "frame": "torso_fixed_link"}, "0.062 m off"),
        ({"frame": TOOL}, "must be fixed to the base"),
        ({"frame": "base_lnk"}, "Did you mean 'base_link'"),
        ({"forward": (1, 0, 1)}, "in the plane of the base"),
        ({"forward": (1, 0)}, "length 3"),
    ],
)
def test_bad_input_is_refused(options, message):
    with pytest.raises(sot.SotError, match=message):
        sot.Stack(tiago()).constrain(DifferentialDrive(**options))


@pytest.mark.parametrize(("root", "kind"), [(None, "fixed"), (pin.JointModelFreeFlyer, "floating")])
def test_it_needs_a_planar_base(root, kind):
    with pytest.raises(sot.SotError, match=f"needs a planar base.* {kind} one"):
        sot.Stack(tiago(root)).constrain(DifferentialDrive())
