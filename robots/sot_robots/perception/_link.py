"""The loop's end of the perception process."""

import inspect
import math
import os
import pickle
import select
import socket
import subprocess
import sys
import tempfile
import weakref
from typing import IO, Any, NoReturn, Self

import sot
from sot import checks
from sot_robots.perception._lidar import Lidar
from sot_robots.perception._mapping import TerrainMap, checked_points
from sot_robots.perception._terrain import Terrain, unpack
from sot_robots.perception._worker import REPLY, REQUEST, SCAN

_GLANCE = 0.01  # s of the caller's time between looks at the worker
_PATIENCE = 60.0  # s, for the worker to start or, in lockstep, to answer
_ROUNDING = 1e-9  # s, since times are sums of ticks
_START = (
    "import sys; sys.path[:] = sys.argv[4:]; from sot_robots.perception._worker import main; main()"
)


class Perception:
    """A `TerrainMap` in a process of its own, which lives as long as a `with` block.

    Args:
        lidar: What the worker scans with: a copy, made on entry. Without one, give `points`.
        period: Between scans, in s of the `time` given to `update`.
        lockstep: Deliver each result exactly one period after its scan, waiting if need be.
        map_options: For the `TerrainMap`.
    """

    def __init__(
        self,
        lidar: Lidar | None = None,
        *,
        period: float = 1.0,
        lockstep: bool = False,
        **map_options: Any,
    ) -> None:
        if lidar is not None and not isinstance(lidar, Lidar):
            raise sot.SotError(f"Perception's lidar must be a Lidar, not {type(lidar).__name__}.")
        options = inspect.signature(TerrainMap).parameters
        for name in map_options.keys() - options:
            raise checks.unknown("Perception", "option", name, options)
        self._lidar, self._map, self._lockstep = lidar, TerrainMap(**map_options), bool(lockstep)
        self._period = checks.number(period, "Perception's period", positive=True)
        self._terrain, self._is_busy, self._unread = Terrain(), False, b""
        self._looked = self._look_again = self._due = -math.inf
        self._problem: str | None = "Perception runs only within a `with` block."
        self._stop: Any = None

    def __enter__(self) -> Self:
        if self._stop is not None and self._stop.alive:
            raise sot.SotError("This Perception is already running.")
        setup = pickle.dumps((self._lidar, self._map))
        self._shared = _shared_file()
        os.pwrite(self._shared.fileno(), setup, 0)
        self._socket, far_end = socket.socketpair()
        with far_end:
            descriptors = far_end.fileno(), self._shared.fileno()
            # In a session of its own, it leaves a Ctrl-C to the loop.
            self._process = subprocess.Popen(
                [sys.executable, "-c", _START, *map(str, (os.getpid(), *descriptors, *sys.path))],
                stdin=subprocess.DEVNULL,
                stdout=subprocess.DEVNULL,
                pass_fds=descriptors,
                env=os.environ | dict.fromkeys(("OMP_NUM_THREADS", "OPENBLAS_NUM_THREADS"), "1"),
                start_new_session=True,
            )
        self._stop = weakref.finalize(self, _end, self._process, self._socket, self._shared)
        self._socket.setblocking(False)
        self._mail = select.poll()
        self._mail.register(self._socket, select.POLLIN)
        self._terrain, self._is_busy, self._unread, self._problem = Terrain(), True, b"", None
        self._looked = self._look_again = self._due = -math.inf
        try:
            self._wait()
        except BaseException:
            self.__exit__()
            raise
        return self

    def __exit__(self, *_: object) -> None:
        self._problem, self._look_again = "This Perception has been closed.", -math.inf
        self._stop()

    def update(self, time: float, pose: Any, points: Any = None) -> Terrain:
        """The latest terrain: the same object until there is a new one. Call it every tick.

        `pose` and `points` are read only when a scan is due, and either may be a function that
        gives it. Raises a `SotError` from when the worker dies.

        Args:
            time: In s.
            pose: The sensor's in the world, as a `pin.SE3` or 4x4.
            points: A scan (n x 3) in the world, in m, to use instead of the LiDAR's. With no
                LiDAR, a scan that is due waits for a call that has points.
        """
        try:
            if self._looked <= time < self._look_again:
                return self._terrain
        except (TypeError, ValueError):
            pass  # the check below says what is wrong
        if self._problem:
            raise sot.SotError(self._problem)
        if not (isinstance(time, float) and math.isfinite(time)):
            time = checks.number(time, "Perception's time")
        if time < self._looked:  # a clock that was set back must not suspend the scans
            self._due = time
        is_due = time >= self._due - _ROUNDING
        if self._lockstep and self._is_busy:
            if is_due:
                self._wait()
            elif self._process.poll() is not None:
                self._wait()  # at once, for its last words
                self._fail("died")
        elif self._mail.poll(0):
            self._receive()
        if is_due and not self._is_busy:
            self._request(time, pose, points)
        self._looked, self._look_again = time, min(time + _GLANCE, self._due - _ROUNDING)
        return self._terrain

    def _request(self, time: float, pose: Any, points: Any) -> None:
        points, count = points() if callable(points) else points, SCAN
        if points is None and self._lidar is None:
            return
        matrix = checks.pose(pose() if callable(pose) else pose, "The sensor's pose")
        try:
            if points is not None:
                cloud = checked_points(points)
                count = len(cloud)
                if count and os.pwrite(self._shared.fileno(), cloud.data, 0) < cloud.nbytes:
                    raise OSError("there is no room for the points")
            request = REQUEST.pack(time, *matrix.ravel().tolist(), count)
            self._socket.send(request, getattr(socket, "MSG_NOSIGNAL", 0))
        except OSError as error:
            self._fail(f"cannot be reached ({error})")
        self._is_busy, self._due = True, time + self._period

    def _wait(self) -> None:
        while self._is_busy:
            if not self._mail.poll(1000 * _PATIENCE):
                self._fail(f"has not answered in {_PATIENCE:g} s")
            self._receive()

    def _receive(self) -> None:
        try:
            data = self._socket.recv(2**16)
        except ConnectionError:
            data = b""
        if not data:
            self._fail("died")
        self._unread += data
        if len(self._unread) < REPLY.size:
            return
        is_error, length = REPLY.unpack_from(self._unread)
        if len(self._unread) < REPLY.size + length:
            return
        body, self._unread, self._is_busy = self._unread[REPLY.size :], b"", False
        if is_error:
            self._fail(f"failed ({body.decode()})")
        if body:
            self._terrain = unpack(body)

    def _fail(self, how: str) -> NoReturn:
        self._problem = f"The perception worker {how}, so the terrain is no longer known."
        self._look_again = -math.inf
        raise sot.SotError(self._problem)


def _shared_file() -> IO[bytes]:
    """In memory where the system can, so that a slow disk never touches the loop."""
    if hasattr(os, "memfd_create"):
        return os.fdopen(os.memfd_create("sot-points"), "r+b")
    return tempfile.TemporaryFile()


def _end(process: "subprocess.Popen[bytes]", link: socket.socket, shared: IO[bytes]) -> None:
    process.kill()  # it holds nothing worth finishing
    process.wait()
    link.close()
    shared.close()
