"""The robot, its scenes and its fields as constant C data."""

from typing import Any

import sot
from sot.collision import CompiledScene
from sot.plan import Plan, model_table, source_of
from sot_codegen._origin import Origin, entries_of, robot_of
from sot_codegen._writing.text import Numbers, comment, wrapped

_JOINT_KINDS = (
    "FIXED",
    "REVOLUTE",
    "CONTINUOUS",
    "PRISMATIC",
    "PLANAR",
    "SPHERICAL",
    "FLOATING",
    "TRANSLATION",
)
_POSE = "{{0}, {0}}"


class Tables:
    """`text` gathers definitions, and `kernels` the structs that they refer to, with types."""

    def __init__(self, numbers: Numbers) -> None:
        self.numbers, self.text = numbers, ""
        self.kernels: dict[str, tuple[str, sot.KernelSource]] = {}
        self._names: dict[str, str] = {}

    def array(self, kind: str, name: str, values: Any, empty: str = "0") -> str:
        self.text += self.numbers.array(kind, name, values, empty)
        return name

    def struct(self, kind: str, name: str, members: Any) -> str:
        self.text += f"static const {kind} {name} = {wrapped(self.numbers(members))};\n"
        return name

    def kernel(self, kind: str, source: sot.KernelSource) -> str:
        if not isinstance(source.symbol, str) or not (
            source.symbol.isidentifier() and source.symbol.isascii()
        ):
            raise sot.SotError(f"A kernel's symbol must be a name in C, not {source.symbol!r}.")
        self.kernels[source.symbol] = kind, source
        return f"&{source.symbol}"

    def model(self, origin: Origin) -> None:
        """`MODEL`. A system is a model with no joints, whose q is its x."""
        joints, frames, robot = [], [], robot_of(origin)
        if robot:
            table, sizes = model_table(robot), (robot.nq, robot.nv)
            joints = [(f"SOT_{_JOINT_KINDS[kind]}", *rest) for kind, *rest in table.joints]
            if any(entry.kernel and len(entry.kernel.indices) for entry in entries_of(origin)):
                frames = table.frames
        else:
            assert isinstance(origin, Plan)
            sizes = origin.state_size, origin.variables.size
        self.text += "\n/* The robot. */\n"
        self.array(
            "sot_joint",
            "JOINTS",
            joints,
            f"{{SOT_FIXED, 0, 0, 0, 0, 0, 0, {{0}}, {_POSE}, 0, {{0}}}}",
        )
        self.array("sot_frame", "FRAMES", frames, f"{{0, {_POSE}}}")
        self.struct(
            "sot_model", "MODEL", (*sizes, max(len(joints), 1), len(frames), "JOINTS", "FRAMES")
        )

    def scene(self, name: str, scene: CompiledScene, owner: str) -> None:
        """`name` and then _BODIES, _PAIRS and _FIELDS."""
        self.text += f"\n/* The scene of {comment(owner)}. */\n"
        bodies = [(self._shape(shape), *rest) for shape, *rest in scene.body_table()]
        fields = [(self.field(field), joints) for field, joints in scene.field_table()]
        self.array("sot_body", f"{name}_BODIES", bodies, f"{{0, 0, 0, {_POSE}}}")
        self.array(
            "sot_watched_pair",
            f"{name}_PAIRS",
            [wrapped(", ".join(map(self.numbers, scene.pairs)))] * bool(scene.pairs),
            "{0, 0}",
        )
        self.array("sot_watched_field", f"{name}_FIELDS", fields, "{0, {0}}")

    def field(self, field: Any) -> str:
        """From its `table()`."""
        if name := self._new("FIELD", field):
            arrays = (
                self.array("int", f"{name}_LAYOUT", field.layout),
                self.array("sot_real", f"{name}_WEIGHTS", field.weights),
            )
            kind = self.kernel("sot_field_kind", source_of(field.kind, "a field"))
            joints = field.joint_count, field.centre, field.scale
            sizes = len(field.layout), len(field.weights)
            self.struct("sot_field", name, (kind, *joints, *sizes, *arrays, field.offset))
        return f"&{self._names[repr(field)]}"

    def _shape(self, shape: Any) -> str:
        if name := self._new("SHAPE", shape):
            points = len(shape.points) // 3, self.array("sot_real", f"{name}_POINTS", shape.points)
            links = self.array("int", f"{name}_LINKS", shape.links) if shape.links else "0"
            kind = self.kernel("sot_shape_kind", source_of(shape.kind, "a shape"))
            self.struct("sot_shape", name, (kind, *points, len(shape.links), links, *shape.numbers))
        return f"&{self._names[repr(shape)]}"

    def _new(self, kind: str, content: object) -> str | None:
        """A name for what has not been written yet. Legs and arms often have the same shapes."""
        if (key := repr(content)) in self._names:
            return None
        self._names[key] = f"{kind}_{len(self._names)}"
        return self._names[key]
