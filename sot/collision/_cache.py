"""Fitted volumes on disk. docs/collision.md describes the format."""

import os
import tempfile
import warnings
import zipfile
from collections.abc import Callable, Sequence
from pathlib import Path

import numpy as np

from sot._errors import SotWarning
from sot.collision._shape import Shape

VERSION = 1
MAX_BYTES = 512 * 2**20  # unpacked


def cache_folder() -> Path:
    """Where fitted and learned models are kept. It may not exist yet."""
    if chosen := os.environ.get("SOT_CACHE_DIR"):
        return Path(chosen)
    return Path(os.environ.get("XDG_CACHE_HOME") or Path.home() / ".cache") / "stack-of-tasks"


class Cache:
    """The volumes of one model of one robot, each list under a digest of what it was fitted to."""

    def __init__(self, kinds: Sequence[type[Shape]], key: str, *, is_on: bool) -> None:
        self._kinds, self._key = (Shape, *kinds), key
        self._path = cache_folder() / f"volumes-{key}.npz" if is_on else None
        self._entries: dict[str, Sequence[Shape]] = {}
        self._is_saved = True
        if self._path and os.path.isfile(self._path):  # noqa: PTH113 (never raises)
            try:
                self._entries = self._read(self._path)
            except Exception as error:  # a damaged file can fail in any way
                message = f"The cache {self._path} is damaged or stale, and is rebuilt: {error}"
                warnings.warn(message, SotWarning, stacklevel=2)

    def get(self, key: str, make: Callable[[], Sequence[Shape]]) -> Sequence[Shape]:
        if key not in self._entries:
            self._entries[key], self._is_saved = tuple(make()), False
        return self._entries[key]

    def save(self) -> None:
        if self._is_saved or not self._path:
            return
        shapes = [(key, shape) for key, shapes in self._entries.items() for shape in shapes]
        states = [shape.__getstate__() for _, shape in shapes]
        try:
            self._path.parent.mkdir(parents=True, exist_ok=True)
            with tempfile.TemporaryDirectory(dir=self._path.parent) as folder:
                draft = Path(folder) / "draft.npz"
                np.savez(
                    draft,
                    version=VERSION,
                    key=self._key,
                    entries=np.array([key for key, _ in shapes]),
                    kinds=np.array([self._kinds.index(type(shape)) for _, shape in shapes]),
                    sizes=np.array(
                        [(len(state["points"]), len(state["links"])) for state in states]
                    ),
                    points=np.concatenate([state["points"] for state in states]),
                    links=np.concatenate([state["links"] for state in states]),
                    numbers=np.array([state["numbers"] for state in states]),
                )
                draft.replace(self._path)
        except OSError as error:
            message = (
                f"The fitted volumes cannot be cached in {self._path.parent}: {error.strerror}."
            )
            warnings.warn(message, SotWarning, stacklevel=2)

    def _read(self, path: Path) -> dict[str, Sequence[Shape]]:
        with zipfile.ZipFile(path) as archive:
            if sum(member.file_size for member in archive.infolist()) > MAX_BYTES:
                raise ValueError(f"it is larger than the limit of {MAX_BYTES >> 20} MiB")
            if archive.testzip():
                raise ValueError("a checksum is wrong")
        with path.open("rb") as stream, np.load(stream, allow_pickle=False) as file:
            arrays = dict(file)
        if arrays["version"] != VERSION or arrays["key"] != self._key:
            raise ValueError("it is of another version, or of other geometry")
        ends = np.cumsum(arrays["sizes"], axis=0)
        if tuple(ends[-1]) != (len(arrays["points"]), len(arrays["links"])):
            raise ValueError("its sizes do not add up")
        points, links = (
            np.split(arrays[name], ends[:-1, i]) for i, name in enumerate(("points", "links"))
        )
        entries: dict[str, list[Shape]] = {}
        columns = (arrays["entries"], arrays["kinds"], points, links, arrays["numbers"])
        for key, kind, *state in zip(*columns, strict=True):
            shape = Shape.__new__(self._kinds[kind])
            shape.__setstate__(dict(zip(("points", "links", "numbers"), state, strict=True)))
            entries.setdefault(str(key), []).append(shape)
        return dict(entries)
