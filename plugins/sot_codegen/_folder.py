"""An export's folder, and its manifest. docs/export.md describes the format."""

import contextlib
import hashlib
import json
import os
import re
import tempfile
from collections.abc import Mapping
from pathlib import Path
from typing import Any

import sot

MANIFEST, FORMAT, VERSION = "sot-export.json", "sot-export", 1
MAX_BYTES = 64 * 2**20  # of the manifest
_FILE = re.compile(r"(kernel/)?\w[\w.-]*", re.ASCII)


def checked_path(directory: object) -> Path:
    if not isinstance(directory, str | os.PathLike) or not str(directory) or "\0" in str(directory):
        raise sot.SotError(f"An export's directory must be a path, not {directory!r:.80}.")
    return Path(os.path.expanduser(directory))  # noqa: PTH111 (never raises)


def read_manifest(folder: Path) -> dict[str, Any]:
    path = folder / MANIFEST
    try:
        if not path.is_file():
            raise sot.SotError(f"{folder} is not an export: it has no {MANIFEST}.")
        if path.stat().st_size > MAX_BYTES:
            raise sot.SotError(f"{path} is larger than the limit of {MAX_BYTES >> 20} MiB.")
        manifest = json.loads(path.read_bytes())
    except (OSError, ValueError, RecursionError) as error:
        raise sot.SotError(
            f"{path} cannot be read: {getattr(error, 'strerror', 0) or error}."
        ) from None
    if not isinstance(manifest, dict) or manifest.get("format") != FORMAT:
        raise sot.SotError(f'{path} is not an export\'s manifest: its "format" is not "{FORMAT}".')
    if manifest.get("version") != VERSION:
        raise sot.SotError(
            f"{path} is of version {manifest.get('version')!r:.20}, "
            f"and this release reads version {VERSION}."
        )
    stated = manifest.pop("checksum", None)
    if stated != _checksum(manifest):
        raise sot.SotError(f"{path} has been changed since it was written: its checksum is wrong.")
    files = manifest.get("files")
    if not isinstance(files, dict) or not all(map(_FILE.fullmatch, files)):
        raise sot.SotError(f"{path} is damaged: it lists files that no export has.")
    return manifest


def write(folder: Path, texts: Mapping[str, str], interface: Mapping[str, Any]) -> None:
    """Replace the last export, whole or not at all."""
    files = {name: text.encode() for name, text in texts.items()}
    manifest = {
        "format": FORMAT,
        "version": VERSION,
        **interface,
        "files": {n: _digest(d) for n, d in files.items()},
    }
    entries = manifest | {"checksum": _checksum(manifest)}
    lines = ",\n".join(f'  "{key}": {json.dumps(value)}' for key, value in entries.items())
    files[MANIFEST] = f"{{\n{lines}\n}}\n".encode()
    made = [
        each for each in (folder / "kernel", folder, *folder.parents) if not os.path.lexists(each)
    ]
    try:
        ours = _unchanged_files(folder)
        _refuse_strangers(folder, files, ours)
        (folder / "kernel").mkdir(parents=True, exist_ok=True)
        _exchange(folder, files, ours)
    except BaseException as error:
        for each in made:
            with contextlib.suppress(OSError):
                each.rmdir()
        if isinstance(error, OSError):
            raise sot.SotError(f"Cannot write the export to {folder}: {error.strerror}.") from None
        raise


def _unchanged_files(folder: Path) -> list[str]:
    """Those that the last export wrote and that nobody has edited."""
    if not os.path.lexists(folder / MANIFEST):
        return []
    listed = read_manifest(folder)["files"].items()
    plain = [
        (name, digest)
        for name, digest in listed
        if (folder / name).is_file() and not (folder / name).is_symlink()
    ]
    return [MANIFEST] + [
        name for name, digest in plain if _digest((folder / name).read_bytes()) == digest
    ]


def _refuse_strangers(folder: Path, files: Mapping[str, bytes], ours: list[str]) -> None:
    strangers = [name for name in files if name not in ours and os.path.lexists(folder / name)]
    if strangers := strangers + ["kernel"] * (folder / "kernel").is_symlink():
        raise sot.SotError(
            f"{folder} holds files that no export wrote, or that were edited since: "
            f"{', '.join(strangers)}. Move them away, or export to another folder."
        )


def _exchange(folder: Path, files: Mapping[str, bytes], old: list[str]) -> None:
    """All is written aside first. Then only renames remain, and they are undone on a failure."""
    with tempfile.TemporaryDirectory(dir=folder, prefix=".export-") as name:
        aside, done = Path(name), []
        for number, data in enumerate(files.values()):
            (aside / f"new-{number}").write_bytes(data)
        moves = [(folder / name, aside / f"old-{number}") for number, name in enumerate(old)]
        moves += [(aside / f"new-{number}", folder / name) for number, name in enumerate(files)]
        try:
            for source, destination in moves:
                done.append((source, destination))
                source.rename(destination)
        except BaseException:
            for source, destination in reversed(done):
                if not os.path.lexists(source):
                    destination.rename(source)
            raise


def _digest(data: bytes) -> str:
    """A checkout that changed the line ends has not edited the file."""
    return hashlib.sha256(data.replace(b"\r\n", b"\n")).hexdigest()


def _checksum(manifest: Mapping[str, Any]) -> str:
    return _digest(json.dumps(manifest, sort_keys=True).encode())
