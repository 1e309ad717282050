"""Recording and showing a run, from the control loop's side."""

import io
import os
import time
import warnings
from collections.abc import Mapping
from importlib.util import find_spec
from pathlib import Path
from typing import TYPE_CHECKING, Any, Self

import cloudpickle
import numpy as np

from sot import _native, checks
from sot._edits import Watched
from sot._errors import SotError, SotWarning
from sot._model.robot import Robot
from sot._monitor.link import Link
from sot._monitor.survey import Survey
from sot.checks import Array
from sot.collision import CollisionModel, Solid

if TYPE_CHECKING:
    from sot._loop.loop import Report, Tick

MAX_SIGNALS = 20_000  # numbers
_BROWSER_PATIENCE = 10.0  # s


class Monitor:
    """A watcher that records a run, shows it in a browser, or both. Each is done by a process of
    its own, so a tick only copies its numbers. Once open, it never raises.

    Give it to a `Loop` among the `watchers`. In a loop of your own, open it with `with`, and call
    it with each `Tick`.

    Args:
        sources: Stacks, safety filters, torque layers, collision models and obstacles. Their tasks,
            barriers and obstacles are followed as they come and go.
        record: An MCAP file. An earlier one of that name is renamed.
        view: Whether to serve the page, on loopback, at `port` or the next that is free.
        simulated: Whether the loop can wait: for the recorder, so that no tick is lost; and with a
            view, for the clock, and up to 10 s for the first browser.
        controls: Whether the page may move targets and obstacles, and switch tasks. By default
            only if `simulated`.
        signals: By name, float arrays that you write to in place, to be recorded at each tick.
    """

    def __init__(
        self,
        robot: Robot,
        *sources: Any,
        record: str | os.PathLike[str] | None = None,
        view: bool = False,
        port: int = 8080,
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
        self._robot, self._sources, self._signals = robot, sources, dict(signals or {})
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
        self._is_on = False
        self.is_open = False
        self.url: str | None = None
        """Of the page, while open."""
        self.problems: list[str] = []
        """Once closed: what went wrong, such as a full disk. Each is also a warning."""

    def open(self) -> None:
        """Start the processes, which takes a second or two."""
        if self.is_open:
            return
        self.problems, self._ending = [], ("requested", "")
        self._origin: float | None = None
        self._survey = Survey(self._robot, self._sources, self._signals)
        self._compiled: list[tuple[Any, str, Any]] = []
        self._taps: _native.Taps | None = None
        try:
            for role, options in self._roles.items():
                self._links.append(link := Link(role))
                link.send(cloudpickle.dumps(options))
            robot = cloudpickle.dumps(self._robot) if self._links else b""
            for link in self._links:
                link.send(robot)
            if self._links:
                self._meet()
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

    def __call__(self, tick: "Tick") -> None:
        if not self._is_on:
            return
        try:
            taps = self._taps
            for source, name, compiled in self._compiled:
                if getattr(source, name) is not compiled:
                    taps = None
            taps = taps or self._lay_out(tick)
            for link in self._links:
                if (code := link.ring.push(taps, tick)) or link.backlog:
                    taps = self._attend(link, code, taps, tick)
            if self._is_paced:
                self._keep_time(tick.time)
        except Exception as error:  # nothing here is worth stopping a robot for
            self._is_on = False
            self.problems.append(f"The monitor stopped: {type(error).__name__}: {error}")

    def close(self) -> None:
        """Finish the file, and take the page down."""
        was_open, self.is_open, self._is_on, self.url = self.is_open, False, False, None
        links, self._links = self._links, []
        for link in links:
            link.send(self._pickled("end", *self._ending))
        for link in reversed(links):
            link.close()
            self.problems += link.problems
        for problem in self.problems if was_open else ():
            warnings.warn(problem, SotWarning, stacklevel=2)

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

    def _see_end(self, report: "Report", unanswered: "Tick | None") -> None:
        self._ending = report.reason, report.message
        if unanswered:
            self(unanswered)

    def _attend(self, link: Link, code: int, taps: _native.Taps, tick: "Tick") -> _native.Taps:
        if code & _native.HAS_NEW_FIELD:
            link.ring.push(taps := self._lay_out(tick), tick)
        if link.backlog:
            link.flush()
        if code & _native.HAS_MAIL:
            for request in link.receive():
                if self._controls and "name" in request:
                    self._obey(**request)
        if code & _native.IS_BEHIND and self._is_simulated and link.role == "recorder":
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
        survey = self._survey
        try:
            if kind == "obstacle" and name in survey.movable:
                survey.obstacles.things[name].move(np.array(value))
            elif kind == "target" and name in survey.parts.things:
                survey.parts.things[name].target = np.array(value)
            elif kind == "switch" and name in survey.parts.things:
                for switches in survey.switches:
                    switches.switch(survey.parts.things[name], bool(value))
        except SotError as error:
            if (problem := f"A change from the page was refused: {error}") not in self.problems:
                self.problems.append(problem)

    def _lay_out(self, tick: "Tick") -> _native.Taps:
        self._meet()
        self._survey.notice(tick.reading, tick.command)
        layout, self._taps = self._survey.lay_out()
        self._compiled = self._survey.compiled()
        self._send("layout", layout, self._survey.watched())
        return self._taps

    def _meet(self) -> None:
        models, obstacles = self._survey.meet()
        for each in (*models, *self._sources):
            if isinstance(each, Watched):
                each.watch(self)
        for obstacle in obstacles:
            self._send("obstacle", self._survey.obstacles.key(obstacle), obstacle)
        for model in models:
            try:
                self._send("model", self._survey.models.key(model), model)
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


class _Pickler(cloudpickle.Pickler):  # type: ignore[misc]
    """Leaves out the robot and its meshes, which are slow to copy and which the worker has."""

    def __init__(self, file: io.BytesIO, robot: Robot, model: CollisionModel | None) -> None:
        super().__init__(file)
        solids: tuple[Solid, ...] = model.solids if model and model.robot is robot else ()
        self._known = {id(solid): index for index, solid in enumerate(solids)} | {id(robot): -1}

    def persistent_id(self, thing: Any) -> int | None:
        return self._known.get(id(thing))
