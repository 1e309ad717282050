"""A recording as arrays."""

import array
import itertools
import math
import os
from collections.abc import Iterable, Iterator, Mapping

import numpy as np

from sot import Progress, SotError, checks
from sot.checks import Array
from sot_monitor._recording.reader import Reader
from sot_monitor._recording.samples import SCALARS, VECTORS, Blockers, Schema, progress_from

MAX_BYTES = 2**32
# A run may have none of these, and asking for them is no mistake.
_GROUPS = {
    *VECTORS,
    "imu",
    "force",
    "error",
    "progress",
    "target",
    "clearance",
    "distance",
    "angle",
    "closest",
    "obstacle",
    "signal",
}
_SCALAR_GROUPS = ("distance/", "angle/", "clearance/", "progress/")
_NO_PROGRESS = (
    "The recording holds no progress: it is from a release that did not record it, or no watched "
    "stack had a task in these ticks."
)


class Recording(Mapping[str, Array]):
    """A recorded run: by column, an array with a row for each tick. It is NaN while there was no
    such thing. docs/seeing.md lists the columns. A file that is cut short is read up to there,
    with a warning.

    Args:
        columns: Those to read, by name or by group, such as "error". By default all.
        start, end: In s of the run.

    Attributes:
        numbers: Of the ticks. A gap is where the recorder fell too far behind.
        status: For each tick, "ok" or what went wrong.
        nearest: For each tick, the names of the closest pair.
        reason, message: Why the run ended, as in its `Report`; empty if it did not get to say.
        robot_name: Of the robot that was recorded.
        q_names, v_names: Of the entries of a configuration, and of a velocity.
    """

    def __init__(
        self,
        path: str | os.PathLike[str],
        columns: Iterable[str] | None = None,
        *,
        start: float = 0.0,
        end: float = math.inf,
    ) -> None:
        reader = Reader(path)
        wanted = None if columns is None else {"time", *checks.items(columns, "columns")}
        start, end = checks.array([start, end], (2,), "start and end", infinite=True)
        blocks: list[tuple[Schema, list[str], array.array[float]]] = []
        widths: dict[str, int] = {}
        numbers, texts = array.array("q"), dict[str, str]()
        self.status: list[str] = []
        self.nearest: list[str] = []
        self._blockers: list[Blockers] = []
        for sample in reader:
            if not start <= sample.time <= end:
                continue
            if not blocks or sample.schema is not blocks[-1][0]:
                places = sample.schema.places
                names = [n for n in places if not wanted or wanted & {n, n.partition("/")[0]}]
                kept = np.r_[tuple(places[name] for name in names)]
                widths |= {n: max(widths.get(n, 0), sample.schema.columns[n]) for n in names}
                most_ticks = MAX_BYTES // (8 * sum(widths.values()))
                blocks.append((sample.schema, names, array.array("d")))
            if len(numbers) >= most_ticks:
                raise SotError(
                    f"{reader.path} is over the limit of {MAX_BYTES >> 30} GiB in memory, at "
                    f"{sample.time:g} s. Read fewer columns, or give a start and an end."
                )
            blocks[-1][2].frombytes(sample.values[kept].tobytes())
            numbers.append(sample.number)
            self.status.append(texts.setdefault(sample.status, sample.status))
            self.nearest.append(texts.setdefault(sample.nearest, sample.nearest))
            self._blockers.append(sample.blockers)
        if not blocks:
            raise SotError(f"{reader.path} has no tick from {start:g} to {end:g} s.")
        known = {
            part for schema, *_ in blocks for n in schema.places for part in (n, n.split("/")[0])
        }
        self._has_progress = "progress" in known
        if wanted and (missing := sorted(wanted - known - _GROUPS)):
            if missing[0].startswith("progress/") and not self._has_progress:
                raise SotError(_NO_PROGRESS)
            raise checks.unknown(str(reader.path), "column", missing[0], sorted(known))
        self.robot_name = reader.visual.name
        self.q_names, self.v_names = reader.visual.q_names, reader.visual.v_names
        self.numbers = np.array(numbers)
        self.reason, self.message = reader.end or ("", "")
        self._columns = {name: np.full((len(numbers), n), np.nan) for name, n in widths.items()}
        last = len(numbers)
        while blocks:
            schema, names, data = blocks.pop()
            ends = np.cumsum([schema.columns[name] for name in names])
            table = np.frombuffer(data).reshape(-1, ends[-1])
            for name, values in zip(names, np.hsplit(table, ends[:-1]), strict=True):
                self._columns[name][last - len(table) : last, : values.shape[1]] = values
            last -= len(table)

    def progress(self, task: str) -> list[Progress | None]:
        """For each tick, the `Progress` of the task of this name; `None` while it was in no level.
        It needs the column `progress/TASK`. What blocks a task may be up to 0.25 s old."""
        if not isinstance(task, str):
            raise SotError(f"progress takes the name of a task, not {task!r:.80}.")
        if self._has_progress and not any(name.startswith("progress/") for name in self):
            raise SotError('The progress was not read. Add "progress" to the columns.')
        codes = self[f"progress/{task}"].tolist()
        ticks = zip(codes, (each.get(task, ()) for each in self._blockers), strict=True)
        found: list[Progress | None] = []
        for same, run in itertools.groupby(ticks):
            found += [progress_from(*same)] * len(list(run))
        return found

    def __getitem__(self, name: str) -> Array:
        if name not in self._columns:
            if str(name).startswith("progress/") and not self._has_progress:
                raise _NoColumn(_NO_PROGRESS)
            raise _NoColumn(str(checks.unknown("The recording", "column", name, self._columns)))
        is_scalar = name in SCALARS or name.startswith(_SCALAR_GROUPS)
        return self._columns[name][:, 0] if is_scalar else self._columns[name]

    def __iter__(self) -> Iterator[str]:
        return iter(self._columns)

    def __len__(self) -> int:
        return len(self._columns)


class _NoColumn(SotError, KeyError):
    __str__ = SotError.__str__
