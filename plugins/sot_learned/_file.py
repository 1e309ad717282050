"""A learned field on disk. docs/learned.md describes the format."""

import hashlib
import json
import math
import os
import tempfile
from pathlib import Path
from typing import Any, NamedTuple, get_args, get_type_hints

import sot

FORMAT, VERSION = "sot-learned-field", 1
MAX_BYTES = 4 * 2**20


class Record(NamedTuple):
    robot: str
    first: list[str]
    second: list[str]
    joints: list[str]
    geometry: str
    approximator: str
    seed: int
    samples: int
    effort: float
    lost_range: float
    rmse: float
    postures: int
    kind: str
    offset: float
    centres: list[float]
    scales: list[float]
    layout: list[int]
    weights: list[float]


def write(record: Record, path: str | os.PathLike[str]) -> None:
    file = _checked_path(path)
    entries = {"format": FORMAT, "version": VERSION, "checksum": _checksum(record)}
    lines = (
        f'  "{key}": {json.dumps(value)}' for key, value in (entries | record._asdict()).items()
    )
    try:
        with tempfile.TemporaryDirectory(dir=file.parent) as folder:
            draft = Path(folder) / "draft.json"
            draft.write_bytes(("{\n" + ",\n".join(lines) + "\n}\n").encode())
            draft.replace(file)
    except (OSError, ValueError) as error:
        raise sot.SotError(f"Cannot write {file}: {_reason(error)}.") from None


def read(path: str | os.PathLike[str]) -> Record:
    file = _checked_path(path)
    entries = _parse(file)
    if not isinstance(entries, dict) or entries.get("format") != FORMAT:
        raise sot.SotError(f'{file} is not a learned field: its "format" is not "{FORMAT}".')
    if type(entries.get("version")) not in (int, float):
        raise sot.SotError(f'{file} is damaged: "version" is missing, or not a number.')
    if entries["version"] != VERSION:
        raise sot.SotError(
            f"{file} is of version {str(entries.get('version'))[:20]}, and this release reads "
            f"version {VERSION}. Upgrade stack-of-tasks."
        )
    values = {}
    for key, kind in get_type_hints(Record).items():
        try:
            values[key] = _converted(entries[key], kind)
        except (KeyError, TypeError, OverflowError):
            raise sot.SotError(
                f'{file} is damaged: "{key}" is missing, or of the wrong type.'
            ) from None
    record = Record(**values)
    if entries.get("checksum") != _checksum(record):
        raise sot.SotError(
            f"{file} has been changed since it was learned: its checksum is wrong, and so it may "
            "read a collision as free."
        )
    return record


def _parse(file: Path) -> Any:
    try:
        if file.exists() and not file.is_file():
            raise sot.SotError(f"{file} is not a file.")
        with file.open("rb") as stream:
            data = stream.read(MAX_BYTES + 1)
    except (OSError, ValueError) as error:
        raise sot.SotError(f"Cannot read {file}: {_reason(error)}.") from None
    if len(data) > MAX_BYTES:
        raise sot.SotError(f"{file} is larger than a field's limit of {MAX_BYTES >> 20} MiB.")
    try:
        return json.loads(data)  # it tells UTF-8, with or without a BOM, from UTF-16 and UTF-32
    except RecursionError:
        raise sot.SotError(f"{file} is not a learned field: it nests more than two deep.") from None
    except ValueError as error:
        raise sot.SotError(f"{file} is not a learned field, which is JSON: {error}.") from None


def _converted(value: Any, kind: Any) -> Any:
    if get_args(kind) and isinstance(value, list):
        return [_converted(item, *get_args(kind)) for item in value]
    if kind is float and type(value) in (int, float) and math.isfinite(value):
        return float(value) + 0.0  # a JSON tool may write 1.0 as 1, and -0.0 as 0
    if kind is int and type(value) is float and value.is_integer():
        return int(value)
    if kind in (int, str) and type(value) is kind:
        return value
    raise TypeError


def _checksum(record: Record) -> str:
    values = [
        _converted(*each) for each in zip(record, get_type_hints(Record).values(), strict=True)
    ]
    return hashlib.sha256(json.dumps(values).encode()).hexdigest()


def _checked_path(path: object) -> Path:
    if not isinstance(path, str | os.PathLike):
        raise sot.SotError(f"A field's file must be a path, not {type(path).__name__}.")
    return Path(os.path.expanduser(path))  # noqa: PTH111 (never raises)


def _reason(error: Exception) -> str:
    return getattr(error, "strerror", None) or str(error)
