"""Recording and showing a run, from the control loop's side."""

import inspect
import io
import os
import time
import warnings
from collections.abc import Mapping, Sequence
from importlib.util import find_spec
from pathlib import Path
from typing import Any, Self

import cloudpickle
import numpy as np

from sot import (
    Barrier,
    Constraint,
    Report,
    Robot,
    SotError,
    SotWarning,
    SystemBarrier,
    Task,
    Tick,
    TorqueLayer,
    checks,
)
from sot.checks import Array
from sot.collision import CollisionModel, Solid
from sot.plan import Controller
from sot.watchers import Watcher
from sot_monitor import _ring
from sot_monitor._live.link import Link
from sot_monitor._live.sources import Sources, can_show

MAX_SIGNALS = 20_000  # numbers
_BROWSER_PATIENCE = 10.0  # s
_PORT = 8080
# Those that tell whoever watches them of a change in their structure.
_Watched = CollisionModel | Task | Constraint | Barrier | SystemBarrier | TorqueLayer


class Monitor(Watcher):
    """A watcher that records a run, shows it in a browser, or both. Each is done by a process of
    its own, so a tick does little but copy its numbers.
    Once open, it never raises.

    Give it to a `Loop` among the `watchers`. In a loop of your own, open it with `with`, and call
    it with each `Tick`. With neither `record` nor `view` it is switched off, and costs nothing.

    Args:
        sources: Stacks, safety filters, torque layers, collision models and obstacles. Their tasks,
            barriers and obstacles are followed as they come and go.
        record: An MCAP file. An earlier one of that name is renamed.
        view: Whether to serve the page, on loopback, at `port` or the next that is free.
        simulated: Whether the loop can wait: for the recorder, so that no tick is lost; and with a
            view, for the clock, and up to 10 s for the first browser.
        controls: Whether the page may move targets and obstacles, and switch tasks. By default
            only if `simulated`.
        signals: By name, float arrays that you write to in place, to be recorded and shown.

    Attributes:
        is_open: Whether it is between `open` and `close`.
        url: Of the page, while open.
        problems: Once closed: what went wrong, such as a full disk. Each is also a warning.
    """

    def __init__(
        self,
        robot: Robot,
        *sources: Any,
        record: str | os.PathLike[str] | None = None,
        view: bool = False,
        port: int = _PORT,
        simulated: bool = False,
        controls: bool | None = None,
        signals: Mapping[str, Array] | None = None,
    ) -> None:
        if not isinstance(robot, Robot):
            raise SotError(f"Monitor takes a sot.Robot first, not {type(robot).__name__}.")
        if not isinstance(record, str | os.PathLike | None):
            raise SotError(f"record must be a path, not {record!r:.80}.")
        for name, values in (signals or {}).items():
            if not isinstance(values, np.ndarray) or values.dtype != float or not values.size:
                raise SotError(f"The signal {name!r} must be an array of floats.")
        if (width := sum(values.size for values in (signals or {}).values())) > MAX_SIGNALS:
            raise SotError(f"The signals have {width} numbers, and the limit is {MAX_SIGNALS}.")
        if view and not find_spec("viser"):
            raise checks.missing_extra("view", "The view")
        for name, is_set in (("port", port != _PORT), ("controls", controls)):
            if is_set and not view:
                _warn(f"The Monitor's {name} has no effect without view=True.")
        for source in self._unshown(sources):
            _warn(
                f"A Monitor has nothing to show of {source!r:.80}. Its sources are stacks, safety "
                "filters, collision models, obstacles, and what holds a `model` or `obstacles`."
            )
        self._robot, self._given, self._signals = robot, sources, dict(signals or {})
        self._controls = bool(view and (simulated if controls is None else controls))
        self._roles: dict[str, dict[str, Any]] = {}
        if view:
            port = checks.whole(port, "port", 0, 64_000)
            self._roles["viewer"] = {"port": port, "controls": self._controls}
        if record is not None:
            path = Path(os.path.expanduser(record)).absolute()  # noqa: PTH111 (never raises)
            self._roles["recorder"] = {"path": path, "can_wait": simulated}
        self._is_simulated, self._is_paced = simulated, simulated and view
        self._links: list[Link] = []
        self._is_on, self._awaits_open = False, bool(self._roles)
        self.url: str | None = None
        self.problems: list[str] = []

    def open(self) -> None:
        """Start the processes, which takes a second or two."""
        if self.is_open:
            return
        self.problems, self._ending, self._awaits_open = [], ("requested", ""), False
        self._origin: float | None = None
        self._sources = Sources(self._robot, self._given, self._signals, self._note)
        self._plans: list[tuple[Any, Any]] = []
        self._taps: _ring.Taps | None = None
        try:
            for role, options in self._roles.items():
                self._links.append(link := Link(role))
                link.send(cloudpickle.dumps(options))
            robot = cloudpickle.dumps(self._robot) if self._links else b""
            for link in self._links:
                link.send(robot)
            if self._links:
                self._send_newcomers()
            for link in self._links:
                link.send(self._pickled("ready"))
                if (answer := link.wait_for("ready")) is None:
                    raise SotError(" ".join([f"The {link.role} did not start.", *link.problems]))
                self.url, link.is_started = answer or self.url, True
            if self._is_paced:
                self._links[0].wait_for("browser", _BROWSER_PATIENCE)
        except BaseException:
            while self._links:
                self._links.pop().close(0)
            raise
        self.is_open, self._is_on = True, bool(self._links)

    def __call__(self, tick: Tick) -> None:
        if not self._is_on:
            if self._awaits_open:
                self._awaits_open = False
                _warn("This Monitor drops its ticks, since it is not open. Open it with `with`.")
            return
        try:
            taps = self._taps
            for controller, plan in self._plans:
                if controller.plan is not plan:
                    taps = None
            if taps:
                for tracker in self._sources.trackers:
                    if tracker.update(tick.time):
                        self._send_blockers(taps)
            else:
                taps = self._lay_out(tick)
            for link in self._links:
                if (code := link.ring.push(taps, tick)) or link.backlog:
                    taps = self._attend(link, code, taps, tick)
            if self._is_paced:
                self._keep_time(tick.time)
        except Exception as error:  # nothing here is worth stopping a robot for
            self._is_on = False
            self.problems.append(f"The monitor stopped: {type(error).__name__}: {error}")

    def on_end(self, report: Report, unanswered: Tick | None) -> None:
        """Record why the run ended, and the reading that got no command."""
        self._ending = report.reason, report.message
        if unanswered:
            self(unanswered)

    def close(self) -> None:
        """Finish the file, and take the page down."""
        was_open, self.is_open, self._is_on, self.url = self.is_open, False, False, None
        links, self._links = self._links, []
        for link in links:
            link.send(self._pickled("end", *self._ending))
        for link in reversed(links):
            link.close()
            self.problems += link.problems
        if was_open and type(self) is Monitor:  # a subclass may keep its arguments
            for name in sorted(vars(self).keys() & inspect.signature(Monitor).parameters):
                self._note(f"Setting a Monitor's {name} has no effect. Give it to Monitor().")
        for problem in self.problems if was_open else ():
            _warn(problem)

    def changed(self) -> None:
        """Look at the sources afresh. They call it themselves."""
        self._taps = None

    def __enter__(self) -> Self:
        self.open()
        return self

    def __exit__(self, kind: type | None, error: BaseException | None, _: object) -> None:
        if kind and self._ending == ("requested", ""):
            self._ending = "error", f"{kind.__name__}: {error}"
        self.close()

    def _unshown(self, sources: Sequence[Any]) -> list[Any]:
        return [source for source in sources if not can_show(source)]

    def _note(self, problem: str) -> None:
        if problem not in self.problems:
            self.problems.append(problem)

    def _attend(self, link: Link, code: int, taps: _ring.Taps, tick: Tick) -> _ring.Taps:
        if code & _ring.HAS_NEW_FIELD:
            link.ring.push(taps := self._lay_out(tick), tick)
        if link.backlog:
            link.flush()
        if code & _ring.HAS_MAIL:
            for request in link.receive():
                if self._controls and "name" in request:
                    self._obey(**request)
        if code & _ring.IS_BEHIND and self._is_simulated and link.role == "recorder":
            link.wait_for_room()
        return taps

    def _keep_time(self, elapsed: float) -> None:
        now = time.perf_counter()
        ahead = 0.0 if self._origin is None else self._origin + elapsed - now
        if ahead > 0:
            time.sleep(ahead)
        elif self._origin is None or ahead < -0.1:  # after a pause, do not rush
            self._origin = now - elapsed

    def _obey(self, kind: str, name: str, value: Any) -> None:
        """The thing may have gone since the page was drawn."""
        sources = self._sources
        try:
            if kind == "obstacle" and name in sources.movable:
                sources.obstacles.things[name].move(np.array(value))
            elif kind == "target" and name in sources.parts.things:
                if not hasattr(part := sources.parts.things[name], "target"):
                    raise SotError(f"{name} has a world_target, but no target to set.")
                part.target = np.array(value)
            elif kind == "switch" and name in sources.parts.things:
                for switches in sources.switches:
                    switches.switch(sources.parts.things[name], bool(value))
        except SotError as error:
            self._note(f"A change from the page was refused: {error}")

    def _lay_out(self, tick: Tick) -> _ring.Taps:
        self._send_newcomers()
        self._sources.note_fields(tick.reading, tick.command)
        schema, self._taps = self._sources.lay_out()
        self._plans = self._sources.plans()
        self._send("schema", schema, self._sources.watched())
        for tracker in self._sources.trackers:
            tracker.update(tick.time)
        self._send_blockers(self._taps)
        return self._taps

    def _send_blockers(self, taps: _ring.Taps) -> None:
        """A worker takes the ticks that follow only once it has this message."""
        taps.schema, blockers = self._sources.blockers()
        self._send("blockers", taps.schema, blockers)

    def _send_newcomers(self) -> None:
        models, obstacles = self._sources.refresh()
        for each in (*models, *self._given):
            if isinstance(each, _Watched):
                each.watch(self)
        for obstacle in obstacles:
            self._send("obstacle", self._sources.obstacles.key(obstacle), obstacle)
        for model in models:
            try:
                self._send("model", self._sources.models.key(model), model)
            except Exception as error:  # a user's model may hold anything
                self.problems.append(f"{type(model).__name__} cannot be copied: {error}")

    def _send(self, *message: Any) -> None:
        data = self._pickled(*message)
        for link in self._links:
            link.send(data)

    def _pickled(self, *message: Any) -> bytes:
        model = next((each for each in message if isinstance(each, CollisionModel)), None)
        _Pickler(data := io.BytesIO(), self._robot, model).dump(message)
        return data.getvalue()


class LoopMonitor(Monitor):
    """For a loop's `record` and `view`. The loop gives it all its parts, shown or not.
    A controller that has a `stack`, a `filter` or a `layer` inside it shows those too."""

    def __init__(self, robot: Robot, *sources: Any, **options: Any) -> None:
        inner = (
            getattr(each, key, None) for each in sources for key in ("stack", "filter", "layer")
        )
        found = [each for each in inner if isinstance(each, Controller) and each not in sources]
        super().__init__(robot, *sources, *found, **options)

    def _unshown(self, sources: Sequence[Any]) -> list[Any]:
        return []


def _warn(message: str) -> None:
    warnings.warn(message, SotWarning, stacklevel=3)


class _Pickler(cloudpickle.Pickler):  # type: ignore[misc]
    """Leaves out the robot and its meshes, which are slow to copy and which the worker has."""

    def __init__(self, file: io.BytesIO, robot: Robot, model: CollisionModel | None) -> None:
        super().__init__(file)
        solids: tuple[Solid, ...] = model.solids if model and model.robot is robot else ()
        self._known = {id(solid): index for index, solid in enumerate(solids)} | {id(robot): -1}

    def persistent_id(self, thing: Any) -> int | None:
        return self._known.get(id(thing))
