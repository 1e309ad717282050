"""The datagrams of mc_udp (jrl-umi3218/mc_udp): little-endian, with no padding."""

import struct
from collections.abc import Callable, Mapping
from typing import NamedTuple, TypeVar

import numpy as np

from sot.checks import Array

HELLO, INIT, NO_ROBOTS = b"\xff" * 4, b"\xff" * 8, bytes(8)
SENSOR_PORT, CONTROL_PORT = 4444, 4445
LARGEST = 65536  # bytes: more than any datagram, so that none is cut to fit

# Within the 30 numbers that end the sensors.
IMU_RPY, GYRO, ACCELERATION = slice(0, 3), slice(3, 6), slice(6, 9)
BASE_POSITION, BASE_RPY, BASE_SPIN, BASE_VELOCITY = (
    slice(12, 15),
    slice(15, 18),
    slice(18, 21),
    slice(21, 24),
)
BODY_NUMBERS = 30

_Body = TypeVar("_Body")


class Sensors(NamedTuple):
    id: int
    encoders: Array
    velocities: Array
    torques: Array
    forces: Mapping[str, Array]
    body: Array


class Control(NamedTuple):
    id: int
    positions: Array
    velocities: Array


def encode(robot: str, message: Sensors | Control) -> bytes:
    data = _count(1) + _text(robot) + _count(message.id)
    if isinstance(message, Control):
        return data + _vector(message.positions) + _vector(message.velocities)
    data += b"".join(map(_vector, (message.encoders, message.velocities, message.torques)))
    data += _count(len(message.forces))
    data += b"".join(_text(name) + _reals(wrench) for name, wrench in message.forces.items())
    return data + _reals(message.body)


def decode_sensors(data: bytes) -> dict[str, Sensors]:
    """By robot. Raises a `ValueError` unless the datagram is exactly one message."""

    def body(r: _Reader) -> Sensors:
        start = r.count(), r.vector(), r.vector(), r.vector()
        forces = {r.text(): r.reals(6) for _ in range(r.count())}
        return Sensors(*start, forces, r.reals(BODY_NUMBERS))

    return _Reader(data).robots(body)


def decode_control(data: bytes) -> dict[str, Control]:
    return _Reader(data).robots(lambda r: Control(r.count(), r.vector(), r.vector()))


def _count(value: int) -> bytes:
    return struct.pack("<Q", value)


def _text(text: str) -> bytes:
    return _count(len(data := text.encode())) + data


def _reals(values: Array) -> bytes:
    return np.asarray(values, "<f8").tobytes()


def _vector(values: Array) -> bytes:
    return _count(len(values)) + _reals(values)


class _Reader:
    """Every count is held to the bytes that are there, so a wild one costs nothing."""

    def __init__(self, data: bytes) -> None:
        self._data, self._at = data, 0

    def robots(self, body: Callable[["_Reader"], _Body]) -> dict[str, _Body]:
        found = {self.text(): body(self) for _ in range(self.count())}
        if self._at != len(self._data):
            raise ValueError("it is longer than its message")
        return found

    def count(self) -> int:
        return int.from_bytes(self._take(8), "little")

    def text(self) -> str:
        return self._take(self.count()).decode()

    def reals(self, count: int) -> Array:
        return np.frombuffer(self._take(8 * count), "<f8").astype(float)

    def vector(self) -> Array:
        return self.reals(self.count())

    def _take(self, size: int) -> bytes:
        self._at += size
        if self._at > len(self._data):
            raise ValueError("it is cut short")
        return self._data[self._at - size : self._at]
