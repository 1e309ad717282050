"""Asking coal about many postures, on every core."""

import time
from typing import Any, Self

import loky
import numpy as np
from numpy.typing import NDArray

from sot import checks
from sot.checks import Array
from sot_learned._truth.link_pair import LinkPair, shortest
from sot_learned._truth.meshes import Meshes

_CHUNK = 4000  # postures in one message
_WORTH_WORKERS = 1.0  # s of queries, after which processes are started
_WORTH_SENDING = 0.003  # s: a shorter job is done here


_worker: list[Meshes] = []


def _start_worker(meshes: Meshes) -> None:
    _worker.append(meshes)


def _answer(qs: Array, channels: Any, meshes: Meshes | None = None) -> tuple[Array, float]:
    """Gaps, or with no channels collisions; and the seconds that they took."""
    start, meshes = time.perf_counter(), meshes or _worker[0]
    found = meshes.collide(qs) if channels is None else meshes.gaps(qs, channels)
    return found, time.perf_counter() - start


class Probe:
    """The answers do not depend on the number of workers."""

    def __init__(self, pair: LinkPair, workers: int | None = None) -> None:
        self.pair = pair
        self._workers = (
            loky.cpu_count() if workers is None else checks.whole(workers, "workers", 1, 256)
        )
        self._meshes = Meshes(pair)
        self.channels = self._meshes.channels
        self._pool: Any = None
        self._seconds = 0.0
        self._paces = {False: 0.0, True: 0.0}  # s a query, lately: collisions, and gaps

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *_: object) -> None:
        if self._pool:
            self._pool.shutdown(kill_workers=True)
        self._pool, self._seconds = None, 0.0

    def collides(self, angles: Array) -> NDArray[np.bool_]:
        """Whether the shapes touch, or one is inside another."""
        return self._ask(angles, None).astype(bool)

    def gaps(self, angles: Array, channels: NDArray[np.intp]) -> Array:
        """In m, each in its own channel: see `Meshes`."""
        return self._ask(angles, channels)

    def bisect(self, free: Array, hits: Array, precision: float) -> tuple[Array, Array]:
        """Bring each free posture and its colliding partner to either side of the surface."""
        free, across = free.copy(), shortest(hits - free)
        while len(active := np.flatnonzero(np.linalg.norm(across, axis=1) > precision)):
            across[active] /= 2
            middle = self.pair.inside(free[active] + across[active])
            is_free = ~self.collides(middle)
            free[active[is_free]] = middle[is_free]
        return free, self.pair.inside(free + across)

    def _ask(self, angles: Array, channels: Any) -> Array:
        wants_gaps = channels is not None
        expected = len(angles) * self._paces[wants_gaps]
        self._seconds += expected
        is_shared = (
            self._workers > 1 and self._seconds > _WORTH_WORKERS and expected > _WORTH_SENDING
        )
        count = max(1, len(angles) // _CHUNK) * (self._workers if is_shared else 1)
        chunks = map(self.pair.configurations, np.array_split(angles, count))
        asked = np.array_split(channels, count) if wants_gaps else [None] * count
        if not is_shared:
            answers = list(map(_answer, chunks, asked, [self._meshes] * count))
        else:
            self._pool = self._pool or loky.ProcessPoolExecutor(
                self._workers, initializer=_start_worker, initargs=(self._meshes,)
            )
            answers = list(self._pool.map(_answer, chunks, asked))
        self._paces[wants_gaps] = sum(seconds for _, seconds in answers) / max(len(angles), 1)
        return np.concatenate([found for found, _ in answers])
