"""`sot serve`: a simulated robot behind mc_udp, to rehearse the real path."""

import contextlib
import itertools
import select
import socket
import time
from typing import Annotated, Any

import numpy as np
import pinocchio as pin
import typer

import sot
from sot import checks, cli
from sot_robots.drivers._joint_order import JointOrder
from sot_robots.drivers._mc_udp import wire
from sot_robots.drivers._mujoco import Mujoco

_LOCKSTEP_WAIT = 0.02  # s: then the answer counts as lost


class Port:
    """Its client is whoever last said hello."""

    def __init__(self, host: str, number: int) -> None:
        self.link = socket.socket(socket.AF_INET, socket.SOCK_DGRAM)
        try:
            self.link.bind((host, checks.whole(number, "A port", 0, 65535)))
        except (OSError, TypeError) as error:
            self.link.close()
            raise sot.SotError(f"Cannot listen on {host}:{number}: {error}") from None
        self.link.setblocking(False)
        self.number, self.client = self.link.getsockname()[1], None
        self.owes_greeting = self.is_streaming = False
        self.id = 0

    def receive(self) -> dict[str, wire.Control] | None:
        """At most one command, as on the robot."""
        for _ in range(100):
            try:
                data, sender = self.link.recvfrom(wire.LARGEST)
            except OSError:
                break
            if data == wire.HELLO:
                self.client, self.owes_greeting, self.is_streaming = sender, True, False
            elif sender == self.client and data == wire.INIT:
                self.id, self.is_streaming = 0, True
            elif sender == self.client:
                with contextlib.suppress(ValueError):
                    return wire.decode_control(data)
        return None

    def send(self, data: bytes) -> None:
        if self.client and (self.is_streaming or self.owes_greeting):
            with contextlib.suppress(OSError):
                self.link.sendto(data, self.client)
        self.owes_greeting, self.id = False, self.id + 1


def sensors_of(reading: sot.Reading, order: JointOrder, number: int, near: Any) -> wire.Sensors:
    body, (_, q, v, torque, imu, forces) = np.zeros(wire.BODY_NUMBERS), reading
    if imu:
        body[wire.IMU_RPY] = pin.rpy.matrixToRpy(imu.rotation)
        body[wire.GYRO], body[wire.ACCELERATION] = imu.angular_velocity, imu.acceleration
    if any(joint.is_floating_base for joint in order.robot.joints.values()):
        rotation = pin.Quaternion(q[3:7]).matrix()
        body[wire.BASE_POSITION], body[wire.BASE_RPY] = q[:3], pin.rpy.matrixToRpy(rotation)
        body[wire.BASE_VELOCITY], body[wire.BASE_SPIN] = rotation @ v[:3], rotation @ v[3:6]
    torques = np.zeros(0) if torque is None else order.listed(torque)
    return wire.Sensors(number, order.positions(q, near), np.zeros(0), torques, forces, body)


def run_server(
    driver: sot.Driver, order: JointOrder, name: str, sensors: Port, control: Port, lockstep: bool
) -> None:
    began = time.perf_counter()
    encoders = np.zeros(len(order.names))
    for tick in itertools.count(1):
        if sensors is not control:
            sensors.receive()
        if commands := control.receive():
            if name not in commands:
                raise sot.SotError(
                    f"A command is for {', '.join(commands)!r:.80}, and this robot is {name!r}."
                )
            positions = commands[name].positions
            if len(positions) == len(encoders) and np.isfinite(positions).all():
                driver.write(sot.Command(order.configuration(positions)))
        message = sensors_of(driver.read(), order, sensors.id, encoders)
        encoders = message.encoders
        sensors.send(wire.encode(name, message))
        if sensors is not control:
            control.send(wire.NO_ROBOTS)
        if lockstep:
            select.select([control.link], [], [], _LOCKSTEP_WAIT)
        elif (left := began + tick * driver.dt - time.perf_counter()) > 0:
            time.sleep(left)
        else:
            began -= left  # a slow simulation falls behind, and does not rush


def serve(
    robot: cli.RobotName,
    host: Annotated[
        str, typer.Option(help="The protocol has no authentication: keep to loopback.")
    ] = "127.0.0.1",
    port: Annotated[
        int, typer.Option(help="For the sensors; 0 takes a free one.")
    ] = wire.SENSOR_PORT,
    control_port: Annotated[int, typer.Option(help="It may be the same.")] = wire.CONTROL_PORT,
    name: Annotated[str, typer.Option(help="The robot's name on the wire.")] = "NOT_SET",
    dt: Annotated[float, typer.Option(help="The period, in s.")] = 0.005,
    imu: Annotated[str | None, typer.Option(metavar="FRAME")] = None,
    force_sensor: Annotated[list[str] | None, typer.Option(metavar="NAME=FRAME")] = None,
    joints: Annotated[
        str | None, typer.Option(metavar="A,B,...", help="The encoders' order, if not the model's.")
    ] = None,
    sphere: Annotated[
        list[str] | None, typer.Option(metavar="X,Y,Z,R", help="A fixed one.")
    ] = None,
    loose: Annotated[
        list[str] | None, typer.Option(metavar="X,Y,Z,R", help="A ball that floats, to be taken.")
    ] = None,
    lockstep: Annotated[
        bool, typer.Option(help="Go on with each answer, not by the clock.")
    ] = False,
    floating_base: cli.FloatingBase = None,
    srdf: cli.Srdf = None,
    package_dirs: cli.PackageDirs = None,
) -> None:
    """Put a MuJoCo robot with position servos behind the mc_udp protocol, until Ctrl-C."""
    frames = {each.partition("=")[0]: each.rpartition("=")[2] for each in force_sensor or ()}
    opened = cli.open_robot(robot, floating_base, srdf, package_dirs)
    order = JointOrder(opened, None if joints is None else joints.split(","))
    world: dict[str, Any] = {"terrain": map(_ball, sphere or ()), "loose": map(_ball, loose or ())}
    with contextlib.ExitStack() as held, contextlib.suppress(KeyboardInterrupt):
        driver = held.enter_context(Mujoco(opened, dt, imu=imu, force_sensors=frames, **world))
        held.enter_context((sensors := Port(host, port)).link)
        control = sensors if 0 != port == control_port else Port(host, control_port)
        held.enter_context(control.link)
        cli.say(f"Serving {name!r} on {host}, ports {sensors.number} and {control.number}.")
        run_server(driver, order, name, sensors, control, lockstep)


def _ball(text: str) -> sot.Obstacle:
    try:
        x, y, z, radius = map(float, text.split(","))
    except ValueError:
        raise sot.SotError(f"A ball is X,Y,Z,R in m, not {text!r:.80}.") from None
    return sot.Obstacle(sot.Shape.sphere(radius), (x, y, z))
