"""`sot inspect` and `sot plugins`."""

import warnings

import numpy as np
import pinocchio as pin

from sot import cli, plugins
from sot._errors import SotWarning
from sot._model.diagnosis import diagnose
from sot._model.joints import Joint
from sot._model.robot import Robot
from sot._model.state import State
from sot.checks import Array


def inspect(
    robot: cli.RobotName,
    floating_base: cli.FloatingBase = None,
    srdf: cli.Srdf = None,
    package_dirs: cli.PackageDirs = None,
) -> None:
    """List a robot's joints, limits and frames, and anything suspect."""
    with warnings.catch_warnings():
        warnings.simplefilter("ignore", SotWarning)  # they are listed below
        opened = cli.open_robot(robot, floating_base, srdf, package_dirs)
    mass = pin.computeTotalMass(opened.model)
    cli.say(f"Robot {opened.name!r}: nq = {opened.nq}, nv = {opened.nv}, moving mass {mass:.4g} kg")
    cli.say(f"Postures: {', '.join(opened.postures) or 'none'}\n")

    limits, home = opened.limits(), opened.home
    cli.print_table(
        ("joint", "kind", "lower", "upper", "velocity", "home", ""),
        (
            (
                joint.name,
                joint.kind,
                *(
                    _numbers(values[joint.v])
                    for values in (limits.lower, limits.upper, limits.velocity)
                ),
                " ".join(map(_number, home[joint.q])),
                _remark(opened, joint),
            )
            for joint in opened.joints.values()
        ),
    )
    cli.say("")
    state, model = State(opened, home), opened.model
    cli.print_table(
        ("frame", "moves with", "position at home (m)"),
        (
            (
                name,
                model.names[model.frames[index].parentJoint],
                " ".join(map(_number, state.position(name))),
            )
            for name, index in opened.frames.items()
        ),
    )
    suspects = diagnose(opened)
    cli.say("\nSuspect:" if suspects else "\nNothing suspect.")
    for suspect in suspects:
        cli.say(f"- {suspect}")


def _number(value: float) -> str:
    return f"{round(value, 6) + 0.0:.4g}" if np.isfinite(value) else "none"


def _numbers(values: Array) -> str:
    return " ".join(map(_number, values[:1] if (values == values[0]).all() else values))


def _remark(robot: Robot, joint: Joint) -> str:
    for mimic in robot.mimics:
        if mimic.joint == joint.name:
            return f"= {mimic.multiplier:g} x {mimic.leader} + {mimic.offset:g}"
    return "locked" if joint.name in robot.locked else ""


def list_plugins() -> None:
    """List what the installed plugins offer, and those that failed to load."""
    cli.print_table(
        ("kind", "name", "plugin"),
        ((kind, *offer) for kind in plugins.KINDS for offer in plugins.offered(kind).items()),
    )
    for reason in plugins.failures().values():
        cli.say(f"Broken: {reason}")
