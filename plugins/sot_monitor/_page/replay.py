"""A recording on the page."""

import bisect
import time
from pathlib import Path

import numpy as np

from sot import checks
from sot.cli import say
from sot_monitor._recording.reader import Reader

_MOST_TICKS = 100_000
_PERIOD = 1 / 30  # s


def replay(path: Path, port: int, speed: float, duration: float, span: tuple[float, float]) -> None:
    """For `duration` s, or until Ctrl-C."""
    checks.extra("viser", "view", "A replay")
    from sot_monitor._page.page import Page

    reader = Reader(path)
    samples = reader.thinned(*span, _MOST_TICKS)
    times = np.maximum.accumulate([sample.time for sample in samples]).tolist()
    first, last = times[0], times[-1]
    page = Page(reader.visual, port, controls=False)
    with page.gui.add_folder("Replay", order=0):
        step = (last - first) / max(len(samples) - 1, 1) or 1.0
        slider = page.gui.add_slider("Time (s)", first, max(last, first + step), step, first)
        playing = page.gui.add_checkbox("Play", True)
        rate = page.gui.add_number("Speed", speed, min=0.01, step=0.01)
    ending = f"It ended: {': '.join(filter(None, reader.end))}." if reader.end else ""
    say(f"{last - first:.2f} s of {reader.visual.name}. {ending}")
    say(f"The view is at {page.url}")
    began = before = time.monotonic()
    at = shown = first
    try:
        while (now := time.monotonic()) - began < duration:
            if slider.value != shown:
                at = slider.value
            elif playing.value and page.has_browser:
                at = first if at >= last else min(at + rate.value * (now - before), last)
                slider.value = at
            shown, before = slider.value, now
            index = max(bisect.bisect_right(times, at + 1e-9) - 1, 0)
            page.draw(samples[index], is_final=not playing.value)
            time.sleep(_PERIOD)
    except KeyboardInterrupt:
        pass
    finally:
        page.close()
