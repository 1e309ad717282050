"""Reading a recording, whole or cut short, in bounded memory."""

import json
import os
import warnings
from collections.abc import Iterator
from pathlib import Path
from typing import IO, Any

import zstandard
from mcap import records
from mcap.stream_reader import StreamReader, breakup_chunk
from mcap.writer import MCAP0_MAGIC

from sot import SotError, SotWarning
from sot_monitor._recording import wire
from sot_monitor._recording.samples import NO_BLOCKERS, Sample, Schema
from sot_monitor._recording.visual import Mesh, VisualModel

MAX_RECORD = 2**28  # bytes


class Reader:
    """Iterate it for the ticks, as often as needed.

    Attributes:
        visual: The robot, from the first tick on.
        end: Once read through: the reason and the message, if the run got to say them.
    """

    visual: VisualModel

    def __init__(self, path: str | os.PathLike[str]) -> None:
        if not isinstance(path, str | os.PathLike):
            raise SotError(f"A recording's file must be a path, not {path!r:.80}.")
        self.path, self._has_warned = Path(path), False
        self.end: tuple[str, str] | None = None

    def __iter__(self) -> Iterator[Sample]:
        try:
            with self.path.open("rb") as file:
                if file.peek(len(MCAP0_MAGIC))[: len(MCAP0_MAGIC)] != MCAP0_MAGIC:
                    raise SotError(f"{self.path} is not an MCAP file.")
                yield from self._up_to_damage(file)
        except OSError as error:
            raise SotError(f"{self.path} cannot be read: {error.strerror}.") from None

    def thinned(self, start: float, end: float, most: int) -> list[Sample]:
        """The ticks of a span in s; or every other one, and so on, to be at most `most`."""
        samples, stride = list[Sample](), 1
        for count, sample in enumerate(each for each in self if start <= each.time <= end):
            if count % stride == 0:
                samples.append(sample)
            if len(samples) > most or len(samples) * sample.values.nbytes > MAX_RECORD:
                samples, stride = samples[::2], 2 * stride
        if not samples:
            raise SotError(f"{self.path} has no tick from {start:g} to {end:g} s.")
        return samples

    def _up_to_damage(self, file: IO[bytes]) -> Iterator[Sample]:
        last, count, trouble = None, 0, ""
        try:
            for last in self._samples(file):
                count += 1
                yield last
        except (SotError, OSError):
            raise
        except Exception as error:  # a damaged file can fail in any way
            is_cut = not file.read(1)
            trouble = "is cut short" if is_cut else f"is damaged ({error!s:.200})"
        if last is None:
            ending = f" The run ended ({self.end[0]}): {self.end[1]:.300}" if self.end else ""
            raise SotError(f"{self.path} {trouble and trouble + ', and '}holds no ticks.{ending}")
        if trouble and not self._has_warned:
            self._has_warned = True
            message = f"{self.path} {trouble}. Its {count} ticks up to {last.time:g} s are read."
            warnings.warn(message, SotWarning, stacklevel=4)

    def _samples(self, file: IO[bytes]) -> Iterator[Sample]:
        topics: dict[int, str] = {}
        shapes: dict[int, Any] = {}
        codec, is_ours, blockers = None, False, NO_BLOCKERS
        for record in _records(file):
            if isinstance(record, records.Metadata) and record.name == "sot":
                is_ours, version = True, record.metadata.get("version")
                if version != str(wire.VERSION):
                    raise SotError(
                        f"{self.path} is of version {version!s:.20}, and this release reads "
                        f"{wire.VERSION}."
                    )
            elif isinstance(record, records.Channel):
                topics[record.id] = record.topic
            elif not isinstance(record, records.Message):
                continue
            elif not is_ours:
                raise SotError(f"{self.path} is an MCAP file, but not one that sot recorded.")
            elif (topic := topics[record.channel_id]) == wire.TICKS and codec:
                yield codec.decode(record.data, blockers)
            elif topic == wire.END:
                message = json.loads(record.data)
                self.end = str(message["reason"]), str(message["message"])
            elif topic == wire.SCENE:
                message = json.loads(record.data)
                if message["kind"] == "robot":
                    self.visual = VisualModel.from_json(message)
                elif message["kind"] == "shape":
                    shapes[message["key"]] = list(map(Mesh.from_json, message["meshes"]))
                elif message["kind"] == "blockers":
                    blockers = {
                        task: [(str(name), str(kind), str(row)) for name, kind, row in listed]
                        for task, listed in message["tasks"].items()
                    }
                elif message["kind"] == "layout":
                    schema = Schema.from_json(message, shapes)
                    if schema.columns["q"] != len(self.visual.q_names):
                        raise ValueError("its q is not its robot's")
                    codec, shapes = wire.TickCodec(schema), dict(schema.shapes)


def _records(file: IO[bytes]) -> Iterator[records.McapRecord]:
    for record in StreamReader(file, emit_chunks=True, record_size_limit=MAX_RECORD).records:
        if not isinstance(record, records.Chunk):
            yield record
            continue
        if record.compression not in ("zstd", ""):
            raise ValueError(f"a chunk is compressed with {record.compression!r}, not zstd")
        claimed = zstandard.frame_content_size(record.data) if record.compression else 0
        if max(record.uncompressed_size, claimed) > MAX_RECORD:
            raise ValueError(f"a chunk is over the limit of {MAX_RECORD >> 20} MiB")
        yield from breakup_chunk(record, validate_crc=True)
