"""The messages of a recording. docs/seeing.md describes the format."""

import struct

import numpy as np

from sot_monitor._recording.samples import SCALARS, VECTORS, Blockers, Sample, Schema

VERSION = 1
TICKS, SCENE, END = "/sot/tick", "/sot/scene", "/sot/end"
TICK_TYPE = "sot_msgs/msg/Tick"
TICK_DEFINITION = "\n".join(
    [
        "uint64 number",
        "uint64 layout",
        *(f"float64 {name}" for name in SCALARS),
        *(f"float64[] {name}" for name in VECTORS),
        "sot_msgs/Signal[] signals",
        "string status",
        "string nearest",
        "=" * 80,
        "MSG: sot_msgs/Signal",
        "string name",
        "float64[] values\n",
    ]
)
_LITTLE_ENDIAN_CDR = b"\x00\x01\x00\x00"
_COUNT, _NUMBERS = struct.Struct("<I"), struct.Struct("<QQ")


class TickCodec:
    """Within a schema the messages differ only in their numbers and their last two strings, so
    each is a copy of one template."""

    def __init__(self, schema: Schema) -> None:
        self._schema, self._slots = schema, np.zeros(schema.width, dtype=int)
        body = bytearray(_NUMBERS.size)

        def reserve(name: str) -> None:
            body.extend(bytes(-len(body) % 8))
            self._slots[schema.places[name]] = len(body) // 8 + np.arange(schema.columns[name])
            body.extend(bytes(8 * schema.columns[name]))

        def sequence(name: str) -> None:
            body.extend(_COUNT.pack(schema.columns.get(name, 0)))
            if name in schema.columns:
                reserve(name)

        for name in SCALARS:
            reserve(name)
        for name in VECTORS:
            sequence(name)
        signals = [name for name in schema.columns if name not in SCALARS + VECTORS]
        body.extend(_COUNT.pack(len(signals)))
        for name in signals:
            body.extend(_padded(_string(name)))
            sequence(name)
        self._body, self._words = body, np.frombuffer(body, "<f8", len(body) // 8)

    def encode(self, sample: Sample) -> bytes:
        _NUMBERS.pack_into(self._body, 0, sample.number, self._schema.number)
        self._words[self._slots] = sample.values
        texts = _padded(_string(sample.status)), _string(sample.nearest)
        return b"".join((_LITTLE_ENDIAN_CDR, self._body, *texts))

    def decode(self, data: bytes, blockers: Blockers) -> Sample:
        number, schema = _NUMBERS.unpack_from(data, len(_LITTLE_ENDIAN_CDR))
        if schema != self._schema.number:
            raise ValueError(f"tick {number} has no schema")
        values = np.frombuffer(data, "<f8", len(self._words), len(_LITTLE_ENDIAN_CDR))[self._slots]
        status, end = _read_string(data, len(_LITTLE_ENDIAN_CDR) + len(self._body))
        nearest, _ = _read_string(data, end + -end % 4)
        return Sample(number, self._schema, values, status, nearest, blockers)


def _string(text: str) -> bytes:
    data = text.encode(errors="replace") + b"\0"
    return _COUNT.pack(len(data)) + data


def _padded(data: bytes) -> bytes:
    return data + bytes(-len(data) % 4)


def _read_string(data: bytes, start: int) -> tuple[str, int]:
    end = start + _COUNT.size + _COUNT.unpack_from(data, start)[0]
    return data[start + _COUNT.size : end - 1].decode(errors="replace"), end
