"""Writing a recording."""

import contextlib
import itertools
import json
import time
from collections.abc import Mapping
from pathlib import Path
from typing import Any

from mcap import writer as mcap

from sot_monitor._recording import wire
from sot_monitor._recording.samples import NO_BLOCKERS, Blockers, Sample, Schema
from sot_monitor._recording.visual import VisualModel

FLUSH_PERIOD = 0.4  # s
# MCAP's index stays in memory until a file ends, so a long run is cut into files.
_PART_BYTES, _PART_FLUSHES = 4 * 2**30, 20_000


class Writer:
    """Raises `OSError`. An earlier file of the same name is renamed, to `kept`."""

    def __init__(self, path: Path, visual: VisualModel) -> None:
        self._first_path, self._visual, self._part = path, visual, 1
        self._epoch = self._now = time.time_ns()
        self.kept: Path | None = None
        self._blockers: Blockers
        self._open(path)

    def write(self, sample: Sample) -> None:
        if 0 <= sample.time < 1e9:
            self._now = self._epoch + round(1e9 * sample.time)
        if sample.schema is not self._schema:
            self._lay_out(sample.schema)
        if sample.blockers != self._blockers:
            self._blockers = sample.blockers
            self._add_json(wire.SCENE, {"kind": "blockers", "tasks": dict(sample.blockers)})
        self._add(wire.TICKS, self._codec.encode(sample), sample.number % 2**32)

    def flush_if_due(self) -> None:
        if time.monotonic() < self._flushed_at + FLUSH_PERIOD:
            return
        self._flush()
        if self._flushes >= _PART_FLUSHES or self._file.tell() >= _PART_BYTES:
            self._part += 1
            following = _tagged(self._first_path, f"part{self._part}")
            self.finish("continued", following.name)
            self._open(following)

    def finish(self, reason: str, message: str) -> None:
        self._add_json(wire.END, {"reason": reason, "message": message})
        self._mcap.finish()  # type: ignore[no-untyped-call]
        self._file.close()

    def abandon(self) -> None:
        with contextlib.suppress(OSError):
            self._file.close()

    def _open(self, path: Path) -> None:
        if path.is_file() and path.stat().st_size:
            path = path.resolve()
            spares = (_tagged(path, f"old{number}") for number in itertools.count(1))
            self.kept = path.rename(next(spare for spare in spares if not spare.exists()))
        self._file = path.open("wb")
        self._schema: Schema | None = None
        self._blockers = NO_BLOCKERS
        self._flushes, self._has_news = 0, False
        try:
            self._begin()
        except OSError:
            self.abandon()
            raise

    def _begin(self) -> None:
        self._mcap = out = mcap.Writer(self._file)
        out.start()
        out.add_metadata("sot", {"version": str(wire.VERSION)})
        ticks = out.register_schema(wire.TICK_TYPE, "ros2msg", wire.TICK_DEFINITION.encode())
        self._channels = {wire.TICKS: out.register_channel(wire.TICKS, "cdr", ticks)}
        for topic, name, keys in (
            (wire.SCENE, "sot.Scene", ["kind"]),
            (wire.END, "sot.End", ["reason", "message"]),
        ):
            definition = {"type": "object", "properties": {key: {"type": "string"} for key in keys}}
            number = out.register_schema(name, "jsonschema", json.dumps(definition).encode())
            self._channels[topic] = out.register_channel(topic, "json", number)
        self._add_json(wire.SCENE, {"kind": "robot", **self._visual.to_json()})
        self._flush()

    def _flush(self) -> None:
        self._mcap.flush()  # type: ignore[no-untyped-call]
        self._flushes += self._has_news
        self._flushed_at, self._has_news = time.monotonic(), False

    def _lay_out(self, schema: Schema) -> None:
        for key, meshes in schema.shapes.items():
            if not self._schema or key not in self._schema.shapes:
                listed = [mesh.to_json() for mesh in meshes]
                self._add_json(wire.SCENE, {"kind": "shape", "key": key, "meshes": listed})
        self._add_json(wire.SCENE, {"kind": "layout", **schema.to_json()})
        self._schema, self._codec = schema, wire.TickCodec(schema)

    def _add_json(self, topic: str, message: Mapping[str, Any]) -> None:
        self._add(topic, json.dumps(message).encode())

    def _add(self, topic: str, data: bytes, sequence: int = 0) -> None:
        self._mcap.add_message(self._channels[topic], self._now, data, self._now, sequence)
        self._has_news = True


def _tagged(path: Path, tag: str) -> Path:
    return path.with_name(f"{path.stem}.{tag}{path.suffix}")
