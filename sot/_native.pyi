from collections.abc import Callable, Sequence
from typing import Any

from sot.checks import Array

MAX_VARIABLES: int
MAX_ROWS: int
MAX_LEVELS: int
UNBOUNDED: float
ON_ACCELERATION: float
BAD_ROWS: int
ROW_ACTIVE: int
ROW_RELAXED: int
ROW_UNSAFE: int
ROW_TOO_FAST: int
STRUCT_BYTES: dict[str, int]
SOLVER_TROUBLE: int
FULL_REACH: float
MAX_POINTS: int
FIELD_PAIR: int
FIELD_JOINTS: int
polytope: object
MIN_DT: float
MAX_DT: float

def copy_rigid_pose(source: object, destination: Array) -> bool: ...
def are_plain(vectors: tuple[object, ...], lengths: tuple[int, ...]) -> bool: ...
def is_within(values: Array, limits: Array) -> bool: ...
def address(capsule: object) -> int: ...
def model_tables(model: Model) -> dict[str, Any]: ...
def scene_tables(scene: object, looks_ahead: bool) -> dict[str, Any]: ...
def field_tables(field: Field) -> dict[str, Any]: ...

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
    ) -> None: ...
    def evaluate(
        self, kinematics: Kinematics
    ) -> tuple[Array, Array, Array, Array, Array, Array]: ...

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

class Plan:
    iterations: int
    culprit: int
    def __init__(
        self,
        model: Model,
        parts: Sequence[tuple[Kernel | None, Array, bool, bool]],
        hierarchies: Sequence[tuple[int, Sequence[Sequence[int]]]],
        limits: Array,
        limit_gain: float,
        damping: float,
        offset_rate: float,
        command: Array,
        velocity_gain: float = 0.0,
    ) -> None: ...
    def set_shares(self, shares: Sequence[float]) -> None: ...
    def cap_iterations(self, cap: int) -> None: ...
    def compiled_tick(self, q: object, dt: float, v: object) -> tuple[int, Array, Array]: ...
    def memory(self) -> tuple[int, int]: ...
    def buffers(self) -> dict[str, Any]: ...
    def kinematics(self, is_next: bool) -> Kinematics: ...
    def tick(
        self,
        q: object,
        dt: float,
        v: object,
        writer: Callable[[int, bool], tuple[object, ...]],
        converter: Callable[[int, tuple[object, ...]], tuple[object, ...]],
        solver: Callable[[int, list[tuple[list[int], float]]], tuple[Array, bool]] | None,
    ) -> tuple[int, Array, Array]: ...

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

class Layer:
    def __init__(
        self,
        model: Model,
        capsule: object,
        indices: Sequence[int],
        parameters: Sequence[Array],
        scene: object = None,
    ) -> None: ...
    def torque(self, q: object, v: object) -> Array | None: ...
    def torques(self, qs: Array, vs: Array) -> Array: ...

class Filter:
    culprit: int
    iterations: int
    def __init__(
        self,
        model: Model | None,
        has_velocity: bool,
        dt: float,
        kernels: Sequence[Kernel],
        inputs: Array,
        weights: Array,
        levels: Sequence[int],
    ) -> None: ...
    def write(self, first: int, matrix: Array, columns: Array) -> bool: ...
    def run(self, nominal: object, q: object, v: object) -> tuple[int, Array, Array]: ...
    def memory(self) -> tuple[int, int]: ...
    def rows(self) -> tuple[Array, Array, Array]: ...
    def clearances(self) -> Array: ...
