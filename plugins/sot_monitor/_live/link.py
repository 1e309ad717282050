"""The loop's end of the link to a worker process. Only `close` and what is named for it waits."""

import contextlib
import json
import mmap
import os
import select
import socket
import struct
import subprocess
import sys
import tempfile
import time
from typing import Any

import numpy as np

from sot import SotError
from sot_monitor import _ring

RING_BYTES = 2**24
LENGTH = struct.Struct("<Q")
_MAX_BACKLOG = 2**26  # bytes
_PATIENCE = 60.0  # s, for a worker to start, to catch up, or to finish
_START = "import sys; sys.path[:] = sys.argv[4:]; import sot_monitor._live.worker as w; w.main()"


def map_ring(descriptor: int) -> _ring.Ring:
    return _ring.Ring(np.frombuffer(mmap.mmap(descriptor, RING_BYTES)))


class Link:
    def __init__(self, role: str) -> None:
        self.role, self.problems = role, list[str]()
        self.backlog, self._unread, self._is_up = bytearray(), b"", True
        self.is_started = False  # until then a backlog may be of any size, as a robot's meshes are
        self._socket, far_end = socket.socketpair()
        threads = dict.fromkeys(("OMP_NUM_THREADS", "OPENBLAS_NUM_THREADS"), "1")
        with far_end, _shared_file() as memory:
            memory.write(bytes(RING_BYTES))
            memory.flush()
            self.ring = map_ring(memory.fileno())
            descriptors = far_end.fileno(), memory.fileno()
            # In a session of its own, it outlives a Ctrl-C and can finish its file.
            self.process = subprocess.Popen(
                [sys.executable, "-c", _START, role, *map(str, (*descriptors, *sys.path))],
                stdin=subprocess.DEVNULL,
                stdout=subprocess.DEVNULL,
                pass_fds=descriptors,
                env=os.environ | threads,
                start_new_session=True,
            )
        self._socket.setblocking(False)

    def send(self, message: bytes) -> None:
        if not self._is_up:
            return
        if self.is_started and len(self.backlog) > _MAX_BACKLOG:
            self._give_up("fell too far behind")
            return
        self.backlog += LENGTH.pack(len(message)) + message
        self.flush()

    def flush(self) -> None:
        try:
            del self.backlog[: self._socket.send(self.backlog, getattr(socket, "MSG_NOSIGNAL", 0))]
        except BlockingIOError:
            pass
        except OSError:
            self._is_up = False
            self.backlog.clear()

    def receive(self) -> list[dict[str, Any]]:
        """What has come, but for problems, which are noted."""
        self.ring.set_mail(False)
        with contextlib.suppress(OSError):
            while data := self._socket.recv(2**16):
                self._unread += data
        *lines, self._unread = self._unread.split(b"\n")
        messages = list(map(json.loads, lines))
        self.problems += [each["problem"] for each in messages if "problem" in each]
        return [each for each in messages if "problem" not in each]

    def wait_for(self, key: str, seconds: float = _PATIENCE) -> Any:
        """The value of the next message with this key; None if there is none in time."""
        deadline = time.monotonic() + seconds
        while True:
            is_over = self.process.poll() is not None or time.monotonic() > deadline
            self.flush()
            for message in self.receive():
                if "error" in message:
                    raise SotError(message["error"])
                if key in message:
                    return message[key]
            if is_over:
                return None
            select.select([], [self._socket] * bool(self.backlog), [], 0.002)

    def wait_for_room(self) -> None:
        deadline = time.monotonic() + _PATIENCE
        while self._is_up and self.ring.is_behind() and self.process.poll() is None:
            if time.monotonic() > deadline:
                self._give_up("does not answer")
            self.flush()
            time.sleep(0.001)

    def close(self, seconds: float = _PATIENCE) -> None:
        try:
            has_finished = self.wait_for("finished", seconds)
        finally:
            self._socket.close()
        if self.process.poll() is None and not has_finished:
            self.process.kill()
        if self.process.wait() and not has_finished and seconds:
            code = self.process.returncode
            self.problems.append(f"The {self.role} ended before its time, with code {code}.")

    def _give_up(self, why: str) -> None:
        self.problems.append(f"The {self.role} {why}, and was stopped.")
        self._is_up = False
        self.backlog.clear()
        self.process.kill()


def _shared_file() -> Any:
    """In memory where the system can, so that a full or slow disk never touches the loop."""
    if hasattr(os, "memfd_create"):
        return os.fdopen(os.memfd_create("sot-ticks"), "r+b")
    return tempfile.TemporaryFile()
