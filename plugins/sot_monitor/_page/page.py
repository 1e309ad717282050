"""The page in the browser, for a live run and for a replay."""

import functools
import html
import math
import time
from collections.abc import Iterator, Sequence
from typing import Any

import numpy as np

from sot import Progress
from sot.checks import Array
from sot_monitor._page import server
from sot_monitor._page.viewport import Viewport
from sot_monitor._recording.samples import FAR, Sample, Schema
from sot_monitor._recording.visual import VisualModel

_PANEL_PERIOD = 0.1  # s
_MOST_SHOWN = 3  # numbers of a signal
_STATE_COLOURS = {"met": "#2b8a3e", "moving": "#1971c2", "blocked": "#d9480f"}
# viser leaves a checkbox's label too little room for a task's name.
_STYLE = "<style>div:has(+ div input[type=checkbox]):has(> p > label){width:88%!important}</style>"


class Page:
    """Only `draw` and `requests` touch the page's state; the browser's events just queue."""

    def __init__(self, visual: VisualModel, port: int, *, controls: bool) -> None:
        self._server = server.start(port)
        self.url = f"http://{server.HOST}:{self._server.get_port()}"
        self.gui, self._controls = self._server.gui, controls
        self._requests: dict[tuple[str, str], Any] = {}
        self._viewport = Viewport(self._server, visual, self._ask if controls else None)
        self.gui.set_panel_label(visual.name + ("" if controls else " (read only)"))
        self._summary = self.gui.add_html("Waiting for the first tick.", order=1)
        self.gui.add_html(_STYLE)
        self._tasks = self.gui.add_folder("Task switches", order=2)
        # Below the switches, which would otherwise move as its lines come and go.
        self._blocked = self.gui.add_html("", order=3)
        with self.gui.add_folder("Show", order=4):
            for label, show in self._viewport.layers.items():
                self._checkbox(label, True, show)
        self._switches: dict[str, Any] = {}
        self._schema: Schema | None = None
        self._written_at = -math.inf

    @property
    def has_browser(self) -> bool:
        return bool(self._server.get_clients())

    def requests(self) -> Iterator[tuple[str, str, Any]]:
        """What the user has done since the last call; of a drag, only where it has got to."""
        for key in list(self._requests):
            yield *key, self._requests.pop(key)

    def draw(self, sample: Sample, *, is_final: bool = False) -> None:
        """The text changes no faster than it can be read, unless the sample is to stay."""
        with self._server.atomic():
            if sample.schema is not self._schema:
                self._schema = sample.schema
                self._viewport.lay_out(sample.schema)
                self._lay_out_switches([task for level in sample.schema.levels for task in level])
            self._viewport.draw(sample)
            if is_final or time.monotonic() > self._written_at + _PANEL_PERIOD:
                self._summary.content, self._written_at = _summary(sample), time.monotonic()
                self._blocked.content = _blocked(sample)

    def close(self) -> None:
        self._server.stop()

    def _ask(self, kind: str, name: str, value: Any) -> None:
        self._requests[kind, name] = value

    def _lay_out_switches(self, tasks: Sequence[tuple[str, bool]]) -> None:
        if [name for name, _ in tasks] != list(self._switches):
            for box in self._switches.values():
                box.remove()
            with self._tasks:
                self._switches = {
                    name: self._checkbox(name, is_on, functools.partial(self._ask, "switch", name))
                    for name, is_on in tasks
                }
        for name, is_on in tasks:
            self._switches[name].value, self._switches[name].disabled = is_on, not self._controls

    def _checkbox(self, label: str, value: bool, act: Any) -> Any:
        async def clicked(event: Any) -> None:
            if event.client is not None:
                act(bool(event.target.value))

        box = self.gui.add_checkbox(label, value)
        box.on_update(clicked)
        return box


def _brief(values: Array) -> str:
    if len(values) > _MOST_SHOWN:
        return f"norm {np.linalg.norm(values):.3g}"
    return " ".join(f"{value:.3g}" for value in values)


def _state(progress: Progress | None) -> str:
    if progress is None:
        return ""
    return f'<span style="color:{_STATE_COLOURS[progress.state]}">{progress.state}</span>'


def _blocked(sample: Sample) -> str:
    lines = "".join(
        f'<div style="margin-bottom:0.4em"><b>{html.escape(name)}</b> is {html.escape(str(found))}'
        "</div>"
        for name, found in sample.progress().items()
        if found.state == "blocked"
    )
    style = "font-size:0.8em;padding:0 1em;overflow-wrap:anywhere"
    return f'<div id="blocked" style="{style}">{lines}</div>'


def _summary(sample: Sample) -> str:
    schema, progress = sample.schema, sample.progress()
    rows = [("time", f"{sample.time:.2f} s"), ("tick", f"{1e6 * sample.values[2]:.0f} us")]
    errors, clearances = schema.group("error"), schema.group("clearance")
    for depth, level in enumerate(schema.levels):
        for name, is_on in level:
            error = np.linalg.norm(sample.values[errors[name]]) if name in errors else math.nan
            if name in clearances:
                error = max(0.0, -sample.values[clearances[name]][0])
            value = f"{_state(progress.get(name))} {error:.1e}" if is_on else "off"
            rows.append((f"{depth}: {name}", value))
    distances = {name: sample.values[at][0] for name, at in schema.group("distance").items()}
    for name in sorted(distances, key=distances.__getitem__)[:6]:
        far = f"over {1e3 * FAR:.0f}"
        shown = far if distances[name] >= FAR else f"{1e3 * distances[name]:.1f}"
        rows.append((f"distance to {name}", f"{shown} mm"))
    for name, at in clearances.items():
        if not math.isnan(clearance := sample.values[at][0]):
            rows.append((f"clearance of {name}", f"{clearance:.3g}"))
    for name, at in schema.group("signal").items():
        rows.append((name, _brief(sample.values[at])))
    cells = "".join(
        f'<tr><td style="overflow-wrap:anywhere">{html.escape(name)}</td>'
        f'<td style="text-align:right;white-space:nowrap">{value}</td></tr>'
        for name, value in rows
    )
    colour = "#2b8a3e" if sample.status == "ok" else "#c92a2a"
    line = '<div style="height:2.9em;overflow:auto;overflow-wrap:anywhere;color:{}">{}</div>'
    return (
        '<div id="summary" style="font-size:0.8em;padding:0 1em">'
        + f'<table style="width:100%">{cells}</table>'
        + line.format(
            "inherit", html.escape(f"nearest: {sample.nearest}" if sample.nearest else "")
        )
        + line.format(colour, html.escape(f"status: {sample.status}"))
        + "</div>"
    )
