"""What a program saw, as JSON; and how that differs from what it saw with the release."""

import contextlib
import io
import json
import math
from collections.abc import Mapping
from importlib import metadata
from pathlib import Path

import numpy as np

PINNED = Path(__file__).with_name("pinned")
SAMPLES = Path(__file__).parents[1] / "samples"
RELATIVE, ABSOLUTE = 1e-6, 1e-7


def pinned(name):
    return json.loads((PINNED / f"{name}.json").read_text(encoding="utf-8"))


def sot_command(*arguments):
    """Its exit code and what it printed."""
    (script,) = metadata.entry_points(group="console_scripts", name="sot")
    output = io.StringIO()
    with contextlib.redirect_stdout(output), contextlib.redirect_stderr(output):
        try:
            script.load()([str(argument) for argument in arguments])
        except SystemExit as stop:
            return stop.code or 0, output.getvalue()
    return 0, output.getvalue()


def names_in(thing):
    """As a mapping, to which a later release may add."""
    return dict.fromkeys(name for name in dir(thing) if not name.startswith("_"))


def digest(values):
    """Of an array too long to keep: its shape, its gaps, and sums that depend on the order."""
    values = np.asarray(values, dtype=float)
    finite = np.where(np.isfinite(values), values, 0.0).ravel()
    ramp = np.linspace(0.0, 1.0, finite.size)
    return {
        "shape": values.shape,
        "not finite": np.count_nonzero(~np.isfinite(values)),
        "sums": [np.abs(finite).sum(), ramp @ finite],
    }


def plain(value):
    if isinstance(value, np.ndarray | np.generic):
        value = value.tolist()
    if isinstance(value, Mapping):
        return {plain(key): plain(each) for key, each in value.items()}
    if isinstance(value, list | tuple):
        return [plain(each) for each in value]
    if isinstance(value, float):
        return float(f"{value:.9g}") if math.isfinite(value) else str(value)
    if isinstance(value, str):
        return str.__str__(value)
    return value if isinstance(value, int | None) else f"<{type(value).__name__}>"


def differences(was, now, where="", slack=lambda where: 0.0):
    """A mapping may gain keys, and a number may move by its rounding. Nothing else may change,
    but for the `slack` that a place is given: a share of the number, or of 1 if that is more."""
    if isinstance(was, dict) and isinstance(now, dict):
        for key, value in was.items():
            if key in now:
                yield from differences(value, now[key], f"{where}[{key!r}]", slack)
            else:
                yield f"{where}[{key!r}] is gone"
    elif isinstance(was, list) and isinstance(now, list) and len(was) == len(now):
        for index, pair in enumerate(zip(was, now, strict=True)):
            yield from differences(*pair, f"{where}[{index}]", slack)
    elif (isinstance(was, float) or (type(was) is int and slack(where))) and isinstance(
        now, int | float
    ):
        more = slack(where)
        if not math.isclose(was, now, rel_tol=RELATIVE + more, abs_tol=ABSOLUTE + more):
            yield f"{where} was {was}, and is {now}"
    elif was != now:
        yield f"{where} was {was!r:.200}, and is {now!r:.200}"
