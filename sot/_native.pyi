from collections.abc import Sequence
from typing import Any

from sot.checks import Array

MAX_VARIABLES: int
MAX_ROWS: int
MAX_LEVELS: int
UNBOUNDED: float
ON_ACCELERATION: float
STALE: int
WRONG_ROW_KIND: int
ROW_ACTIVE: int
ROW_RELAXED: int
ROW_UNSAFE: int
ROW_TOO_FAST: int
STRUCT_BYTES: dict[str, int]
SOLVER_TROUBLE: int
FULL_RADIUS: float
MAX_POINTS: int
FIELD_PAIR: int
FIELD_JOINTS: int
polytope: object
rail: object
MIN_DT: float
MAX_DT: float

def copy_rigid_pose(source: object, destination: Array) -> bool: ...
def are_plain(vectors: tuple[object, ...], lengths: tuple[int, ...]) -> bool: ...
def set_step_type(kind: type, ok: object) -> None: ...
def set_vetted(self: object, name: str, value: object) -> None: ...
def is_within(values: Array, limits: Array) -> bool: ...
def model_table(model: Model) -> tuple[list[Any], list[Any], tuple[int, int]]: ...
def shape_table(shape: Shape) -> tuple[list[float], list[int], tuple[Any, ...]]: ...
def field_table(
    field: Field,
) -> tuple[int, list[float], list[float], list[int], list[float], float]: ...
def scene_memory(scene: Scene, looks_ahead: bool) -> tuple[int, int]: ...

class Model:
    def __init__(
        self, nq: int, nv: int, joints: Sequence[Any], frames: Sequence[tuple[int, Array]]
    ) -> None: ...
    def normalised(self, q: Array) -> tuple[Array, int]: ...
    def integrate(self, q: Array, v: Array, dt: float) -> Array: ...
    def at(self, q: Array, dt: float, v: Array | None = None) -> Kinematics: ...

class Kinematics:
    def q(self) -> Array: ...
    def v(self) -> Array | None: ...
    def motion(self, frame: int) -> Array: ...
    def barrier_bounds(self, tuning: Array, safeties: Array) -> Array: ...
    def pose(self, frame: int) -> Array: ...
    def position(self, frame: int) -> Array: ...
    def jacobian(self, frame: int) -> Array: ...
    def com(self) -> Array: ...
    def com_jacobian(self) -> Array: ...

class Kernel:
    row_count: int
    def __init__(
        self,
        model: Model,
        capsule: object,
        indices: Sequence[int],
        parameters: Sequence[Array],
        scene: object = None,
        is_layer: bool = False,
    ) -> None: ...
    def evaluate(
        self, kinematics: Kinematics
    ) -> tuple[Array, Array, Array, Array, Array, Array, list[int]]: ...

class Hqp:
    iterations: int
    def __init__(self, n: int, row_count: int, levels: Sequence[Sequence[int]]) -> None: ...
    def cap_iterations(self, cap: int) -> None: ...
    def solve(
        self,
        x_lower: Array,
        x_upper: Array,
        matrix: Array,
        lower: Array,
        upper: Array,
        weight: Array,
        damping: Array,
    ) -> tuple[Array, bool]: ...

class Snapshot:
    def __init__(self, arrays: Sequence[Array]) -> None: ...
    def take(self) -> None: ...
    def is_current(self) -> bool: ...

# The bindings' sources describe their constructors' arguments.
class Plan:
    is_stale: bool
    is_running: bool
    iterations: int
    culprit: int
    matrix: Array
    lower: Array
    upper: Array
    clearance: Array
    def __init__(self, model: Model, snapshot: Snapshot | None, *arguments: Any) -> None: ...
    def is_current(self) -> bool: ...
    def memory(self) -> tuple[int, int]: ...
    def kinematics(self, is_ahead: bool) -> Kinematics: ...
    def run_if_current(self, *inputs: object) -> Any: ...

class StackPlan(Plan):
    hierarchies_in_use: int
    error: Array
    offset: Array
    weight: Array
    shortfall: Array
    depth: Array
    x_lower: Array
    x_upper: Array
    outside: Array
    overrun: Array
    def run(
        self, q: object, dt: object, v: object, host: object, solves_in_python: bool, as_step: bool
    ) -> Any: ...
    def progress(self, part: int, tolerance: float) -> tuple[int, list[int], list[int]]: ...
    def progress_codes(self, tolerance: float) -> list[int]: ...
    def hierarchies(self) -> list[Any]: ...

class FilterPlan(Plan):
    def run(self, nominal: object, q: object, v: object, host: object) -> Any: ...
    def solver_memory(self) -> tuple[list[int], bytes]: ...

class LayerPlan(Plan):
    def torques(self, qs: Array, vs: Array) -> Array: ...

class Shape:
    def __init__(
        self,
        kind: object,
        points: Array,
        links: Any,
        parameter: float,
        margin: float,
        centre: Array,
    ) -> None: ...
    def support(self, directions: Array) -> Array: ...
    def contact(self, pose: Array, other: Shape, other_pose: Array) -> Array: ...

class Scene:
    def __init__(
        self,
        model: Model,
        bodies: Sequence[Any],
        pairs: Sequence[tuple[int, int]],
        fields: Sequence[Any] = (),
    ) -> None: ...
    def measure(self, kinematics: Kinematics, reach: float, wants_gradients: bool) -> Array: ...
    def save(self) -> bytes: ...
    def resume(self, saved: bytes) -> None: ...

class Field:
    def __init__(
        self,
        kind: object,
        centres: Array,
        scales: Array,
        layout: Sequence[int],
        weights: Array,
        offset: float,
    ) -> None: ...
    def evaluate(self, positions: Array) -> Array: ...
