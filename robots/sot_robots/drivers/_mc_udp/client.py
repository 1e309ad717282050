"""A position-controlled robot behind mc_udp, such as HRP-2."""

import contextlib
import select
import socket
import time
from collections.abc import Iterable, Iterator
from typing import Literal

import numpy as np
import pinocchio as pin

import sot
from sot import checks
from sot.checks import Array
from sot_robots.drivers._joint_order import JointOrder
from sot_robots.drivers._mc_udp import wire

_HELLO_AGAIN, _INIT_AGAIN = 5.0, 0.25  # s
_MOST_AT_ONCE = 1000  # datagrams, so that a flood cannot hold a tick for ever


class McUdp(sot.Driver):
    """Its safe stop is silence: the robot's servos hold the last position that they were sent.

    Args:
        host: The robot's IPv4 address or name. Datagrams from anywhere else are ignored.
        dt: The robot's period, in s.
        port, control_port: They may be the same.
        name: The robot's name in the server.
        joints: The names of the encoders, in the robot's order. By default the model's.
        timeout: In s: the silence that counts as a lost link.
        patience: In s, for the handshake.

    Attributes:
        ignored: How many datagrams were malformed, late or repeated.
    """

    modes, pace = ("position",), "robot"
    _last: wire.Sensors
    _sent: Array
    _read_at: float
    _greeting: int | None

    def __init__(
        self,
        robot: sot.Robot,
        dt: float = 0.005,
        mode: Literal["position"] = "position",
        *,
        host: str = "127.0.0.1",
        port: int = wire.SENSOR_PORT,
        control_port: int = wire.CONTROL_PORT,
        name: str = "NOT_SET",
        joints: Iterable[str] | None = None,
        timeout: float = 0.1,
        patience: float = 12.0,
    ) -> None:
        super().__init__(robot, dt, mode)
        if not isinstance(host, str) or not host or not isinstance(name, str):
            raise sot.SotError("host and name must be text, and host not empty.")
        self._host, self._name, self._order = host, name, JointOrder(robot, joints)
        self._ports = [
            checks.whole(port, "port", 1, 65535),
            checks.whole(control_port, "control_port", 1, 65535),
        ]
        self._timeout, self._patience = (
            checks.number(timeout, "timeout", positive=True),
            checks.number(patience, "patience", positive=True),
        )
        self._has_base = any(joint.is_floating_base for joint in robot.joints.values())
        self._links: list[socket.socket] = []
        self.ignored = 0

    def connect(self) -> None:
        try:
            for port in dict.fromkeys(self._ports):
                self._links.append(link := socket.socket(socket.AF_INET, socket.SOCK_DGRAM))
                link.connect((self._host, port))  # the system then drops all other senders
                link.setblocking(False)
            self._shake_hands()
        except BaseException as error:
            self.disconnect()
            if isinstance(error, OSError | UnicodeError):
                raise sot.SotError(f"Cannot reach {self._where()}: {error}") from None
            raise

    def disconnect(self) -> None:
        while self._links:
            self._links.pop().close()

    def sense(self) -> sot.Reading:
        if time.monotonic() - self._read_at > self._timeout:  # a full queue keeps only old ones
            self._last = self._newest(0.0, self._last.id) or self._last
        last, found = self._last, self._newest(self._timeout, self._last.id)
        if found is None:
            raise sot.SotError(
                f"The link to {self._where()} is lost: nothing new for {self._timeout:g} s."
            )
        rates = found.velocities
        if not len(rates):
            rates = (found.encoders - last.encoders) / ((found.id - last.id) * self.dt)
        self._last, self._read_at, self._is_answered = found, time.monotonic(), False
        return self._reading(found, rates)

    def send(self, command: sot.Command) -> None:
        assert command.position is not None
        if self._is_answered:
            raise sot.SotError("Read before each command: the robot queues any others, as delay.")
        self._sent = self._order.positions(command.position, self._sent)
        self._is_answered = True
        self._say(
            wire.encode(self._name, wire.Control(self._last.id, self._sent, np.zeros(0))),
            self._links[-1:],
        )

    def halt(self) -> None:
        """No velocity is ever sent, so there is nothing to take back."""

    def _shake_hands(self) -> None:
        end = time.monotonic() + self._patience

        def ask(word: bytes, again: float) -> wire.Sensors:
            while (left := end - time.monotonic()) > 0:
                self._say(word, self._links)
                if found := self._newest(min(again, left), -1):
                    return found
            raise sot.SotError(f"No answer from {self._where()} within {self._patience:g} s.")

        self._greeting = None
        # The stream counts from 0, so a late copy of the greeting would hide all before its id.
        self._greeting = ask(wire.HELLO, _HELLO_AGAIN).id or None
        self._last = ask(wire.INIT, _INIT_AGAIN)
        self._sent, self._read_at, self._is_answered = self._last.encoders, time.monotonic(), True

    def _say(self, data: bytes, links: list[socket.socket]) -> None:
        for link in links:
            with contextlib.suppress(ConnectionRefusedError, BlockingIOError):  # as good as lost
                link.send(data)

    def _newest(self, seconds: float, after: int) -> wire.Sensors | None:
        end, newest = time.monotonic() + seconds, None
        while True:
            for message in self._waiting():
                if message.id > after and message.id != self._greeting:
                    newest, after = message, message.id
                else:
                    self.ignored += 1
            if newest or (left := end - time.monotonic()) <= 0:
                return newest
            select.select(self._links[:1], [], [], left)

    def _waiting(self) -> Iterator[wire.Sensors]:
        for link in self._links:
            for _ in range(_MOST_AT_ONCE):
                try:
                    robots = wire.decode_sensors(link.recv(wire.LARGEST))
                except BlockingIOError:
                    break
                except ConnectionRefusedError:
                    continue
                except ValueError:
                    self.ignored += 1
                    continue
                if robots and link is self._links[0]:
                    yield self._ours(robots)

    def _ours(self, robots: dict[str, wire.Sensors]) -> wire.Sensors:
        if self._name not in robots:
            raise checks.unknown(f"The server at {self._where()}", "robot", self._name, robots)
        found, count = robots[self._name], len(self._order.names)
        if len(found.encoders) != count or {len(found.velocities), len(found.torques)} - {0, count}:
            raise sot.SotError(
                f"The robot reports {len(found.encoders)} encoders, {len(found.velocities)} "
                f"velocities and {len(found.torques)} torques, for {count} joints. "
                "List them all in `joints`."
            )
        return found

    def _reading(self, found: wire.Sensors, rates: Array) -> sot.Reading:
        order, body = self._order, found.body
        with np.errstate(invalid="ignore"):  # the loop names what is not finite
            q, v = order.configuration(found.encoders), order.velocity(rates)
            if self._has_base:
                rotation = pin.rpy.rpyToMatrix(body[wire.BASE_RPY])
                q[:3], q[3:7] = body[wire.BASE_POSITION], pin.Quaternion(rotation).coeffs()
                v[:3], v[3:6] = body[wire.BASE_VELOCITY] @ rotation, body[wire.BASE_SPIN] @ rotation
        imu = sot.Imu(
            pin.rpy.rpyToMatrix(body[wire.IMU_RPY]), body[wire.GYRO], body[wire.ACCELERATION]
        )
        torque = order.efforts(found.torques) if len(found.torques) else None
        return sot.Reading(found.id * self.dt, q, v, torque, imu, found.forces)

    def _where(self) -> str:
        return f"{self._host}:{self._ports[0]}"
