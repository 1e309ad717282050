"""From a controller to a folder of C."""

import os
import re
from collections.abc import Callable
from pathlib import Path
from typing import Any, Literal

import sot
from sot import checks
from sot.plan import CORE_KERNELS, exportable
from sot_codegen import _folder, _vectors
from sot_codegen._kinds import queries
from sot_codegen._kinds.filter import safety_filter
from sot_codegen._kinds.stack import HIERARCHIES, stack
from sot_codegen._origin import Origin, entries_of, filter_settings, kind_of, robot_of
from sot_codegen._writing import library, sources
from sot_codegen._writing.glue import Glue, Writer
from sot_codegen._writing.programs import programs
from sot_codegen._writing.settings import Settings
from sot_codegen._writing.tables import Tables
from sot_codegen._writing.text import Identifiers, Numbers

_KINDS: dict[str, Callable[[Writer, Any], Glue]] = {
    "stack": stack,
    "filter": safety_filter,
    "layer": queries.layer,
    "model": queries.model,
    "field": queries.field,
}
_TOLERANCES = {"double": 1e-6, "single": 2e-2}  # of the self-test
_PREFIX = re.compile(r"(?!sot(_|$))[a-z][a-z0-9]*(_[a-z0-9]+)*", re.IGNORECASE | re.ASCII)
_LONGEST_PREFIX = 48


def export(
    controller: object,
    directory: str | os.PathLike[str],
    *,
    prefix: str | None = None,
    precision: Literal["double", "single"] = "double",
) -> Path:
    """Write a controller as a folder of ANSI C that stands alone. Returns its header.

    The controller is left as it was. An earlier export in the folder is replaced, whole or not at
    all; any other file is never touched.

    Args:
        controller: A `Stack`, `SafetyFilter`, torque layer, collision model or learned field.
        prefix: Of every symbol; by default from the robot's name.
    """
    if not isinstance(precision, str) or precision not in _TOLERANCES:
        raise checks.unknown("An export", "precision", precision, _TOLERANCES)
    folder, origin = _folder.checked_path(directory), exportable(controller, HIERARCHIES)
    kind, robot, of_filter = kind_of(origin), robot_of(origin), filter_settings(origin)
    is_single, prefix = precision == "single", _checked_prefix(prefix, origin)
    tables = Tables(Numbers(is_single))
    settings = Settings(origin, tables.numbers.largest)
    if kind != "field":
        tables.model(origin)
    glue = _KINDS[kind](Writer(origin, tables, settings), origin)
    whole = library.Export(origin, prefix, is_single, glue, tables, settings)

    source = library.source(whole)
    folders = [
        CORE_KERNELS,
        Path(__file__).with_name("kernel"),
        *(s.files for _, s in tables.kernels.values()),
    ]
    kernels, symbols = sources.needed(sources.gather(folders), source)
    held = [f"{entry.source.symbol}_hold" for entry in entries_of(origin) if entry.unset]
    if missing := sorted({*tables.kernels, *held} - set(symbols)):
        raise sot.SotError(f"No C file of its plugin defines {', '.join(missing)}.")
    kernels["sot_config.h"] = _configuration(prefix, is_single, symbols)
    files = {f"{prefix}_controller.h": library.header(whole), f"{prefix}_controller.c": source}
    files |= {f"kernel/{name}": text for name, text in kernels.items()}
    compiled = [name for name in files if name.endswith(".c")]
    recording = _vectors.record(controller, origin, is_single, _TOLERANCES[precision])
    files |= programs(whole, compiled, recording, _TOLERANCES[precision])

    interface = {
        "kind": kind,
        "prefix": prefix,
        "precision": precision,
        "sources": compiled,
        "inputs": [[port.name, port.size] for port in glue.inputs],
        "outputs": [[port.name, port.size] for port in glue.outputs],
        "settings": settings.layout(),
        "tasks": glue.tasks,
        "rows": glue.row_names,
        "confined": glue.confined,
        "parts": glue.parts,
        "entries": [name for name, joint in robot.joints.items() for _ in range(joint.nv)]
        if robot
        else [],
        "dt": of_filter and of_filter.dt,
    }
    _folder.write(folder, files, interface)
    return folder / f"{prefix}_controller.h"


def _checked_prefix(prefix: object, origin: Origin) -> str:
    if prefix is None:
        return (
            Identifiers("sot")
            .make(robot.name if (robot := robot_of(origin)) else kind_of(origin))
            .replace("sot_2", "robot")
        )
    if (
        not isinstance(prefix, str)
        or len(prefix) > _LONGEST_PREFIX
        or not _PREFIX.fullmatch(prefix)
    ):
        raise sot.SotError(
            f"A prefix is up to {_LONGEST_PREFIX} ASCII letters, digits and single underscores; "
            "it starts with a letter, and is not sot or sot_...; "
            f"{prefix!r:.80} will not do."
        )
    return prefix


def _configuration(prefix: str, is_single: bool, symbols: list[str]) -> str:
    lines = [
        "/* The precision, and a prefix on each symbol so that two exports link together. */",
        "#ifndef SOT_CONFIG_H",
        "#define SOT_CONFIG_H",
        "",
        *["#define SOT_SINGLE", ""] * is_single,
        *(f"#define {symbol} {prefix}_kernel_{symbol}" for symbol in symbols),
        "",
        "#endif",
    ]
    return "\n".join(lines) + "\n"
