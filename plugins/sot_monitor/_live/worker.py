"""The recorder's process, and the viewer's."""

import contextlib
import errno
import math
import os
import signal
import sys
import time

from sot_monitor._live.feed import Feed, notice
from sot_monitor._recording.writer import Writer

_RECORDER_PERIOD, _VIEWER_PERIOD = 0.05, 1 / 30  # s
_MEASURING_BUDGET = 0.2  # s a round: past it distances are left out, so that the file keeps up


def main() -> None:
    role, link, memory = sys.argv[1:4]
    is_viewer = role == "viewer"
    _give_way(19 if is_viewer else 5)
    feed = Feed(int(link), int(memory), (12, 4) if is_viewer else (3, 1))
    signal.signal(signal.SIGTERM, feed.terminate)
    (_view if is_viewer else _record)(feed)
    if feed.is_terminated:
        feed.report(f"The {role} was terminated before the run ended.")
    feed.tell(finished=True)
    os._exit(0)  # viser's threads would wait for a slow browser


def _give_way(niceness: int) -> None:
    """To the control loop. In a session of its own, Linux weighs a process by its autogroup."""
    with contextlib.suppress(OSError):
        os.nice(niceness)
    with contextlib.suppress(OSError, AttributeError):
        os.sched_setscheduler(0, os.SCHED_BATCH, os.sched_param(0))
    with contextlib.suppress(OSError), open("/proc/self/autogroup", "w") as group:  # noqa: PTH123
        group.write(str(niceness))


def _record(feed: Feed) -> None:
    path, writer = feed.options["path"], None
    try:
        writer = Writer(path, feed.visual)
        if writer.kept:
            notice(f"The earlier {path.name} is now {writer.kept}.")
        feed.tell(ready="")
        _write_ticks(feed, writer)
    except OSError as error:
        if writer or error.errno in (errno.ENOSPC, errno.EDQUOT, errno.EFBIG):
            feed.report(f"The recording {path} stops here: {error.strerror}. The run goes on.")
        else:
            feed.tell(error=f"Cannot write {path}: {error.strerror}.")
        writer.abandon() if writer else feed.tell(ready="")
        while not feed.end:
            feed.discard()
            feed.wait(_RECORDER_PERIOD / 10)


def _write_ticks(feed: Feed, writer: Writer) -> None:
    budget = math.inf if feed.options["can_wait"] else _MEASURING_BUDGET
    expected = lost = 0
    while True:
        end, count = feed.end, 0  # read first: every tick precedes it
        for sample in feed.samples(only_latest=False, budget=budget):
            if sample.number > expected and not lost:
                feed.report(f"The recorder fell behind, and lost ticks before {sample.time:g} s.")
            lost, expected, count = lost + sample.number - expected, sample.number + 1, count + 1
            writer.write(sample)
            writer.flush_if_due()
        writer.flush_if_due()
        if end:
            break
        feed.wait(_RECORDER_PERIOD if count < 500 else 0.0)
    writer.finish(*end)
    if lost:
        feed.report(f"The recording lacks {lost} of {expected} ticks.")


def _view(feed: Feed) -> None:
    from sot_monitor._page.page import Page  # viser is an extra

    page = Page(feed.visual, feed.options["port"], controls=feed.options["controls"])
    notice(f"The view is at {page.url}")
    feed.tell(ready=page.url)
    had_browser = False
    while not feed.end:
        due = time.monotonic() + _VIEWER_PERIOD
        if page.has_browser and not had_browser:
            had_browser = True
            feed.tell(browser=True)
        for kind, name, value in page.requests():
            feed.tell(kind=kind, name=name, value=value)
        for sample in feed.samples(only_latest=True, budget=math.inf if page.has_browser else 0.0):
            if page.has_browser:
                page.draw(sample)
            break
        while not feed.end and (left := due - time.monotonic()) > 0:
            feed.wait(left)
