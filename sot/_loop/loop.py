"""The control loop."""

import contextlib
import inspect
import math
import os
import signal
import threading
import time
import warnings
from collections import deque
from collections.abc import Callable, Generator, Iterable, Iterator, Mapping
from concurrent.futures import Future
from typing import Any

from sot import checks, plugins
from sot._errors import SotError, SotWarning
from sot._loop.chain import Chain, lent
from sot._loop.clock import Clock
from sot._loop.driver import Command, Driver, Reading
from sot._loop.guards import Fault, Guards
from sot._loop.report import Report, Stopped, Tick
from sot._loop.sequencer import Sequencer
from sot._loop.watcher import Watcher
from sot._stack.step import OK, Status
from sot.checks import Array

_PLANNED = ("duration", "sequence", "requested")
_PACES = ("clock", "robot", "simulated")
_STOPPED = Status("stopped")


class Loop:
    """One run of a controller on a driver. However it ends, the driver's safe stop follows.

    Args:
        controller: A `Stack` or a loaded export of one; or a function from a `Reading` to a
            `Command`, or to an array for the driver's mode.
        driver: If it is not open, the run opens and closes it.
        before: Functions of the reading and of the configuration that the controller is about to
            get. They run at each tick, to set targets.
        after: Stages, in order: a `SafetyFilter`, a `JointPD`, a torque layer, or a function from
            the reading and the command to a new command.
        measured: The joints that a stack or filter takes from each reading, rather than from its
            last command. By default the driver's passive ones, and with a filter the base.
        duration: In s of ticks. By default it runs until something stops it.
        sequence: A script for a `Sequencer`. The run ends with it.
        watchers: Functions of each `Tick`. They run on the loop's thread, so keep them short. The
            run opens and closes a `sot.watchers.Watcher`, such as a `Monitor`, that is not open.
        record, view: As for a `Monitor`, of the controller, the stages and the driver's terrain.
            The page has controls unless the driver moves hardware.
        real_time: Whether a simulation keeps to the clock, rather than go as fast as it can.
        timeout: In s: how long the sensors may bring nothing new.
        max_error: How far a joint may be from its command; one number, or some by name. By default
            0.3 rad or 0.05 m.
    """

    def __init__(
        self,
        controller: Any,
        driver: Driver,
        *,
        before: Iterable[Callable[[Reading, Array], object]] = (),
        after: Iterable[Any] = (),
        measured: Iterable[str] | None = None,
        duration: float | None = None,
        sequence: Generator[Any, Any, Any] | None = None,
        watchers: Iterable[Callable[[Tick], object]] = (),
        record: str | os.PathLike[str] | None = None,
        view: bool = False,
        real_time: bool = False,
        timeout: float = 0.05,
        max_error: float | Mapping[str, float] | None = None,
    ) -> None:
        if not isinstance(driver, Driver):
            raise SotError(f"The driver must be a sot.Driver, not {driver!r:.80}.")
        stages = checks.items(after, "after")
        self._driver, self._chain = driver, Chain(controller, before, stages, driver, measured)
        self._guards, self._clock = Guards(driver, timeout, max_error), Clock(driver.dt)
        self._last_tick = (
            math.inf
            if duration is None
            else checks.number(duration, "duration", minimum=0) / driver.dt - 1e-6
        )
        self._sequencer = None if sequence is None else Sequencer(sequence)
        self._watchers = checks.items(watchers, "watchers")
        if not all(map(callable, self._watchers)):
            raise SotError("Each watcher must be a function of a Tick.")
        if driver.pace not in _PACES:
            error = checks.unknown(type(driver).__name__, "pace", driver.pace, _PACES)
            warnings.warn(
                f"{error} The loop will not wait between ticks.", SotWarning, stacklevel=2
            )
        self._driver_settings, self._has_view = _settings_of(driver, view), view
        self._warned: set[str] = set()
        self._pace = "clock" if real_time and driver.pace == "simulated" else driver.pace
        if view or record is not None:
            monitor = plugins.make(
                "watcher",
                "monitor",
                driver.robot,
                controller,
                *stages,
                *driver.terrain,
                record=record,
                view=view,
                simulated=self._pace == "simulated",
                controls=view and not driver.is_hardware,
            )
            self._watchers.append(monitor)
        self._calls: deque[tuple[Future[Any], Callable[[], Any]]] = deque()
        self._lock = threading.Lock()
        self._has_begun = self._is_ending = self._is_asked_to_stop = False
        self._ticks = self._troubles = 0
        self._first_trouble = OK
        self._reading: Reading | None = None  # until its command is sent

    def call(self, function: Callable[..., Any], *arguments: Any) -> Future[Any]:
        """From any thread: have a function run between two ticks. If it raises, the run stops. The
        future is cancelled if the run ends first."""
        future: Future[Any] = Future()
        with self._lock:
            if self._is_ending:
                _cancel(future)
            else:
                self._calls.append((future, lambda: function(*arguments)))
        return future

    def stop(self) -> None:
        """From any thread: end the run before its next tick."""
        self._is_asked_to_stop = True

    def run(self) -> Report:
        """Raises `Stopped` unless it ends as planned. It gets signals only on the main thread."""
        self._driver.check_enabled()
        with self._lock:
            if self._has_begun:
                raise SotError("A Loop runs once. Make another.")
            self._has_begun = True
        watchers = [each for each in self._watchers if isinstance(each, Watcher)]
        with contextlib.ExitStack() as opened:
            try:
                self._prepare(watchers, opened)
                report, cause = self._run_and_stop()
                for watcher in watchers:
                    watcher.on_end(report, None if report.reason in _PLANNED else self._unanswered)
            finally:
                with self._lock:
                    self._is_ending = True
                    while self._calls:
                        _cancel(self._calls.popleft()[0])
        if report.reason not in _PLANNED:
            raise Stopped(report) from cause
        self._warn_of_late_settings()
        return report

    def _prepare(self, watchers: list[Watcher], opened: contextlib.ExitStack) -> None:
        try:
            self._warn_of_late_settings()
            for watcher in watchers:
                if not watcher.is_open:
                    watcher.open()
                    opened.callback(watcher.close)
        except BaseException:
            self._driver.stop()
            raise

    def _warn_of_late_settings(self) -> None:
        """Each once. They are looked for around a run, so that a tick pays nothing."""
        late = [
            f"The driver's {name} was changed after its Loop was made, and the Loop does not "
            "follow that. Set it first."
            for name, value in _settings_of(self._driver, self._has_view).items()
            if value != self._driver_settings[name]
        ]
        if type(self) is Loop:  # a subclass may keep its arguments
            names = sorted(vars(self).keys() & inspect.signature(Loop).parameters)
            late += [f"Setting a Loop's {name} has no effect. Give it to Loop()." for name in names]
        for message in (each for each in late if each not in self._warned):
            self._warned.add(message)
            warnings.warn(message, SotWarning, stacklevel=3)

    @property
    def _unanswered(self) -> Tick | None:
        """The last reading, if no command followed it."""
        if self._reading is None:
            return None
        return Tick(self._ticks * self._driver.dt, self._reading, Command(), _STOPPED, math.nan)

    def _run_and_stop(self) -> tuple[Report, BaseException | None]:
        driver, was_open = self._driver, self._driver.is_open
        cause: BaseException | None = None
        with self._signals_as_faults():
            try:
                try:
                    _on_link(driver.open)
                    reason, message = self._run_ticks(), "as planned"
                finally:
                    self._is_ending = True
            except Fault as fault:
                reason, message, cause = fault.reason, str(fault), fault.__cause__
            except BaseException as error:
                reason, message, cause = "error", f"{type(error).__name__}: {error}", error
            try:
                driver.stop()
            except Exception as error:
                message = f"THE SAFE STOP FAILED: {error} Before that ({reason}): {message}"
                reason, cause = "stop_failed", error
            try:
                if not was_open:
                    driver.close_without_halt()  # the stop has had its try
            except Exception as error:
                if reason != "stop_failed":
                    message = f"it stopped, but did not close: {error} Before that: {message}"
                    reason, cause = "driver" if reason in _PLANNED else reason, cause or error
        counts = self._ticks, self._troubles, self._first_trouble
        return Report(reason, message, *counts, self._clock.timing()), cause

    def _run_ticks(self) -> str:
        driver, chain, guards, clock = self._driver, self._chain, self._guards, self._clock
        now, is_simulated = time.perf_counter, driver.pace == "simulated"
        # A late position is still where the robot should go; a late rate or torque is not.
        minds_age = driver.is_hardware and not is_simulated and driver.takes_rates
        while self._ticks < self._last_tick:
            if self._pace == "clock":
                clock.wait()
            self._reading = reading = _on_link(driver.read)
            if self._pace == "robot":
                clock.note_arrival()
            began, elapsed = now(), self._ticks * driver.dt
            guards.check_reading(reading, elapsed if is_simulated else began)
            if not self._ticks:
                chain.start(reading)
            if self._calls:
                self._run_calls()
            if self._sequencer:
                self._sequencer.advance(elapsed, lent(reading))
                if self._sequencer.is_done:
                    return "sequence"
            if self._is_asked_to_stop:
                return "requested"
            command = chain(reading)
            guards.check_tracking(reading, command)
            if minds_age and self._ticks:  # the first tick compiles, with the robot at rest
                guards.check_age(now() - began)
            if self._is_ending:
                raise Fault("signal", "a signal, which the controller had caught")
            _on_link(driver.write, command)
            clock.note_work(work := now() - began)
            self._ticks += 1
            self._reading = None
            if chain.status is not OK and chain.status.violations:
                self._troubles += 1
                self._first_trouble = self._first_trouble if self._troubles > 1 else chain.status
            for watcher in self._watchers:  # half the cost of Tick()
                watcher(tuple.__new__(Tick, (elapsed, reading, command, chain.status, work)))
        return "duration"

    def _run_calls(self) -> None:
        for _ in range(len(self._calls)):  # those that come meanwhile wait, and cannot starve it
            future, function = self._calls.popleft()
            if future.set_running_or_notify_cancel():
                try:
                    future.set_result(function())
                except BaseException as error:
                    future.set_exception(error)
                    raise

    @contextlib.contextmanager
    def _signals_as_faults(self) -> Iterator[None]:
        """The first one breaks into whatever runs. None breaks into the safe stop."""

        def handle(number: int, _: object) -> None:
            if not self._is_ending:
                self._is_ending = True
                raise Fault("signal", signal.Signals(number).name)

        is_main = threading.current_thread() is threading.main_thread()
        numbers = [
            getattr(signal, name)
            for name in ("SIGINT", "SIGTERM", "SIGHUP", "SIGQUIT", "SIGTSTP")
            if is_main and hasattr(signal, name)
        ]
        # Under nohup a hang-up is ignored, and stays so.
        numbers = [
            n for n in numbers if n.name != "SIGHUP" or signal.getsignal(n) != signal.SIG_IGN
        ]
        before = {number: signal.signal(number, handle) for number in numbers}
        try:
            yield
        finally:
            for number, handler in before.items():
                signal.signal(number, signal.SIG_DFL if handler is None else handler)


def _settings_of(driver: Driver, has_view: bool) -> dict[str, object]:
    """What a loop is built around."""
    names = ["robot", "dt", "mode", "pace", *["is_hardware"] * bool(has_view)]
    return {name: getattr(driver, name) for name in names} | {"passive": list(driver.passive)}


def _cancel(future: Future[Any]) -> None:
    future.cancel()
    future.set_running_or_notify_cancel()  # or concurrent.futures.wait would wait for ever


def _on_link(method: Callable[..., Any], *arguments: Any) -> Any:
    try:
        return method(*arguments)
    except (SotError, OSError) as error:
        raise Fault("driver", str(error)) from error


def run(controller: Any, driver: Driver, **options: Any) -> Report:
    """Run a `Loop` with these arguments. Make the loop yourself to reach it from other threads."""
    return Loop(controller, driver, **options).run()
