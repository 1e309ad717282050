"""The controller's end of the bridge: its process and its pipes."""

import contextlib
import json
import os
import select
import subprocess
import tempfile
import time
from typing import Any

import numpy as np

import sot
from sot_robots.drivers._odri import bridge

_SCRIPT = bridge.__file__
_QUOTED = 600  # bytes, of the bridge's output
_LIMP = "The board cuts the motors when no commands come, so the robot is limp, not damped."


class Link:
    """Starts the bridge, which calibrates at once. `settings` are its own, but for the pipes."""

    def __init__(self, python: str, **settings: Any) -> None:
        self._number, self._is_answering = 0, False
        with contextlib.ExitStack() as ours, contextlib.ExitStack() as theirs:
            # A file, since a full pipe or a paused terminal would block the SDK as it prints.
            self._output = ours.enter_context(tempfile.TemporaryFile("a+b"))
            (requests, self._requests), (self._states, states) = os.pipe(), os.pipe()
            for own, other in ((self._requests, requests), (self._states, states)):
                ours.callback(os.close, own)
                theirs.callback(os.close, other)
            os.set_blocking(self._requests, False)
            try:
                self.process = subprocess.Popen(
                    [
                        python,
                        _SCRIPT,
                        json.dumps(settings | {"requests": requests, "states": states}),
                    ],
                    stdin=subprocess.DEVNULL,
                    stdout=self._output,
                    stderr=self._output,
                    pass_fds=(requests, states),
                    start_new_session=True,  # what ends the controller's job must not end it
                )
            except OSError as error:
                raise sot.SotError(f"Cannot run {python}: {error.strerror}.") from None
            self._held = ours.pop_all()

    def tell(self, kind: bridge.Kind, **fields: Any) -> None:
        request = np.zeros((), bridge.REQUEST)
        for name, value in (fields | {"kind": kind}).items():
            request[name] = value
        try:
            os.write(self._requests, request.tobytes())
        except BlockingIOError:
            raise self._lost("has stopped listening") from None
        except BrokenPipeError:
            raise self._lost("has ended") from None

    def ask(self, kind: bridge.Kind, seconds: float) -> Any:
        self._number += 1
        self.tell(kind, number=self._number)
        return self.answer(seconds)

    def answer(self, seconds: float) -> Any:
        """To the last question: a signal may have left the answer to an earlier one unread."""
        end = time.monotonic() + seconds
        while select.select([self._states], [], [], max(end - time.monotonic(), 0.0))[0]:
            data = os.read(self._states, bridge.STATE.itemsize)
            if len(data) != bridge.STATE.itemsize:
                raise self._lost("has ended")
            state = np.frombuffer(data, bridge.STATE)[0]
            if state["number"] == self._number:
                self._is_answering = True
                return state
        raise self._lost(f"has not answered for {seconds:g} s")

    def output(self) -> str:
        """The last that the bridge and the SDK printed, as the end of an error."""
        file = self._output.fileno()
        data = os.pread(file, _QUOTED, max(os.fstat(file).st_size - _QUOTED, 0))
        text = data.decode(errors="replace").strip()
        return f" Its last output:\n{text}" if text else ""

    def close(self) -> None:
        """Waits while the bridge damps. One that calibrates or hangs is killed."""
        with self._held:
            if self._is_answering:
                with contextlib.suppress(sot.SotError, subprocess.TimeoutExpired):
                    self.tell(bridge.Kind.QUIT)
                    self.process.wait(3 * bridge.LONGEST_SETTLING)
            self.process.kill()
            self.process.wait()

    def _lost(self, how: str) -> sot.SotError:
        danger = f" {_LIMP}" if self._number else ""
        self._is_answering = False
        return sot.SotError(f"The ODRI bridge {how}.{danger}{self.output()}")
