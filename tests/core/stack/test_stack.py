import gc
import weakref

import numpy as np
import pytest

import sot
from sot_constraints import AccelerationLimits, FrameInHalfSpace
from sot_tasks import FrameTask, JointTask, PositionTask, PostureTask
from support.robots import HAND, Run, moved, pose_of, stack_of


class Custom(sot.Task):
    def __init__(self, write):
        self.write = write

    def rows(self, state):
        return self.write(state)


def test_weights_decide_within_a_level_and_never_between_levels(panda, solver):
    left, right = JointTask("panda_joint1", 0.4, weight=3.0), JointTask("panda_joint1", -0.4)
    run = Run(
        stack_of(panda, (left, right), JointTask("panda_joint1", 2.0, weight=1e9), solver=solver),
        dt=0.05,
    )
    assert run.seconds(4).q[0] == pytest.approx(0.2, abs=1e-6)
    left.weight = 0.0
    assert run.seconds(4).q[0] == pytest.approx(-0.4, abs=1e-6)


def test_a_two_sided_inequality_is_a_level_like_any_other(panda, solver):
    band = Custom(
        lambda state: sot.Rows(np.eye(9)[0], 5 * (0.2 - state.q[0]), 5 * (0.3 - state.q[0]))
    )
    pull = JointTask("panda_joint1")
    run = Run(stack_of(panda, JointTask("panda_joint2"), band, pull, solver=solver), dt=0.1)
    for target, expected in ((-1.0, 0.2), (0.25, 0.25), (1.0, 0.3)):
        pull.target = target
        assert run.seconds(3).q[0] == pytest.approx(expected, abs=1e-6)
    run.stack.swap(band, pull)
    assert run.seconds(4).q[0] == pytest.approx(1.0, abs=1e-6)


def test_a_python_task_is_an_error_and_a_jacobian(panda):
    class Height(sot.Task):
        def error(self, state):
            return state.data.oMf[state.robot.frame_id(HAND)].translation[2:] - 0.4

        def jacobian(self, state):
            return state.jacobian(HAND)[2]

    run = Run(stack_of(panda, Height())).seconds(4)
    assert pose_of(panda, run.q, HAND).translation[2] == pytest.approx(0.4, abs=1e-6)
    assert run.stack.errors()[0] < 1e-6


def test_a_python_task_may_change_its_number_of_rows(panda):
    count = 0
    stack = stack_of(
        panda, Custom(lambda _: sot.Rows(np.eye(9, dtype=int)[:count], [1] * count, 1))
    )
    for count in (0, 2, 1, 5, 0, 3):
        np.testing.assert_allclose(
            stack.step(panda.home, 0.01).velocity, np.arange(9) < count, atol=1e-12
        )


def test_steps_keep_their_arrays_and_the_input_is_left_alone(panda):
    stack, q = stack_of(panda, FrameTask(HAND, moved(panda, HAND, 0.1, 0, 0))), panda.home
    first = stack.step(q, 0.01)
    kept = first.q.copy(), first.velocity.copy()
    stack.step(stack.step(first.q, 0.01).q, 0.01)
    assert np.array_equal(first.q, kept[0])
    assert np.array_equal(first.velocity, kept[1])
    assert np.array_equal(q, panda.home)
    assert (first.ok, first.status) == (True, "ok")


def test_q_may_be_any_sequence_of_numbers(panda):
    stack = stack_of(panda, FrameTask(HAND, moved(panda, HAND, 0.1, 0, 0)))
    q = panda.home.astype(np.float32).astype(float)
    expected = stack.step(q, 1).q
    for form in (
        list(q),
        q.astype(np.float32),
        q.astype(">f8"),
        np.repeat(q, 2)[::2],
        q[::-1].copy()[::-1],
    ):
        np.testing.assert_allclose(stack.step(form, 1.0).q, expected, atol=1e-12)


BAD_INPUT = [
    (lambda q: (q[:-1], 0.01), "length 39, not a vector of length 38"),
    (lambda q: (q[None], 0.01), "not an array of 1 x 39"),
    (lambda q: (np.where(np.arange(39) == 8, np.nan, q), 0.01), "joint 'leg_left_2_joint'"),
    (lambda q: (np.where(np.arange(39) == 0, np.inf, q), 0.01), "finite"),
    (lambda q: (0 * q, 0.01), "'root_joint', which needs a rotation of unit length"),
    (lambda q: (None, 0.01), "real numbers"),
    (lambda q: (q + 0j, 0.01), "real numbers"),
    (lambda q: (q, 0.0), "dt must be positive"),
    (lambda q: (q, -0.01), "dt must be positive"),
    (lambda q: (q, float("nan")), "dt must be finite"),
    (lambda q: (q, 1e-300), "dt must be from"),
    (lambda q: (q, "0.01"), "dt must be real"),
]


@pytest.mark.parametrize("transition", ["blend", "offset"])
def test_bad_input_raises_before_any_state_changes(talos, transition):
    def commands(with_bad_input):
        run = Run(stack_of(talos, PostureTask(), transition=transition), dt=0.05)
        run.stack.constrain(AccelerationLimits(5.0))
        for tick in range(20):
            if tick == 3:
                run.stack.insert(0, PositionTask("head_2_link"), JointTask("torso_1_joint", 1.0))
            for spoil, message in BAD_INPUT if with_bad_input else ():
                with pytest.raises(sot.SotError, match=message):
                    run.stack.step(*spoil(talos.random_configuration(np.random.default_rng(tick))))
            run.ticks(1)
        return run.commands

    np.testing.assert_allclose(commands(True), commands(False), atol=1e-12)


@pytest.mark.parametrize(
    ("write", "message"),
    [
        (lambda _: np.eye(9), "must return sot.Rows"),
        (lambda _: sot.Rows(np.eye(8), 0, 0), "rows of Custom must be an array of n x 9"),
        (
            lambda _: sot.Rows(np.eye(9), [0, 0], 0),
            "lower bound of Custom must be a vector of length 9",
        ),
        (lambda _: sot.Rows(np.full(9, np.nan), 0, 0), "Custom wrote rows that cannot be used"),
        (lambda _: sot.Rows(np.ones(9), np.nan), "Custom wrote rows that cannot be used"),
        (lambda _: sot.Rows(np.ones(9), 0.0, clearance=np.nan), "Custom wrote rows that cannot"),
        (lambda _: sot.Rows(np.ones(9), 1, 0), "lower bound is above"),
    ],
)
def test_bad_rows_name_their_part_and_the_stack_survives(panda, write, message):
    part = Custom(lambda _: sot.Rows(np.ones(9), 0, 0))
    run = Run(stack_of(panda, part)).ticks(2)
    good, part.write = part.write, write
    with pytest.raises(sot.SotError, match=message):
        run.ticks(1)
    part.write = good
    assert run.ticks(1).steps[-1].ok


def test_an_exception_in_a_part_reaches_the_caller_and_ticks_do_not_nest(panda):
    part = Custom(lambda _: 1 / 0)
    stack = stack_of(panda, part)
    with pytest.raises(ZeroDivisionError):
        stack.step(panda.home, 0.01)
    part.write = lambda state: stack.step(state.q, 0.01)
    with pytest.raises(sot.SotError, match="middle of a tick"):
        stack.step(panda.home, 0.01)


def test_conflicting_constraints_give_a_finite_command_and_say_who_gave_way(panda, solver):
    here = moved(panda, HAND, 0, 0, 0).translation
    stack = stack_of(panda, PostureTask(), solver=solver)
    stack.constrain(
        FrameInHalfSpace(HAND, (0, 0, 1), here + [0, 0, 0.01], name="floor"),
        FrameInHalfSpace(HAND, (0, 0, -1), here - [0, 0, 0.01], name="ceiling"),
    )
    step = stack.step(panda.home, 0.01)
    gave_way = {v.name: v.amount for v in step.status.violations if v.kind == "gave_way"}
    assert not step.ok
    assert gave_way == pytest.approx({"floor": 0.1, "ceiling": 0.1})
    assert "floor gave way" in step.status
    np.testing.assert_allclose(step.velocity, 0, atol=1e-6)


def test_an_iteration_cap_gives_a_legal_command_and_a_status(panda):
    capped = sot.plugins.get("solver", "hqp")(max_iterations=3)
    step = stack_of(panda, FrameTask(HAND, moved(panda, HAND, 3, 3, 3)), solver=capped).step(
        panda.home, 0.01
    )
    assert [violation.kind for violation in step.status.violations] == ["solver"]
    assert np.all(np.abs(step.velocity) <= panda.model.velocityLimit)


@pytest.mark.parametrize(
    ("answer", "status"),
    [
        (lambda: 1 / 0, "ZeroDivisionError"),
        (lambda: sot.Solution(np.full(9, np.nan)), "finite"),
        (lambda: sot.Solution(np.zeros(3)), "length 9"),
        (lambda: sot.Solution(np.full(9, 1e3)), "wall gave way"),
    ],
)
def test_no_solver_can_break_a_limit_or_hide_a_violation(panda, answer, status):
    class Faulty(sot.Solver):
        def solve(self, problem):
            return answer()

    stack = sot.Stack(panda, Faulty())
    wall = Custom(lambda _: sot.Rows(np.eye(9)[0], upper=0.5))
    wall.name = "wall"
    stack.constrain(wall)
    step = stack.step(panda.home, 0.01)
    assert not step.ok
    assert status in step.status
    assert np.all(np.abs(step.velocity) <= panda.model.velocityLimit)


@pytest.mark.parametrize(
    ("change", "message"),
    [
        (lambda s, t: s.push(FrameTask("panda_hnd")), "Did you mean 'panda_hand'"),
        (lambda s, t: s.push(PostureTask(), t), r"FrameTask\('panda_hand'\) is already in"),
        (lambda s, t: s.push(), "at least one task"),
        (lambda s, t: s.push(PostureTask), "Call it to make one"),
        (lambda s, t: s.push(sot.Task()), "Task has no rows"),
        (lambda s, t: s.push(AccelerationLimits(1.0)), "Use stack.constrain"),
        (lambda s, t: s.constrain(AccelerationLimits({"elbow": 1.0})), "no joint 'elbow'"),
        (lambda s, t: s.insert(5, PostureTask()), "has 1 levels, so 5"),
        (lambda s, t: s.insert(PostureTask(), 0), "index comes first"),
        (lambda s, t: s.remove(t, PostureTask()), "PostureTask is not in the stack"),
        (lambda s, t: s.swap(t, PostureTask()), "PostureTask is not in the stack"),
        (lambda s, t: sot.Stack(s.robot, "hpq"), "Did you mean 'hqp'"),
    ],
)
def test_a_bad_change_raises_at_once_and_changes_nothing(panda, change, message):
    task = FrameTask(HAND)
    stack = stack_of(panda, task)
    with pytest.raises(sot.SotError, match=message):
        change(stack, task)
    assert (stack.levels, stack.constraints) == (((task,),), ())


def test_a_stack_that_is_dropped_is_freed(panda):
    part = Custom(lambda state: sot.Rows(np.ones(9), 0, 0))
    part.stack = Run(stack_of(panda, part)).ticks(3).stack
    watcher = weakref.ref(part.stack)
    del part
    gc.collect()
    assert watcher() is None


def test_a_failed_first_tick_takes_no_target(panda):
    part = Custom(lambda _: sot.Rows(np.full(9, np.nan), 0, 0))
    stack = stack_of(panda, FrameTask(HAND), PostureTask(), part)
    with pytest.raises(sot.SotError):
        stack.step(panda.home, 0.01)
    part.write = lambda _: sot.Rows(np.ones(9), 0, 0)
    assert np.abs(stack.step(panda.random_configuration(1), 0.01).velocity).max() < 1e-9
