"""Nothing passed from Python may crash a kernel. `make check` makes these tests bite."""

import gc
from contextlib import suppress

import numpy as np
import pinocchio as pin
import pytest

import sot
import sot_constraints as constraints
import sot_tasks as tasks
from sot import _native
from sot_capsule import Capsule
from sot_learned import _kernels as learned_kernels
from sot_ssat import BoxBarrier
from sot_stpbv import StpBv
from support.robots import every_joint_kind, model_of, stack_of

ODD_NUMBERS = [np.nan, np.inf, -np.inf, 1e308, -1e308, 1e29, 1e-308, 0.0, -1.0]
ODD_INDICES = [-(2**31), -2, -1, 0, 1, 2, 6, 9, 10, 11, 2**31 - 1]
PARTS = [
    lambda: tasks.RelativeFrameTask("l8", "l2"),
    lambda: tasks.ComTask(),
    lambda: tasks.PostureTask(),
    lambda: tasks.DampingTask(),
    lambda: tasks.JointCouplingTask("j1", "j3"),
    lambda: tasks.GazeTask("l8"),
    lambda: tasks.DistanceTask("l8", "l1"),
    lambda: constraints.FrameInBox("l8", [-1] * 3, [1] * 3),
    lambda: constraints.AxisInCone("l8", 0.3),
    lambda: Raw(
        constraints.DifferentialDrive().kernel(sot.Robot(model_of(pin.JointModelPlanar())))
    ),
    lambda: constraints.JointLimitBarrier(),
    lambda: constraints.StabilityBarrier(None, {"l8": (-1, 1), "l2": (-1, 1)}, axes="l3"),
    lambda: constraints.SphereBarrier({"l8": 0.1}, [sot.Obstacle(sot.Shape.sphere(1.0))]),
    lambda: BoxBarrier("l8", [0.1] * 3, [sot.Obstacle(sot.Shape.sphere(1.0))]),
]


class Raw(sot.Task):
    def __init__(self, kernel):
        self.given = kernel

    def kernel(self, robot):
        return self.given


def spoiled(rng, values, share=0.15):
    return np.where(
        rng.random(np.shape(values)) < share, rng.choice(ODD_NUMBERS, np.shape(values)), values
    )


@pytest.mark.parametrize("make", PARTS)
def test_any_indices_and_parameters_give_a_finite_command_or_an_error(make, seeds):
    robot, outcomes = every_joint_kind(), set()
    for seed in seeds(300):
        rng = np.random.default_rng(seed)
        function, indices, parameters, _ = make().kernel(robot)
        indices = [int(rng.choice(ODD_INDICES)) if rng.random() < 0.1 else i for i in indices]
        indices = [indices, indices, indices[:-1], [*indices, 1]][rng.integers(4)]
        parameters = {
            name: np.zeros(rng.integers(20)) if rng.random() < 0.1 else spoiled(rng, array, 0.05)
            for name, array in parameters.items()
            if rng.random() < 0.97
        }
        try:
            command = "acceleration" if seed % 4 < 2 else "velocity"
            stack = stack_of(robot, tasks.PostureTask(), command=command)
            stack.reset(rng.normal(size=robot.nv))
            (stack.constrain if seed % 2 else stack.push)(
                Raw(sot.Kernel(function, indices, parameters))
            )
            step = stack.step(robot.random_configuration(rng), 10 ** rng.uniform(-8, 5))
        except sot.SotError:
            outcomes.add("refused")
        else:
            outcomes.add("ran")
            assert np.isfinite(step.q).all()
            assert np.all(np.abs(step.velocity) <= stack.limits.velocity)
    assert outcomes == {"refused", "ran"}


@pytest.mark.tools
def test_the_solver_ends_on_any_numbers(seeds):
    for seed in seeds(1500):
        rng = np.random.default_rng(seed)
        n, m = rng.integers(0, 10), rng.integers(0, 14)
        levels = [
            rng.integers(m, size=rng.integers(12)).tolist() if m else []
            for _ in range(rng.integers(4))
        ]
        solver = _native.Hqp(n, m, levels)
        for _ in range(3):  # so that it also starts warm from nonsense
            b = rng.normal(size=m)
            arrays = (
                -np.ones(n),
                np.ones(n),
                rng.normal(size=(m, n)),
                b,
                b + rng.integers(2, size=m),
            )
            arrays += (np.ones(m), rng.choice([0.0, 0.01], len(levels)))
            x, _ = solver.solve(
                *(spoiled(rng, array, rng.choice([0, 0.03, 0.3])) for array in arrays)
            )
            assert x.shape == (n,)
            assert solver.iterations <= 200 + 30 * (n + sum(map(len, levels)))


def test_tables_that_do_not_fit_are_refused(seeds):
    accepted = 0
    for seed in seeds(3000):
        rng = np.random.default_rng(seed)

        def index(rng=rng):
            return int(rng.choice(ODD_INDICES) if rng.random() < 0.2 else rng.integers(3))

        joints = [
            (
                int(rng.integers(9)),
                index(),
                index(),
                index(),
                bool(seed % 2),
                1.0,
                0.0,
                np.ones(3),
                np.eye(4),
                1.0,
                np.ones(3),
            )
            for _ in range(2)
        ]
        with suppress(ValueError):
            model = _native.Model(9, 8, joints, [(index(), np.eye(4))])
            q = spoiled(rng, np.ones(9))
            kinematics = model.at(q, 0.01)
            assert (
                model.integrate(q, spoiled(rng, np.ones(8)), 1.0).shape
                == model.normalised(q)[0].shape
            )
            assert kinematics.com_jacobian().shape == (3, 8)
            accepted += 1
            assert kinematics.jacobian(index()).shape == (6, 8)
    assert 0 < accepted < len(seeds(3000)) / 2


PLAIN = 1.0, None, None, 0, False, False, False, 0


def stack_plan(model, variables=(0, 9), parts=(), past=(), room=1, command=9, options=PLAIN):
    settings = 1.0, 1.0, 1.0, 0, 0.5, -1
    parts = [(*part, options) for part in parts]
    arguments = variables, parts, list(past), room, np.ones((6, 9)), settings
    return _native.StackPlan(model, None, *arguments, np.ones(command))


def test_the_sizes_that_those_below_spoil_are_accepted(panda):
    past = [([2], 1.0, 0.0, b"", b"", b"", True)]
    assert stack_plan(panda.tables, parts=[(None, np.ones(1), 0, 2)], past=past).is_current()


@pytest.mark.parametrize(
    "call",
    [
        lambda m: m.at(np.ones(3), 0.1),
        lambda m: m.integrate(np.ones(9), np.ones(2), 0.1),
        lambda m: _native.Kernel(m, object(), [], []),
        lambda m: _native.Hqp(3, 2, [[2]]),
        lambda m: _native.Hqp(10**6, 2, []),
        lambda m: _native.Hqp(2, 1, [[0]]).solve(
            *[np.ones(2)] * 2, np.ones((1, 3)), *[np.ones(1)] * 4
        ),
        lambda m: stack_plan(m, room=0),
        lambda m: stack_plan(m, parts=[(None, np.ones(1), 0, -2)]),
        lambda m: stack_plan(m, parts=[(None, np.ones(1), 9, 2)]),
        lambda m: stack_plan(m, past=[([2], 1.0, 0.0, b"", b"", b"", True)]),
        lambda m: stack_plan(m, variables=(0, 8)),
        lambda m: stack_plan(m, variables=(2, 9)),
        lambda m: stack_plan(m, command=8),
        lambda m: stack_plan(m, parts=[(None, np.ones(1), 4, 2)], options=(*PLAIN[:-1], 1)),
        lambda m: stack_plan(
            m, parts=[(None, np.ones(1), 0, 2)], options=(1.0, np.ones(8), *PLAIN[2:])
        ),
        lambda m: _native.copy_rigid_pose(np.eye(4), np.eye(3)),
    ],
)
def test_wrong_sizes_are_refused(panda, call):
    with pytest.raises(ValueError):
        call(panda.tables)


def test_a_state_kept_past_its_stack_is_still_safe_to_read(panda):
    kept = []

    class Keeper(sot.Constraint):
        def rows(self, state):
            kept.append(state)
            return sot.Rows(np.ones(9), upper=1.0)

    stack_of(panda, Keeper()).step(panda.home, 0.01)
    gc.collect()
    assert np.array_equal(kept[-1].q, panda.home)
    assert kept[-1].jacobian("panda_hand").shape == (6, 9)


@pytest.mark.parametrize("kind", [sot.Shape, StpBv, Capsule])
def test_shapes_and_scenes_end_on_any_numbers(kind, seeds):
    robot, outcomes = every_joint_kind(), set()

    def shape(rng):
        count = 2 if kind is Capsule else int(rng.integers(1, 9))
        links = np.append(count + 1 + 2 * np.arange(count + 1), rng.integers(count, size=2 * count))
        links = np.where(rng.random(len(links)) < 0.01, rng.choice(ODD_INDICES), links)
        points, numbers = spoiled(rng, rng.normal(size=(count, 3)), 0.02), spoiled(rng, [5.0, 0.1])
        return _native.Shape(
            kind.KERNEL, points, links[: rng.choice([0, 99])].astype(np.intc), *numbers, np.zeros(3)
        )

    for seed in seeds(600):
        rng = np.random.default_rng(seed)
        try:
            motion = spoiled(rng, np.append(np.eye(4), np.ones(6)), 0.02)
            bodies = [
                (shape(rng), int(rng.integers(-1, 11)), np.eye(4), None),
                (shape(rng), 0, np.eye(4), motion),
            ]
            scene = _native.Scene(
                robot.tables, bodies, [(0, 1), (1, 1), (0, int(rng.integers(-1, 3)))]
            )
            values = {str(i): spoiled(rng, np.full(3, 0.01 * (i + 1))) for i in range(5)}
            stack = stack_of(robot, tasks.PostureTask(robot.home))
            stack.constrain(Raw(sot.Kernel(constraints._kernels.damper, [], values, scene)))
            for _ in range(3):
                assert np.isfinite(stack.step(robot.random_configuration(rng), 0.01).q).all()
            outcomes.add("ran")
        except (ValueError, sot.SotError):
            outcomes.add("refused")
    assert outcomes == {"refused", "ran"}


@pytest.mark.parametrize("kind", ["network", "fourier", "support_vectors"])
def test_fields_and_layers_end_on_any_numbers(kind, seeds):
    robot, outcomes = every_joint_kind(), set()
    for seed in seeds(1500):
        rng = np.random.default_rng(seed)
        n, count = int(rng.integers(1, 3)), int(rng.integers(1, 4))
        layout, size = {
            "network": ([count, 2], count * (2 * n + 1) + 2 * (count + 1) + 3),
            "fourier": (rng.integers(-24, 25, count * n).tolist(), 1 + 2 * count),
            "support_vectors": ([], 2 + count * (2 * n + 1)),
        }[kind]
        layout = [int(rng.choice(ODD_INDICES)) if rng.random() < 0.05 else i for i in layout]
        weights = spoiled(rng, rng.random(size + rng.choice([0, 0, 0, 1, -1])), 0.02)
        try:
            scales = spoiled(rng, np.zeros(n))
            field = _native.Field(
                getattr(learned_kernels, kind), np.zeros(n), scales, layout, weights, 0.0
            )
            assert field.evaluate(spoiled(rng, np.ones((3, n)))).shape == (3, n + 1)
            watched = [(field, rng.integers(-1, 6, n).tolist())]
            scene = _native.Scene(robot.tables, [], [(-1, int(rng.integers(-1, 2)))], watched)
            values = [spoiled(rng, np.ones(size)) for size in (1, 1, 1, robot.nv)]
            spring = constraints._kernels.spring
            kernel = _native.Kernel(robot.tables, spring, [], values, scene, is_layer=True)
            found = _native.LayerPlan(robot.tables, None, kernel).run_if_current(
                robot.home, spoiled(rng, np.ones(robot.nv), 0.01)
            )
            assert found is None or found.shape == (robot.nv,)
            outcomes.add("ran")
        except (ValueError, TypeError):
            outcomes.add("refused")
    assert outcomes == {"refused", "ran"}


def test_a_filter_ends_on_any_numbers(seeds):
    outcomes = set()
    for seed in seeds(1000):
        rng = np.random.default_rng(seed)
        n, m = int(rng.integers(1, 6)), int(rng.integers(0, 12))
        inputs = np.array([-np.ones(n), np.ones(n), spoiled(rng, np.ones(n), 0.05)])
        levels = [
            int(rng.choice(ODD_INDICES) if rng.random() < 0.02 else rng.integers(1, 4))
            for _ in range(m)
        ]

        class Host:
            def write(self, index, is_ahead, rng=rng, n=n):
                lower, clearance, error = spoiled(rng, [rng.normal(), 1.0, 1.0], 0.03).tolist()
                matrix = spoiled(rng, rng.normal(size=(1, n)), 0.03)
                return matrix, lower, None, error, clearance, None, None, None

        try:
            parts = [(None, spoiled(rng, np.ones(1), 0.05), 1, level) for level in levels]
            limits = spoiled(rng, np.ones((1, n)), 0.03), spoiled(rng, [[-9.0], [9.0]], 0.03)
            past = rng.choice(ODD_INDICES, 3).tolist(), b"?"
            native = _native.FilterPlan(
                _native.Model(1, n, [], []), None, (0, n), parts, 0.01, inputs, *limits, past
            )
            for _ in range(3):
                nominal = spoiled(rng, rng.normal(size=n), 0.03)
                code, command, _ = native.run(nominal, np.zeros(1), None, Host())
                assert code < 0 or (np.abs(command) <= 1).all()
            outcomes.add("ran")
        except (ValueError, TypeError):
            outcomes.add("refused")
    assert outcomes == {"refused", "ran"}
