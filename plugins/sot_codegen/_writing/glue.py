"""What a controller's step takes and gives, and the C that joins it to its kernels.

In these texts `$p` is the export's prefix and `$P` that in capitals; `c` is the caller's struct and
`own` the internals within it.
"""

from dataclasses import dataclass, field
from typing import Any, NamedTuple

import numpy as np

from sot.blueprint import STRUCT_BYTES, Blueprint, Piece
from sot_codegen._writing.settings import Settings
from sot_codegen._writing.tables import Tables
from sot_codegen._writing.text import comment


class Port(NamedTuple):
    name: str
    size: int | None
    """`None` for one number, passed by value."""
    meaning: str


@dataclass
class Glue:
    summary: str
    inputs: list[Port]
    outputs: list[Port]
    on_failure: str
    """In words."""
    includes: list[str]
    members: dict[str, int] = field(default_factory=dict)
    """Declarations within the internals, each with its most bytes."""
    init: list[str] = field(default_factory=list)
    step: str = ""
    """Statements that return the code."""
    fail: str = ""
    """Statements that write the safe outputs. `own` is null if the controller is not set up."""
    functions: dict[str, tuple[str, str]] = field(default_factory=dict)
    """More of the interface: for each prototype, its documentation and its body."""
    row_names: list[str] = field(default_factory=list)
    tasks: list[str] = field(default_factory=list)
    memory: tuple[int, int] = (0, 0)


class Writer:
    def __init__(self, blueprint: Blueprint, tables: Tables, settings: Settings) -> None:
        self.blueprint, self.tables, self.settings, self.facts = (
            blueprint,
            tables,
            settings,
            blueprint.facts,
        )
        robot = blueprint.robot
        self.q = Port("q", robot.nq if robot else 0, "the configuration")
        self.v = Port("v", robot.nv if robot else 0, "the velocity")

    def begin(self, glue: Glue) -> Glue:
        self.glue, glue.memory = glue, self.blueprint.memory
        return glue

    def member(self, kind: str, name: str, count: int | None = None) -> None:
        size = STRUCT_BYTES.get(kind, 8)
        self.glue.members[f"{kind} {name}{'' if count is None else f'[{max(count, 1)}]'}"] = (
            size * max(count or 1, 1)
        )

    def scene(self, number: int, scene: dict[str, Any], owner: str, looks_ahead: bool) -> str:
        name, table = f"own->scene_{number}", f"SCENE_{number}"
        self.tables.scene(table, scene, owner)
        self.member("sot_scene", f"scene_{number}")
        self.member("const sot_real *", f"motions_{number}", len(scene["motions"]))
        self.glue.init += [
            *(
                f"own->motions_{number}[{i}] = {self.settings.place(each, 'motion')};"
                for i, each in enumerate(scene["motions"])
            ),
            *(
                f"{name}.{one}_count = {len(scene[key])};"
                for one, key in (("body", "bodies"), ("pair", "pairs"), ("field", "fields"))
            ),
            *(f"{name}.{key} = {table}_{key.upper()};" for key in ("bodies", "pairs", "fields")),
            f"{name}.motions = own->motions_{number};",
            f"sot_scene_init(&{name}, {int(looks_ahead)}, allocator);",
        ]
        self.glue.memory = tuple(np.add(self.glue.memory, scene["memory"]).tolist())
        self.glue.includes.append("sot_scene.h")
        return f"&{name}"

    def arguments(self, number: int, piece: Piece, name: str, looks_ahead: bool = True) -> None:
        values, place = piece.parameters, self.settings.place
        sizes = [
            each.size if isinstance(each, np.ndarray) else each.motion.size
            for each in values.values()
        ]
        places = [
            place(piece, key) if isinstance(each, np.ndarray) else place(each, "motion")
            for key, each in values.items()
        ]
        self.glue.init.append(f"/* {comment(piece.name)} */")
        context = self.scene(number, piece.scene, piece.name, looks_ahead) if piece.scene else "0"
        self.member("const sot_real *", f"parameters_{number}", len(values))
        self.glue.init += [
            *(f"own->parameters_{number}[{i}] = {each};" for i, each in enumerate(places)),
            f"{name}.index_count = {len(piece.indices)};",
            f"{name}.indices = {self.tables.array('int', f'INDICES_{number}', piece.indices)};",
            f"{name}.parameter_count = {len(values)};",
            f"{name}.sizes = {self.tables.array('int', f'SIZES_{number}', sizes)};",
            f"{name}.parameters = own->parameters_{number};",
            f"{name}.context = {context};",
        ]

    def parts(self) -> int:
        """Returns the number of their rows."""
        first = 0
        self.member("sot_part", "parts", len(self.blueprint.pieces))
        self.tables.text += "\n/* The parts. */\n"
        for number, piece in enumerate(self.blueprint.pieces):
            part, count = f"own->parts[{number}]", len(piece.row_names)
            self.arguments(number, piece, f"{part}.arguments")
            kernel = self.tables.kernel("sot_row_kernel", piece.source)
            self.glue.init += [
                f"{part}.kernel = {kernel};",
                f"{part}.first_row = {first};",
                f"{part}.row_count = {count};",
                f"if ({kernel[1:]}.count_rows(&MODEL, &{part}.arguments) != {count})",
                "    return $P_NOT_SET_UP;",
            ]
            first += count
        return first
