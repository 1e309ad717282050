"""Table I of Takasugi et al., and a filter tick of Tachyon 3's size beside DAQP."""

import time
import timeit
from collections.abc import Callable
from functools import partial
from typing import Any

import coal
import daqp
import numpy as np
import pinocchio as pin
from scipy.optimize import linprog
from scipy.spatial.transform import Rotation

import sot
import sot_constraints as constraints
from sot.checks import Array
from sot.cli import print_table, say
from sot_ssat import BoxBarrier, separation

REPEATS, PAIRS, BATCH, TICKS, DT = 7, 5000, 250, 3000, 0.001
MOST_ACCELERATION = 30.0  # m/s^2 or rad/s^2
FEET = {f"foot {i}": (0.35 * (1 - 2 * (i // 3)), 0.25 * (i % 3 - 1), 0.05) for i in range(6)}
_SOFT = 8  # DAQP's flag


def _least_seconds(calls: dict[Any, Callable[[], object]]) -> dict[Any, float]:
    """They take turns."""
    runs = [[timeit.timeit(call, number=1) for call in calls.values()] for _ in range(REPEATS)]
    return dict(zip(calls, np.min(runs, axis=0), strict=True))


def _scaling_problem(halves: Array, poses: Array) -> tuple[Array, Array]:
    """The least scale s at which the boxes share a point x, as the LP: G (x, s) <= h."""
    normals = np.concatenate([sign * pose[:3, :3].T for pose in poses for sign in (1, -1)])
    centres = np.repeat(poses[:, :3, 3], 6, axis=0)
    sizes = np.concatenate([np.tile(half, 2) for half in halves])
    return np.column_stack([normals, -sizes]), np.sum(normals * centres, axis=1)


def _in_coal(halves: Array, poses: Array) -> tuple[Any, Any]:
    """Pinocchio's geometry and its data, so that the loop over the pairs is in C++."""
    geometry, model = pin.GeometryModel(), pin.Model()
    for pair in zip(halves.swapaxes(0, 1), poses.swapaxes(0, 1), strict=True):
        objects = (
            pin.GeometryObject("", 0, pin.SE3(pose), coal.Box(2 * half))
            for half, pose in zip(*pair, strict=True)
        )
        geometry.addCollisionPair(pin.CollisionPair(*map(geometry.addGeometryObject, objects)))
    found = geometry.createData()
    pin.updateGeometryPlacements(model, model.createData(), geometry, found, np.zeros(0))
    return geometry, found


def table_targets() -> list[tuple[str, float, float]]:
    rng = np.random.default_rng(0)
    halves, poses = rng.uniform(0.05, 0.5, (2, PAIRS, 3)), np.tile(np.eye(4), (2, PAIRS, 1, 1))
    poses[..., :3, :3] = Rotation.random(2 * PAIRS, rng).as_matrix().reshape(2, PAIRS, 3, 3)
    poses[..., :3, 3] = rng.uniform(-1, 1, (2, PAIRS, 3))
    boxes = halves[0], poses[0], halves[1], poses[1]
    batches = [
        _in_coal(halves[:, i : i + BATCH], poses[:, i : i + BATCH]) for i in range(0, PAIRS, BATCH)
    ]
    problems = [_scaling_problem(halves[:, i], poses[:, i]) for i in range(200)]
    cost = np.array([0.0, 0.0, 0.0, 1.0])

    def solve_lps() -> list[float]:
        return [daqp.solve(None, cost, g, h, eps_prox=1.0)[0][3] for g, h in problems]

    scales = [linprog(cost, g, h, bounds=(None, None)).fun for g, h in problems]
    np.testing.assert_allclose(solve_lps(), scales, atol=1e-4)
    methods: Any = ("lse-xtanh", "lse-sqrt", "boltzmann-xtanh", "sat")
    kinds: Any = ("none", "position", "all")
    calls: dict[Any, Callable[[], object]] = {
        (method, kind): partial(separation, *boxes, method=method, derivatives=kind)
        for method in methods
        for kind in kinds
    }
    calls["distance"] = lambda: [pin.computeDistances(*batch) for batch in batches]
    calls["collision"] = lambda: [pin.computeCollisions(*batch, False) for batch in batches]
    us = {
        key: 1e6 * each / PAIRS for key, each in _least_seconds(calls | {"lp": solve_lps}).items()
    }
    say(f"\n{PAIRS} pairs of boxes of 0.1 to 1 m, {np.mean(np.less(scales, 1)):.0%} overlapping")
    print_table(
        ("us a pair", "value", "and derivatives in position", "and in both poses"),
        [
            *((method, *(us[method, kind] for kind in kinds)) for method in methods),
            ("coal's distance", us["distance"], "-", "-"),
            ("coal's collision", us["collision"], "-", "-"),
            ("LP by DAQP, a call each", us["lp"] * PAIRS / len(problems), "-", "-"),
        ],
    )
    coals = min(us["distance"], us["collision"])
    return [
        (
            "SSAT with derivatives in position / coal's faster query",
            us["lse-xtanh", "position"] / coals,
            1.5,
        )
    ]


def hexapod() -> sot.Robot:
    """The paper's inputs: an origin's x and yaw; a body's x, z and pitch; six feet's x and z."""
    model = pin.Model()

    def add(parent: int, name: str, joints: list[Any], at: Any, reach: float) -> int:
        for number, joint in enumerate(joints):
            placement = pin.SE3(np.eye(3), np.array(at) * (number == 0))
            limits = (np.array([value]) for value in (np.inf, np.inf, -reach, reach))
            parent = model.addJoint(parent, joint, placement, f"{name} {number}", *limits)
        model.addFrame(pin.Frame(name, parent, 0, pin.SE3.Identity(), pin.FrameType.OP_FRAME))
        return parent

    origin = add(0, "origin", [pin.JointModelPX(), pin.JointModelRZ()], (0.0, 0.0, 0.0), np.inf)
    add(
        origin,
        "body",
        [pin.JointModelPX(), pin.JointModelPZ(), pin.JointModelRY()],
        (0.0, 0.0, 0.35),
        np.inf,
    )
    for foot, at in FEET.items():
        add(origin, foot, [pin.JointModelPX(), pin.JointModelPZ()], at, 0.25)
    return sot.Robot(model)


def hexapod_filter(obstacles: int) -> sot.SafetyFilter:
    """129 barriers, and 7 for each obstacle."""
    rng = np.random.default_rng(1)
    places: list[Any] = [(0.75, 0, 0.08), (1.1, 0, 0.25), (-0.75, 0, 0.08), (0.0, 0, 0.08)]
    places += [
        (*rng.uniform(1.5, 4, 2) * rng.choice((-1, 1), 2), 0.1) for _ in range(obstacles - 4)
    ]
    boxes = [sot.Obstacle(sot.Shape.box((0.35, 1.0, 0.165)), place) for place in places]
    footholds = []
    for (foot, at), edges in zip(FEET.items(), (15, 15, 15, 14, 14, 14), strict=True):
        turns = 2 * np.pi * np.arange(edges) / edges
        footholds.append(
            constraints.FootholdBarrier(foot, at[:2] + 0.3 * np.c_[np.cos(turns), np.sin(turns)])
        )
    barriers = [
        BoxBarrier("body", (0.4, 0.2, 0.08), boxes),
        constraints.SphereBarrier(dict.fromkeys(FEET, 0.04), boxes),
        constraints.JointLimitBarrier(),
        constraints.FloorBarrier(FEET, 0.04),
        constraints.StabilityBarrier(
            "body", {foot: (at[0] - 0.2, at[0] + 0.2) for foot, at in FEET.items()}, axes="origin"
        ),
        *footholds,
    ]
    return sot.SafetyFilter(
        hexapod(), barriers, dt=DT, lower=-MOST_ACCELERATION, upper=MOST_ACCELERATION
    )


def _filter_race(obstacles: int) -> tuple[int, float, float, float, float]:
    """The barriers; how many are active; and in us our median tick, its p99, and DAQP's median."""
    safe, rng = hexapod_filter(obstacles), np.random.default_rng(0)
    (q, v), paces, ticks, problems, active = np.zeros((2, 17)), rng.uniform(1, 5, 17), [], [], []
    limit = np.full(17, MOST_ACCELERATION)
    for tick in range(TICKS):  # every joint is drawn to and fro, through the floor and the boxes
        nominal = 100 * (0.25 * np.sin(paces * tick * DT) - q) - 20 * v
        result = safe(nominal, q, v)
        assert safe.plan
        matrix, lower, upper = (
            safe.plan.native.matrix,
            safe.plan.native.lower,
            safe.plan.native.upper,
        )
        is_on = lower > -1e30  # a box's corners have rows only near an obstacle
        matrix, lower, upper = matrix[is_on], lower[is_on], upper[is_on]
        sense = np.append(np.zeros(17), np.full(len(lower), _SOFT)).astype(np.intc)
        problems.append(
            (np.eye(17), -nominal, matrix, np.append(limit, upper), np.append(-limit, lower), sense)
        )
        if result.ok:
            np.testing.assert_allclose(
                daqp.solve(*problems[-1], rho_soft=1e-10)[0], result.input, atol=1e-2
            )
        ticks.append((nominal, q, v))
        active.append(len(result.active))
        v = v + DT * result.input
        q = q + DT * v

    def times(call: Callable[..., object], inputs: list[Any]) -> list[float]:
        found = []
        for arguments in inputs:
            own = [each.copy() for each in arguments]  # in the cache, as if just written
            start = time.perf_counter()
            call(*own)
            found.append(time.perf_counter() - start)
        return found

    ours, theirs = 1e6 * np.min(
        [(times(safe, ticks), times(daqp.solve, problems)) for _ in range(REPEATS)], axis=0
    )
    return (
        129 + 7 * obstacles,
        float(np.mean(active)),
        float(np.median(ours)),
        float(np.percentile(ours, 99)),
        float(np.median(theirs)),
    )


def filter_targets() -> list[tuple[str, float, float]]:
    usual, crowded = _filter_race(20), _filter_race(200)
    say(f"\nA filter tick with 17 inputs, over {TICKS} ticks of a hostile nominal input")
    print_table(
        ("barriers", "active, mean", "rows and QP: median (us)", "p99", "DAQP's QP alone: median"),
        (usual, crowded),
    )
    return [
        ("filter tick / DAQP's QP", usual[2] / usual[4], 2.0),
        ("filter tick, 200 obstacles / 20", crowded[2] / usual[2], 10.0),
    ]
