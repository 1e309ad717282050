"""Calls recorded from the Python controller, for an export's self-test."""

import functools
import warnings
from collections.abc import Callable, Iterator
from contextlib import nullcontext
from typing import Any, NamedTuple

import numpy as np
import pinocchio as pin

import sot
from sot.checks import Array
from sot.plan import Controller, Entry, Plan, Role
from sot_codegen._origin import Origin, entries_of, kind_of, robot_of

DT = 0.005  # s
_WANTED_CASES, _MOST_TRIES, _MOST_NUMBERS = 6, 120, 20_000
_TICKS = 3
ANY = 1e30  # as an expected output: it is not compared


class Call(NamedTuple):
    """
    Attributes:
        starts: Whether the controller is set up afresh before it.
        switches_off: The task to switch off before it, or -1.
    """

    starts: bool
    switches_off: int
    inputs: Array
    outputs: Array
    is_ok: bool


class Recording(NamedTuple):
    """
    Attributes:
        idle: The constraints, barriers or layer that act in none of them.
    """

    calls: list[Call]
    idle: list[str]


def record(controller: Any, origin: Origin, is_single: bool, tolerance: float) -> Recording:
    """Cases from near home to far from it, and then any that make a guard act at last. One that
    rounding could turn, as at a threshold, is left out."""
    calls: list[Call] = []
    idle = [e for e in entries_of(origin) if e.role in (Role.CONSTRAINT, Role.BARRIER, Role.LAYER)]
    run = functools.partial(_case, controller, origin)
    nudge, refusal = 2e-6 if is_single else 1e-11, "every state that was tried is at a threshold"
    for seed in range(_MOST_TRIES):
        is_full = sum(call.starts for call in calls) >= _WANTED_CASES
        is_full |= sum(call.outputs.size for call in calls) > _MOST_NUMBERS
        if is_full and not idle:
            break
        try:
            case = run(seed, 0.0)
            acting = [g for g in idle if _effect(run, seed, g, case) > 3 * tolerance]
            if is_full and not acting:
                continue
            pairs = [
                pair for by in (nudge, -nudge) for pair in zip(case, run(seed, by), strict=True)
            ]
        except sot.SotError as error:  # a user's h may have no value at a random state
            refusal = str(error)
            continue
        if all(
            a.is_ok == b.is_ok and error_of(b.outputs, a.outputs) < tolerance / 4 for a, b in pairs
        ):
            calls += case
            idle = [guard for guard in idle if guard not in acting]
    if not calls:
        raise sot.SotError(f"No self-test could be recorded: {refusal}")
    return Recording(calls, [guard.name for guard in idle])


def _effect(run: Callable[..., list[Call]], seed: int, guard: Entry, case: list[Call]) -> float:
    """How wrong the outputs would be without it."""
    if guard.role is Role.LAYER:
        return error_of(0 * case[0].outputs, case[0].outputs)
    pairs = zip(run(seed, 0.0, guard.part), case, strict=True)
    return max(error_of(bare.outputs, whole.outputs) for bare, whole in pairs)


def error_of(found: Array, expected: Array) -> float:
    return float(np.max(np.abs(found - expected) / (1 + np.abs(expected)), initial=0.0))


def _case(
    original: Any, origin: Origin, seed: int, nudge: float, without: object = None
) -> list[Call]:
    rng, noise, robot = np.random.default_rng(seed), np.random.default_rng(0), robot_of(origin)
    spread = (0.02, 0.1, 0.3, 1.0, 1.0, 1.0)[seed % _WANTED_CASES]

    def numbers(size: int, scale: float = 1.0) -> Array:
        return np.asarray(
            (scale * rng.normal(size=size)).round(4) + nudge * noise.normal(size=size)
        )

    def posture() -> Array:
        assert robot
        way = spread * pin.difference(robot.model, robot.home, robot.random_configuration(rng))
        return robot.integrate(robot.home, way.round(4) + nudge * noise.normal(size=robot.nv))

    kind, has_plan = kind_of(origin), isinstance(original, Controller)
    with (
        original.trial(without) if has_plan else nullcontext(original) as controller,
        warnings.catch_warnings(),
    ):
        warnings.simplefilter("ignore", sot.SotWarning)
        if kind == "stack":
            return list(
                _ticks(controller, posture(), numbers(controller.robot.nv, spread / 3), seed)
            )
        if kind == "filter":
            assert isinstance(origin, Plan)
            size = origin.variables.size
            state = posture() if robot else numbers(origin.state_size, spread)
            inputs = [
                numbers(size, 10 * spread),
                state,
                *[numbers(size, spread / 3)] * origin.variables.has_velocity,
            ]
            result = controller(*inputs)
            return [_call(inputs, [result.input], result.ok)]
        if kind == "layer":
            inputs = [posture(), numbers(controller.robot.nv)]
            return [_call(inputs, [controller.torque(*inputs)])]
        if kind == "model":
            found = controller.evaluate(q := posture())
            # In overlap the way out is a local best, which depends on the last query.
            is_clear = (found.distances > 0) | controller.angular
            marked = np.where(is_clear[:, None], np.c_[found.distances, found.jacobian], ANY)
            return [_call([q], [marked[:, 0], marked[:, 1:]])]
        positions = numbers(len(controller.joints))
        return [_call([positions], controller.evaluate(positions))]


def _ticks(stack: sot.Stack, q: Array, v: Array, seed: int) -> Iterator[Call]:
    """One at home, which sets the targets that are to be held; then some in closed loop from q."""
    accelerates, tasks = (
        stack.command is sot.Mode.ACCELERATION,
        [task for level in stack.levels for task in level],
    )
    for tick in range(1 + _TICKS):
        off = len(tasks) - 1 if seed % 2 and tick == 2 else -1
        if off >= 0:
            stack.remove(tasks[off])
        at, moving = (q, v) if tick else (stack.robot.home, 0 * v)
        step = stack.step(at, DT, moving if accelerates else None)
        outputs = [step.q, step.velocity, *[step.acceleration] * accelerates]
        yield _call([at, *[moving] * accelerates, DT], outputs, step.ok)._replace(
            starts=not tick, switches_off=off
        )
        q, v = (step.q, step.velocity) if tick else (q, v)


def _call(inputs: Any, outputs: Any, is_ok: bool = True) -> Call:
    flat_inputs, flat_outputs = (
        np.concatenate([np.ravel(each) for each in part]) for part in (inputs, outputs)
    )
    return Call(True, -1, flat_inputs, flat_outputs, is_ok)
