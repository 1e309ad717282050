"""Asking coal about many postures, on every core."""

import time
from typing import Any, Self

import loky
import numpy as np
import pinocchio as pin
from numpy.typing import NDArray

from sot import checks
from sot.checks import Array
from sot_learned._truth.link_pair import LinkPair, shortest

_CHUNK = 4000  # postures in one message
_WORTH_WORKERS = 1.0  # s of queries, after which processes are started
_WORTH_SENDING = 0.003  # s: a shorter job is done here


class _Meshes:
    def __init__(self, model: Any, geometry: Any) -> None:
        self.arguments = model, model.createData(), geometry, geometry.createData()

    def ask(self, qs: Array, wants_gaps: bool) -> tuple[list[float], float]:
        """The answers, and the seconds that they took."""
        start, results = time.perf_counter(), self.arguments[3].distanceResults
        if wants_gaps:
            found = [results[pin.computeDistances(*self.arguments, q)].min_distance for q in qs]
        else:
            found = [pin.computeCollisions(*self.arguments, q, True) for q in qs]
        return found, time.perf_counter() - start


_worker: list[_Meshes] = []


def _start_worker(model: Any, geometry: Any) -> None:
    _worker.append(_Meshes(model, geometry))


def _ask_worker(qs: Array, wants_gaps: bool) -> tuple[list[float], float]:
    return _worker[0].ask(qs, wants_gaps)


class Probe:
    """The answers do not depend on the number of workers."""

    def __init__(self, pair: LinkPair, workers: int | None = None) -> None:
        self.pair = pair
        self._workers = (
            loky.cpu_count() if workers is None else checks.whole(workers, "workers", 1, 256)
        )
        geometry, objects = pin.GeometryModel(), pair.robot.geometry.geometryObjects
        places = {i: geometry.addGeometryObject(objects[i]) for side in pair.sides for i in side}
        for a, b in pair.shape_pairs:
            geometry.addCollisionPair(pin.CollisionPair(places[a], places[b]))
        self._models = pair.robot.model, geometry
        self._here = _Meshes(*self._models)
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
        return self._ask(angles, False).astype(bool)

    def gaps(self, angles: Array) -> Array:
        """Between the meshes, in m."""
        return self._ask(angles, True)

    def bisect(self, free: Array, hits: Array, precision: float) -> tuple[Array, Array]:
        """Bring each free posture and its colliding partner to either side of the surface."""
        free, across = free.copy(), shortest(hits - free)
        while len(active := np.flatnonzero(np.linalg.norm(across, axis=1) > precision)):
            across[active] /= 2
            middle = self.pair.inside(free[active] + across[active])
            is_free = ~self.collides(middle)
            free[active[is_free]] = middle[is_free]
        return free, self.pair.inside(free + across)

    def _ask(self, angles: Array, wants_gaps: bool) -> Array:
        expected = len(angles) * self._paces[wants_gaps]
        self._seconds += expected
        is_shared = (
            self._workers > 1 and self._seconds > _WORTH_WORKERS and expected > _WORTH_SENDING
        )
        count = max(1, len(angles) // _CHUNK) * (self._workers if is_shared else 1)
        chunks = map(self.pair.configurations, np.array_split(angles, count))
        if not is_shared:
            answers = [self._here.ask(qs, wants_gaps) for qs in chunks]
        else:
            self._pool = self._pool or loky.ProcessPoolExecutor(
                self._workers, initializer=_start_worker, initargs=self._models
            )
            answers = list(self._pool.map(_ask_worker, chunks, [wants_gaps] * count))
        self._paces[wants_gaps] = sum(seconds for _, seconds in answers) / max(len(angles), 1)
        return np.concatenate([found for found, _ in answers])
