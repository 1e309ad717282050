"""Short programs written for the release. Each returns what it saw. They are never edited."""

import re

import casadi as ca
import numpy as np

import sot
import sot_codegen
import sot_learned
import sot_robots
from release.observed import SAMPLES, digest, names_in, plain
from sot_constraints import (
    AccelerationLimits,
    CollisionAvoidance,
    CollisionBarrier,
    FloorBarrier,
    FrameInHalfSpace,
    JointLimitBarrier,
    SafetyTorque,
    SymbolicSystem,
)
from sot_robots.drivers import Kinematic
from sot_tasks import ComTask, FrameTask, JointTask, PositionTask, PostureTask

HAND = "panda_hand"


def ball():
    return sot.Obstacle(sot.Shape.sphere(0.08), (0.45, 0.2, 0.45), name="ball")


def arm_stack(**options):
    stack = sot.Stack(sot_robots.load("panda"), **options)
    floor = FrameInHalfSpace(HAND, (0, 0, 1), (0, 0, 0.4), name="floor")
    stack.constrain(AccelerationLimits(20.0), floor)
    stack.push(PositionTask(HAND, (0.45, 0.2, 0.3), name="hand"))
    stack.push(PostureTask())
    return stack


def avoiding_stack():
    stack = arm_stack()
    stack.constrain(CollisionAvoidance("capsule", obstacles=[ball()]))
    return stack


def arm_filter(command="acceleration"):
    barriers = [JointLimitBarrier(), CollisionBarrier("capsule", [ball()]), FloorBarrier(HAND, 0.4)]
    robot = sot_robots.load("panda")
    return sot.SafetyFilter(robot, barriers, command=command, dt=0.005, lower=-30.0, upper=30.0)


def cart_filter():
    x = ca.SX.sym("x", 2)
    cart = SymbolicSystem(x, f=[x[1], 0], g=[0, 1])
    return sot.SafetyFilter(cart, [cart.barrier(1 - x[0], poles=(2, 3), name="wall")], upper=5.0)


def solo_layer():
    return SafetyTorque(sot_robots.load("solo12", floating_base=False), "hybrid", max_torque=3.6)


def shoulder_field():
    return sot_learned.load(SAMPLES / "field-1.json", sot_robots.load("solo12"))


def stepped(stack, ticks=150, events=None):
    q, v, seen = stack.robot.home, np.zeros(stack.robot.nv), []
    for tick in range(ticks):
        (events or {}).get(tick, lambda: None)()
        step = stack.step(q, 0.005, *[v] * (stack.command == "acceleration"))
        q, v = step.q, step.velocity
        if tick % 50 == 49:
            seen.append({"q": q, "v": v, "a": step.acceleration, "status": step.status})
    return seen


def a_humanoid_reaches():
    stack = sot.Stack(sot_robots.load("talos"))
    stack.push(FrameTask("left_sole_link"), FrameTask("right_sole_link"), ComTask())
    stack.push(PositionTask("gripper_left_base_link", target=(0.4, 0.3, 1.1)))
    stack.push(PostureTask())
    return stepped(stack, 100), stack.errors()


def a_stack_changes_while_it_runs():
    stack, turn = arm_stack(), JointTask("panda_joint1", 0.6)
    hand = stack.levels[0][0]
    events = {20: lambda: stack.insert(1, turn), 80: lambda: stack.swap(hand, turn)}
    return stepped(stack, 250, events | {140: lambda: stack.remove(turn)}), stack.errors()


def a_stack_avoids_a_ball():
    return stepped(avoiding_stack())


def a_stack_commands_accelerations():
    return stepped(arm_stack(command="acceleration"))


def filtered(command):
    safety, seen = arm_filter(command), []
    robot = safety.plant
    q, v = robot.home, np.zeros(robot.nv)
    for tick in range(300):
        state = sot.State(robot, q)
        pull = state.jacobian(HAND)[:3].T @ ((0.5, 0.3, 0.1) - state.position(HAND))
        if command == "velocity":
            result = safety(10 * pull, q)
            v = result.input
        else:
            result = safety(60 * pull - 5 * v, q, v)
            v = v + 0.005 * result.input
        q = robot.integrate(q, v, 0.005)
        if tick % 60 == 59:
            seen.append({"q": q, "input": result.input, "status": result.status})
            seen[-1] |= {"ok": result.ok, "active": result.active, "relaxed": [*result.relaxed]}
    assert any(each["active"] for each in seen)
    return seen


def a_filter_of_accelerations():
    return filtered("acceleration")


def a_filter_of_velocities():
    return filtered("velocity")


def a_filter_of_a_symbolic_system():
    safety, x, seen = cart_filter(), np.zeros(2), []
    for _ in range(200):
        result = safety([10.0], x)
        x = x + 0.01 * np.array([x[1], result.input[0]])
        seen.append({"x": x, "input": result.input, "active": result.active})
    return seen[::40]


def a_torque_layer_pushes_legs_apart():
    layer, seen = solo_layer(), []
    q, v = layer.robot.home, np.zeros(layer.robot.nv)
    aim = q + np.tile([-0.9, 0.0, 0.0, 0.9, 0.0, 0.0], 2)
    for _ in range(300):
        torque = layer.torque(q, v)
        v = v + 0.002 * (100 * (aim - q) - 20 * v + 100 * torque)
        q = q + 0.002 * v
        seen.append({"q": q, "torque": torque})
    assert np.abs(torque).max() > 0.1
    return seen[59::60]


def a_users_task_and_layer():
    class Elbow(sot.Task):
        def error(self, state):
            return state.position("panda_link4")[1:2] - 0.1

        def jacobian(self, state):
            return state.jacobian("panda_link4")[1:2]

    class Drag(sot.TorqueLayer):
        def compute(self, state, velocity):
            return -state.position(HAND)[2] * velocity

    stack = arm_stack()
    stack.insert(1, Elbow())
    return stepped(stack), Drag(stack.robot).torque(stack.robot.home, np.arange(9.0))


def a_loop_reports():
    stack = arm_stack()
    driver = Kinematic(stack.robot, dt=0.005)
    report = sot.run(stack, driver, duration=0.25)
    return report.reason, report.ticks, report.troubled_ticks, names_in(report.timing)


def summary(controller, use):
    """Of its blueprint. The amounts of memory follow the kernels, so only their form is kept."""
    blueprint = sot.blueprint.describe(controller)
    with blueprint.fresh() as twin:
        fresh = {"same class": type(twin) is type(controller), "gives": use(twin)}
    for guard in blueprint.guards:
        with blueprint.fresh(without=guard) as twin:
            kept = twin.constraints if blueprint.kind == "stack" else twin.barriers
            fresh[f"without {guard.name}"] = [part.name for part in kept]
    pieces = [
        {name: getattr(piece, name) for name in ("name", "role", "indices", "unset", "is_reported")}
        | {name: getattr(piece, name) for name in ("source", "scene", "row_names", "weight")}
        | {"parameters": list(piece.parameters.items())}
        for piece in blueprint.pieces
    ]
    return {
        "kind": blueprint.kind,
        "robot": blueprint.robot and blueprint.robot.name,
        "pieces": [shortened(piece) for piece in pieces],
        "facts": shortened(blueprint.facts),
        "tables": shortened(blueprint.tables),
        "memory": [type(amount).__name__ for amount in blueprint.memory],
        "guards": [guard.name for guard in blueprint.guards],
        "fresh": fresh,
    }


def shortened(value, key=None):
    """A long list as its length and its two ends."""
    if key in ("memory", "state_memory"):
        return [type(amount).__name__ for amount in value]
    if isinstance(value, sot.KernelSource):
        return "<generated>" if value.compiled is None else value.symbol
    if isinstance(value, dict):
        return {name: shortened(each, name) for name, each in value.items()}
    if isinstance(value, np.ndarray):
        return digest(value) if value.size > 16 else value
    if isinstance(value, list | tuple):
        if len(value) > 12:
            return {"count": len(value), "ends": shortened([value[0], value[-1]])}
        return [shortened(each) for each in value]
    return value.name if isinstance(value, sot.Obstacle) else value


def the_blueprint_of_a_stack():
    stack = avoiding_stack()
    seen = summary(stack, lambda twin: stepped(twin, 50))
    assert plain(stepped(stack, 50)) == plain(stepped(avoiding_stack(), 50)), "fresh() moved it"
    return seen


def the_blueprint_of_a_stack_of_accelerations():
    return summary(arm_stack(command="acceleration"), lambda twin: stepped(twin, 50))


def the_blueprint_of_a_robots_filter():
    return summary(arm_filter(), lambda twin: twin([9.0] * 9, twin.plant.home, [0.5] * 9).input)


def the_blueprint_of_a_systems_filter():
    return summary(cart_filter(), lambda twin: twin([10.0], [0.5, 0.5]).input)


def the_blueprint_of_a_layer():
    return summary(solo_layer(), lambda twin: twin.torque([-2.5] + [0.0] * 11, [0.0] * 12))


def the_blueprint_of_a_collision_model():
    model = sot.collision_model(sot_robots.load("panda"), "capsule")
    model.add(ball())
    return summary(model, lambda twin: digest(twin.evaluate(twin.robot.home).distances))


def the_blueprint_of_a_field():
    return summary(shoulder_field(), lambda twin: twin.evaluate([0.1, 0.8]))


def an_export_has_its_files_and_names():
    """An owner's firmware names these."""
    header = sot_codegen.export(avoiding_stack(), "arm", prefix="arm")
    loaded = sot_codegen.load("arm")
    shapes = {
        member: {key: value.shape for key, value in group.items()}
        for member, group in loaded.settings.items()
    }
    files = dict.fromkeys(sorted(path.name for path in header.parent.iterdir()))
    code = re.sub(r"(?s)/\*.*?\*/", "", header.read_text(encoding="utf-8"))
    in_c = dict.fromkeys(sorted(re.findall(r"\b(?:arm|ARM)_\w+", code)))
    return header.name, files, in_c, shapes, names_in(loaded), loaded.joints


ALL = {name: f for name, f in globals().items() if name.startswith(("a_", "an_", "the_"))}
