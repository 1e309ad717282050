"""A recording as CSV or NPZ."""

import csv
import itertools
from pathlib import Path
from typing import Any

import numpy as np

from sot import SotError
from sot_monitor._recording import wire
from sot_monitor._recording.reader import Reader
from sot_monitor._recording.recording import Recording
from sot_monitor._recording.samples import entry_names
from sot_monitor._recording.visual import VisualModel


def write_npz(source: Path, file: Path, start: float, end: float) -> None:
    recording = Recording(source, start=start, end=end)
    # As long as the longest, a row for each tick could take more room than all the numbers.
    texts, codes = {}, {}
    for name in ("status", "nearest"):
        known = {text: code for code, text in enumerate(dict.fromkeys(getattr(recording, name)))}
        codes[name] = np.array([known[text] for text in getattr(recording, name)])
        texts[f"{name}_texts"] = np.array(list(known))
    names = {"q_names": recording.q_names, "v_names": recording.v_names}
    extras: dict[str, Any] = {
        "version": wire.VERSION,
        "number": recording.numbers,
        **names,
        **codes,
        **texts,
    }
    with file.open("wb") as out:
        np.savez(out, allow_pickle=False, **recording, **extras)


def write_csv(source: Path, file: Path, start: float, end: float) -> None:
    """Of any length: one pass finds the columns, and another writes them."""
    reader, widths = Reader(source), dict[str, int]()
    for schema, _ in itertools.groupby(f.schema for f in reader if start <= f.time <= end):
        widths |= {name: max(widths.get(name, 0), n) for name, n in schema.columns.items()}
    if not widths:
        raise SotError(f"{source} has no tick from {start:g} to {end:g} s.")
    firsts = dict(zip(widths, itertools.accumulate([0, *widths.values()]), strict=False))
    titles = [title for name, n in widths.items() for title in _titles(name, n, reader.visual)]
    with file.open("w", encoding="utf-8", newline="") as out:
        table = csv.writer(out)
        table.writerow(["number", *titles, "status", "nearest"])
        chosen = (sample for sample in reader if start <= sample.time <= end)
        for schema, samples in itertools.groupby(chosen, lambda sample: sample.schema):
            if not schema.columns.keys() <= widths.keys():
                break  # the run goes on, and has changed since the first pass
            row = np.full(len(titles), np.nan)
            places = np.concatenate([firsts[k] + np.arange(n) for k, n in schema.columns.items()])
            for sample in samples:
                row[places] = sample.values
                cells = ("" if value != value else value for value in row.tolist())
                table.writerow([sample.number, *cells, _text(sample.status), _text(sample.nearest)])


def _titles(name: str, width: int, visual: VisualModel) -> list[str]:
    joints = entry_names(name, visual.q_names, visual.v_names)
    if len(joints) == width:
        return [f"{name}/{joint}" for joint in joints]
    return [_text(name)] if width == 1 else [_text(f"{name}/{i}") for i in range(width)]


def _text(text: str) -> str:
    """So that no spreadsheet takes it for a formula."""
    return "'" + text if text.lstrip()[:1] in ("=", "+", "-", "@") else text
