"""An export in the place of the controller that it was made from."""

import ctypes
import math
import os
from collections.abc import Iterator, Mapping
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import ArrayLike

import sot
from sot import checks
from sot.checks import Array
from sot_codegen import _folder
from sot_codegen._library import Controller, compile_export

_OK = sot.Status.of(())
_SOLVER_TROUBLE, _ROW_RELAXED, _ROW_UNSAFE = 4, 2, 4


class Loaded:
    """A part or obstacle is named as in Python, or as its member in the header.

    Attributes:
        joints: The robot's, in order.
        settings: By member: arrays that are the C struct's own memory.
    """

    def __init__(self, controller: Controller, manifest: Mapping[str, Any]) -> None:
        self._controller, self._manifest = controller, manifest
        self.joints = tuple(dict.fromkeys(manifest["entries"]))
        self.settings: dict[str, dict[str, Any]] = {}
        end = 0
        for group in manifest["settings"]:
            self.settings[group["member"]] = {
                key: controller.settings[end : (end := end + math.prod(shape))].reshape(shape)
                for key, shape in group["shapes"].items()
            }

    def reset(self) -> None:
        """Back to how it was exported, settings too."""
        self._controller.init()

    def set(self, part: Any, **values: Any) -> None:
        """Change settings of a part, such as its `target` and `gain`. One number fills an array.
        A pose may be a `pin.SE3`, or a position alone."""
        name = getattr(part, "name", part)
        own, changes = self.settings[self._member(name)], {}
        for key, given in values.items():
            if key not in own:
                raise checks.unknown(f"{name} in the export", "setting", key, own)
            what, shape = f"The {key} of {name}", own[key].shape
            matrix = given.as_matrix() if hasattr(given, "as_matrix") else given
            value = checks.array(getattr(given, "homogeneous", matrix), None, what, infinite=True)
            if shape == (4, 4) and value.shape == (3,):
                changes[key] = np.column_stack([own[key][:, :3], np.append(value, 1)])
            elif shape == (4, 4):
                changes[key] = checks.pose(value, what)
            else:
                changes[key] = checks.reals(value, shape, what) if value.ndim else value
        for key, value in changes.items():
            own[key][...] = value

    def move(self, obstacle: Any, pose: Any, velocity: ArrayLike | None = None) -> None:
        """As `Obstacle.move`."""
        self.set(
            obstacle,
            motion=sot.Obstacle(
                _POINT, pose, velocity, name=getattr(obstacle, "name", obstacle)
            ).motion,
        )

    def _member(self, name: str) -> str:
        groups = self._manifest["settings"]
        found = [group["member"] for group in groups if name in (group["name"], group["member"])]
        if not found:
            raise checks.unknown(
                "The export", "part or obstacle", name, [group["name"] for group in groups]
            )
        if len(found) > 1:
            raise sot.SotError(f"Several parts are named {name!r}. Say which: {', '.join(found)}.")
        return str(found[0])

    def _outputs(self) -> list[Array]:
        return [array.astype(float) for array in self._controller.outputs]


_POINT = sot.Shape.sphere(0.0)


class LoadedStack(Loaded):
    @property
    def command(self) -> sot.Mode:
        return sot.Mode.VELOCITY if len(self._controller.inputs) == 2 else sot.Mode.ACCELERATION

    def step(self, q: ArrayLike, dt: float, v: ArrayLike | None = None) -> sot.Step:
        """As `Stack.step`."""
        controller = self._controller
        if len(controller.inputs) == 2 and v is not None:
            raise sot.SotError('v is for a stack made with command="acceleration".')
        if len(controller.inputs) == 2:
            code = controller.step(q, dt)
        else:
            code = controller.step(q, controller.outputs[1] if v is None else v, dt)
        next_q, velocity, *acceleration = self._outputs()
        status = sot.Status.of(self._violations(code)) if code else _OK
        found = acceleration[0] if acceleration else None
        return sot.Step(next_q, velocity, not code, status, acceleration=found)

    def reset(self) -> None:
        super().reset()
        self._controller.outputs[1][:] = 0

    def switch(self, task: Any, is_on: bool) -> None:
        """Fade a task in or out, at its level."""
        number = self._task_number(task, "be switched")
        if not isinstance(is_on, int | np.bool_ | np.integer):
            raise sot.SotError(f"is_on must be True or False, not {is_on!r:.80}.")
        self._controller.function("switch")(self._controller.address, number, int(bool(is_on)))

    def progress(self, task: Any, tolerance: float = 1e-3) -> sot.Progress:
        """As `Stack.progress`."""
        controller, manifest = self._controller, self._manifest
        if "parts" not in manifest:
            raise sot.SotError("This export was written without progress. Export it again.")
        number = self._task_number(task, "have progress")
        least = controller.real(checks.number(tolerance, "The tolerance", positive=True))
        bounds, rows = ((ctypes.c_int * len(manifest[key]))() for key in ("entries", "parts"))
        code = controller.function("progress")(controller.address, number, least, bounds, rows)
        parts = (
            sot.Blocker(name, kind, manifest["rows"][first + row - 1][len(f"{name} at ") :])
            for (name, kind, first), row in zip(manifest["parts"], rows, strict=True)
            if row
        )
        joints = zip(manifest["entries"], bounds, strict=True)
        return sot.Progress.of(code, joints, parts, manifest["confined"][number])

    def _task_number(self, task: Any, to: str) -> int:
        member, tasks = self._member(getattr(task, "name", task)), self._manifest["tasks"]
        if member not in tasks:
            raise sot.SotError(f"Only a task can {to}, and {member} is none.")
        return int(tasks.index(member))

    def _violations(self, code: int) -> Iterator[sot.Violation]:
        entries, rows = self._manifest["entries"], self._manifest["rows"]
        for index, _, outside, overrun in self._controller.report("joint", len(entries)).tolist():
            name = entries[int(index)]
            if outside:
                yield sot.Violation(
                    "position_limit",
                    name,
                    abs(outside),
                    f"joint {name!r} is outside its limits by {abs(outside):.3g}",
                )
            if overrun:
                yield sot.Violation(
                    "acceleration_limit",
                    name,
                    overrun,
                    f"the acceleration limit of joint {name!r} gave way by {overrun:.3g}",
                )
        for *whole, shortfall, clearance in self._controller.report("row", len(rows)).tolist():
            index, flags = map(int, whole)
            if flags & _ROW_UNSAFE:
                yield sot.Violation(
                    "violated",
                    rows[index],
                    -clearance,
                    f"{rows[index]} is violated by {-clearance:.3g}",
                )
            if flags & _ROW_RELAXED:
                yield sot.Violation(
                    "gave_way", rows[index], shortfall, f"{rows[index]} gave way by {shortfall:.3g}"
                )
        if code & _SOLVER_TROUBLE:
            yield sot.Violation("solver", "hqp", 0.0, "solver 'hqp' stopped early")


class LoadedFilter(Loaded):
    @property
    def command(self) -> sot.Mode | None:
        if not self.joints:
            return None
        return sot.Mode.ACCELERATION if len(self._controller.inputs) == 3 else sot.Mode.VELOCITY

    @property
    def dt(self) -> float:
        return float(self._manifest.get("dt", math.nan))

    def __call__(
        self, nominal: ArrayLike, state: ArrayLike, v: ArrayLike | None = None
    ) -> sot.Filtered:
        """As a `SafetyFilter`."""
        if (v is not None) != (len(self._controller.inputs) == 3):
            raise sot.SotError(
                "v must be given if, and only if, the input is a robot's acceleration."
            )
        code, rows = (
            self._controller.step(nominal, state, *[] if v is None else [v]),
            self._manifest["rows"],
        )
        notes = self._controller.report("row", len(rows))
        return sot.Filtered(self._outputs()[0], code, notes, rows.__getitem__)


class LoadedLayer(Loaded):
    def torque(self, q: ArrayLike, v: ArrayLike) -> Array:
        self._controller.step(q, v)
        return self._outputs()[0]


class Distances(NamedTuple):
    distances: Array
    jacobian: Array


class LoadedModel(Loaded):
    def evaluate(self, q: ArrayLike) -> Distances:
        """Of a collision model, a row for each pair. A field takes only its joints' positions."""
        self._controller.step(q)
        distances, jacobian = self._outputs()
        if self._manifest["kind"] == "field":
            return Distances(distances[0], jacobian)
        return Distances(
            distances, jacobian.reshape(len(distances), len(self._manifest["entries"]))
        )


_KINDS = {
    "stack": LoadedStack,
    "filter": LoadedFilter,
    "layer": LoadedLayer,
    "model": LoadedModel,
    "field": LoadedModel,
}


def load(directory: str | os.PathLike[str]) -> Any:
    """Compile an export and load it. It then has its controller's `step`, call, `torque` or
    `evaluate`, and `set`, `move`, `switch` and `reset` in place of changes to the parts.

    This runs the folder's C: load only what you would build.
    """
    folder = _folder.checked_path(directory)
    manifest = _folder.read_manifest(folder)
    return _KINDS[manifest["kind"]](
        Controller(compile_export(folder, manifest), manifest), manifest
    )
