"""A worker's end of the link: the loop's ticks as samples, and the way back."""

import contextlib
import io
import json
import math
import pickle
import select
import socket
import time
from collections import deque
from collections.abc import Iterator
from typing import Any

from sot import SotError
from sot.cli import say
from sot.collision import read_solids
from sot_monitor._live.collision_world import CollisionWorld
from sot_monitor._live.link import LENGTH, map_ring
from sot_monitor._live.meshes import visual_of
from sot_monitor._recording.samples import Sample

_PREFIX = 4  # numbers before a record's values; see ring.cpp
_MOST_PROBLEMS = 20


class Feed:
    """What it unpickles comes from its parent, over a socket that has no address."""

    def __init__(self, link: int, memory: int, counts: tuple[int, int]) -> None:
        self._socket, self._ring = socket.socket(fileno=link), map_ring(memory)
        self._unread, self._messages = bytearray(), deque[bytes]()
        self._problems: set[str] = set()
        self._end: tuple[str, str] | None = None
        self._is_cut = self.is_terminated = False
        if not (options := self._next_data()) or not (robot := self._next_data()):
            raise SystemExit(1)  # the parent gave up while starting
        self.options, self._robot = pickle.loads(options), pickle.loads(robot)
        try:
            self._solids = read_solids(self._robot)
        except SotError as error:
            self._solids = ()
            notice(f"The robot is drawn as a skeleton. {error}")
        self.visual = visual_of(self._robot, self._solids)
        self._world, self._waiting = CollisionWorld(counts, self.report), deque[Any]()
        while (data := self._next_data()) and (message := self._loaded(data)) != ("ready",):
            if message:
                self._world.take(*message)

    @property
    def end(self) -> tuple[str, str] | None:
        """Once no more ticks will come: the reason and the message."""
        return self._end or (("lost", "the controller's process ended") if self._is_cut else None)

    def terminate(self, *_: object) -> None:
        self._end, self.is_terminated = ("lost", "the recorder was terminated"), True

    def wait(self, seconds: float) -> None:
        """Sleep, but wake for a message."""
        self._receive(seconds)
        while self._messages:
            message = self._loaded(self._messages.popleft())
            if message and message[0] == "end":
                self._end = message[1:]
            elif message:
                self._waiting.append(message)

    def samples(self, *, only_latest: bool, budget: float = math.inf) -> Iterator[Sample]:
        """Those since the last call. After `budget` s they come without their distances."""
        records, start, deadline = self._ring.take(only_latest), 0, time.monotonic() + budget
        while start < len(records):
            length, number, schema, size = map(int, records[start : start + _PREFIX])
            record, start = records[start + _PREFIX : start + length], start + length
            while self._world.number < schema:
                if self._waiting:
                    self._world.take(*self._waiting.popleft())
                elif self.end:
                    return
                else:
                    self.wait(0.01)
            width = len(record) - (size + 7) // 8
            status = record[width:].tobytes()[:size].decode(errors="replace")
            yield self._world.sample(
                number, record[:width], status, measures=time.monotonic() < deadline
            )

    def discard(self) -> None:
        """In place of `samples`, once there is no use for them."""
        self._ring.take(True)
        self._waiting.clear()

    def tell(self, **message: Any) -> None:
        with contextlib.suppress(OSError):
            self._socket.sendall(json.dumps(message).encode() + b"\n")
        self._ring.set_mail(True)

    def report(self, problem: str) -> None:
        if problem not in self._problems and len(self._problems) < _MOST_PROBLEMS:
            self._problems.add(problem)
            self.tell(problem=problem)
            notice(problem)

    def _receive(self, seconds: float) -> None:
        while not self._is_cut and select.select([self._socket], [], [], seconds)[0]:
            try:
                data, seconds = self._socket.recv(2**20), 0.0
            except OSError:
                data = b""
            self._unread += data
            self._is_cut = not data
        while len(self._unread) >= LENGTH.size:
            end = LENGTH.size + LENGTH.unpack_from(self._unread)[0]
            if len(self._unread) < end:
                break
            self._messages.append(bytes(self._unread[LENGTH.size : end]))
            del self._unread[:end]

    def _next_data(self) -> bytes | None:
        while not self._messages and not self._is_cut:
            self._receive(1.0)
        return self._messages.popleft() if self._messages else None

    def _loaded(self, data: bytes) -> Any:
        known = [*self._solids, self._robot]

        class Unpickler(pickle.Unpickler):
            def persistent_load(self, index: int) -> Any:
                return known[index]

        try:
            return Unpickler(io.BytesIO(data)).load()
        except Exception as error:  # a user's model may need what only its own process has
            self.report(f"A collision model or an obstacle cannot be copied: {error}")
            return None


def notice(text: str) -> None:
    with contextlib.suppress(OSError, SystemExit):  # the terminal may have gone
        say(text, error=True)
