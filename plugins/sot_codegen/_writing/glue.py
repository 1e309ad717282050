"""What a controller's step takes and gives, and the C that joins it to its kernels.

In these texts `$p` is the export's prefix and `$P` that in capitals; `c` is the caller's struct and
`own` the internals within it.
"""

from dataclasses import dataclass, field
from typing import NamedTuple

import numpy as np

from sot.collision import CompiledScene
from sot.plan import STRUCT_BYTES, Entry, Plan, Role, model_table
from sot_codegen._origin import Origin, robot_of
from sot_codegen._writing.settings import Settings, weight_key
from sot_codegen._writing.tables import Tables
from sot_codegen._writing.text import comment

_ROLES = ("SOT_TASK", "SOT_ENFORCED", "SOT_REPORTED", "SOT_BRAKE", "SOT_RAIL")


class Port(NamedTuple):
    """
    Attributes:
        size: `None` for one number, passed by value.
    """

    name: str
    size: int | None
    meaning: str


@dataclass
class Glue:
    """
    Attributes:
        on_failure: In words.
        members: Declarations within the internals, each with its most bytes.
        step: Statements that return the code.
        fail: Statements that write the safe outputs. `own` is null if the controller is not set up.
        functions: More of the interface: for each prototype, its documentation and its body.
        parts: Of a stack: the name of each, what kind of blocker it is, and its first row.
        confined: For each task, whether it may use only some joints.
    """

    summary: str
    inputs: list[Port]
    outputs: list[Port]
    on_failure: str
    includes: list[str]
    members: dict[str, int] = field(default_factory=dict)
    init: list[str] = field(default_factory=list)
    step: str = ""
    fail: str = ""
    functions: dict[str, tuple[str, str]] = field(default_factory=dict)
    row_names: list[str] = field(default_factory=list)
    parts: list[tuple[str, str, int]] = field(default_factory=list)
    confined: list[bool] = field(default_factory=list)
    tasks: list[str] = field(default_factory=list)
    memory: tuple[int, int] = (0, 0)


class Writer:
    def __init__(self, origin: Origin, tables: Tables, settings: Settings) -> None:
        self.tables, self.settings, robot = tables, settings, robot_of(origin)
        self._memory: tuple[int, int] = model_table(robot).state_memory if robot else (0, 0)
        if isinstance(origin, Plan):
            self._memory = origin.native.memory()
        self.q = Port("q", robot.nq if robot else 0, "the configuration")
        self.v = Port("v", robot.nv if robot else 0, "the velocity")

    def begin(self, glue: Glue) -> Glue:
        self.glue, glue.memory = glue, self._memory
        return glue

    def member(self, kind: str, name: str, count: int | None = None) -> None:
        size = STRUCT_BYTES.get(kind, 8)
        self.glue.members[f"{kind} {name}{'' if count is None else f'[{max(count, 1)}]'}"] = (
            size * max(count or 1, 1)
        )

    def scene(self, number: int, scene: CompiledScene, owner: str, looks_ahead: bool) -> str:
        name, table = f"own->scene_{number}", f"SCENE_{number}"
        self.tables.scene(table, scene, owner)
        self.member("sot_scene", f"scene_{number}")
        self.member("const sot_real *", f"motions_{number}", len(scene.obstacles))
        self.glue.init += [
            *(
                f"own->motions_{number}[{i}] = {self.settings.place(each, 'motion')};"
                for i, each in enumerate(scene.obstacles)
            ),
            f"{name}.body_count = {len(scene.bodies)};",
            f"{name}.pair_count = {len(scene.pairs)};",
            f"{name}.field_count = {len(scene.fields)};",
            *(f"{name}.{key} = {table}_{key.upper()};" for key in ("bodies", "pairs", "fields")),
            f"{name}.motions = own->motions_{number};",
            f"sot_scene_init(&{name}, {int(looks_ahead)}, allocator);",
        ]
        needed = scene.memory_needed(looks_ahead=looks_ahead)
        self.glue.memory = tuple(np.add(self.glue.memory, needed).tolist())
        self.glue.includes.append("sot_scene.h")
        return f"&{name}"

    def arguments(self, number: int, entry: Entry, name: str, looks_ahead: bool = True) -> None:
        assert entry.kernel
        values, place = entry.parameters, self.settings.place
        indices = [int(index) for index in entry.kernel.indices]
        sizes = [
            each.size if isinstance(each, np.ndarray) else each.motion.size
            for each in values.values()
        ]
        places = [
            place(entry, key) if isinstance(each, np.ndarray) else place(each, "motion")
            for key, each in values.items()
        ]
        self.glue.init.append(f"/* {comment(entry.name)} */")
        context = self.scene(number, entry.scene, entry.name, looks_ahead) if entry.scene else "0"
        self.member("const sot_real *", f"parameters_{number}", len(values))
        self.glue.init += [
            *(f"own->parameters_{number}[{i}] = {each};" for i, each in enumerate(places)),
            f"{name}.index_count = {len(indices)};",
            f"{name}.indices = {self.tables.array('int', f'INDICES_{number}', indices)};",
            f"{name}.parameter_count = {len(values)};",
            f"{name}.sizes = {self.tables.array('int', f'SIZES_{number}', sizes)};",
            f"{name}.parameters = own->parameters_{number};",
            f"{name}.context = {context};",
        ]

    def parts(self, plan: Plan) -> None:
        self.member("sot_part", "parts", len(plan.entries))
        self.tables.text += "\n/* The parts. */\n"
        for number, entry in enumerate(plan.entries):
            part = f"own->parts[{number}]"
            self.arguments(number, entry, f"{part}.arguments")
            kernel = self.tables.kernel("sot_row_kernel", entry.source)
            if entry.role in (Role.TASK, Role.CONSTRAINT):
                weight = self.settings.place(entry, weight_key(entry))
            else:
                weight = self.tables.array("sot_real", f"WEIGHTS_{number}", entry.weight)
            self.glue.init += [
                f"{part}.kernel = {kernel};",
                f"{part}.first_row = {entry.first_row};",
                f"{part}.row_count = {entry.row_count};",
                f"{part}.weight = {weight};",
                f"{part}.role = {_ROLES[entry.kernel_role]};",
                f"{part}.level = {entry.level};",
                f"if ({kernel[1:]}.count_rows(&MODEL, &{part}.arguments) != {entry.row_count})",
                "    return $P_NOT_SET_UP;",
            ]

    def assign(self, struct: str, plan: Plan, members: dict[str, object]) -> None:
        """The members of a `sot_plan` or a `sot_filter`: those that both have, and these."""
        shared = {
            "model": "&MODEL",
            "variables.mode": "SOT_ACCELERATION" if plan.variables.has_velocity else "SOT_VELOCITY",
            "variables.count": plan.variables.size,
            "part_count": len(plan.entries),
            "parts": "own->parts",
        }
        self.glue.init += [
            f"{struct}.{key} = {value};" for key, value in (shared | members).items()
        ]
