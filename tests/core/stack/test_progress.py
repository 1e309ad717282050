"""Whether a task is met, moving or blocked, and by what."""

import numpy as np
import pytest

import sot
from sot_constraints import (
    AccelerationLimits,
    CollisionAvoidance,
    FrameInHalfSpace,
    LockedJoints,
    VelocityLimits,
)
from sot_robots.drivers import Kinematic
from sot_tasks import JointTask, PositionTask, PostureTask
from support.robots import HAND, LEFT_HAND, Run, moved, stack_of, standing


def floor():
    return FrameInHalfSpace(HAND, (0, 0, 1), (0, 0, 0.4), name="floor")


def ball():
    thing = sot.Obstacle(sot.Shape.sphere(0.15), (0.5, 0, 0.2), name="ball")
    return CollisionAvoidance("capsule", obstacles=[thing], name="avoid")


def down():
    return PositionTask(HAND, (0.5, 0, 0.2))


BLOCKED = {
    "floor": ("constraint", lambda: ([floor()], [down()])),
    "avoid": ("constraint", lambda: ([ball()], [down()])),
    "panda_joint4": ("position_limit", lambda: ([], [JointTask("panda_joint4", 1.0)])),
    "panda_joint1": (
        "locked",
        lambda: ([LockedJoints("panda_joint1")], [JointTask("panda_joint1", 1)]),
    ),
    "high": ("level", lambda: ([], [PositionTask(HAND, mask="z", name="high"), down()])),
    "confinement": ("confinement", lambda: ([], [down().confine("panda_joint1")])),
    "singularity": ("singularity", lambda: ([], [PositionTask(HAND, (1.5, 0, 0.6))])),
}


def blocked_stack(robot, name, **options):
    constraints, tasks = BLOCKED[name][1]()
    stack = stack_of(robot, *tasks, PostureTask(), **options)
    stack.constrain(*constraints)
    return stack, tasks[-1]


@pytest.mark.parametrize("command", ["velocity", "acceleration"])
@pytest.mark.parametrize("name", BLOCKED)
def test_it_names_what_blocks_a_task_and_the_step_is_still_ok(panda, name, command):
    stack, task = blocked_stack(panda, name, command=command)
    run = Run(stack, dt=0.01).seconds(8)
    twin = stack.copy()
    for found in (stack.progress(task), twin.progress(twin.levels[-2][0])):
        assert (found.state, found.by, found.by[0].kind) == ("blocked", (name,), BLOCKED[name][0])
    assert name in str(found) and run.steps[-1].ok
    assert ("ball" in found.by[0].row) == (name == "avoid")


@pytest.mark.parametrize("limits", [[], [AccelerationLimits(0.2)], [VelocityLimits(0.3)]])
@pytest.mark.parametrize("gain", [1.0, 100.0])
def test_a_free_task_is_moving_until_it_is_met(panda, limits, gain):
    run = Run(stack_of(panda, PostureTask()), dt=0.01).ticks(1)
    run.stack.constrain(*limits)
    run.stack.insert(0, hand := PositionTask(HAND, moved(panda, HAND, 0.05, 0.05, 0), gain=gain))
    states = [run.stack.progress(hand).state]
    while states[-1] != "met" and len(states) < 3000:
        states.append(run.ticks(1).stack.progress(hand).state)
    assert set(states[:-1]) == {"moving"} and states[-1] == "met"
    assert np.linalg.norm(run.positions(HAND)[-2] - hand.target) <= 1e-3
    assert run.stack.progress(hand, tolerance=1e-9).state == "moving"


def test_a_humanoid_that_cannot_reach_is_held_by_its_feet(talos):
    hand = PositionTask(LEFT_HAND, (3.0, 0, 1.0))
    stack = Run(standing(talos, hand, PostureTask()), dt=0.01).seconds(10).stack
    assert stack.progress(hand).state == "blocked"
    assert "level" in {each.kind for each in stack.progress(hand).by}
    assert {stack.progress(task).state for task in stack.levels[0]} == {"met"}


def test_at_the_end_of_its_reach_a_kept_direction_is_not_alone_to_blame(ur5):
    hand = PositionTask("tool0", (2.0, 0, 0.3), keep_direction=True)
    stack = Run(stack_of(ur5, hand, PostureTask()), dt=0.01).seconds(8).stack
    assert stack.progress(hand).by[0] == "singularity"


def test_asking_changes_nothing(panda):
    (asked, task), (quiet, _) = (blocked_stack(panda, "floor") for _ in range(2))
    one, other = Run(asked, dt=0.02), Run(quiet, dt=0.02).ticks(150)
    states = {one.ticks(1).stack.progress(task).state for _ in range(150)}
    assert states == {"moving", "blocked"}
    np.testing.assert_array_equal(one.path, other.path)


def test_a_sequence_waits_for_it(panda):
    (stack, hand), seen = blocked_stack(panda, "floor"), []

    def script():
        for hand.target in [(0.5, 0, 0.2), (0.4, 0, 0.5)]:
            came = yield [sot.Converged(stack, hand), sot.Blocked(stack, hand), 10.0]
            seen.append((type(came), stack.progress(hand).by))

    assert sot.run(stack, Kinematic(panda, 0.01), sequence=script()).reason == "sequence"
    assert seen == [(sot.Blocked, ("floor",)), (sot.Converged, ())]


def test_bad_arguments_are_named(panda):
    stack, hand = blocked_stack(panda, "floor")
    with pytest.raises(sot.SotError, match="is not in the stack"):
        stack.progress(down())
    with pytest.raises(sot.SotError, match="tolerance must be positive"):
        stack.progress(hand, 0.0)
