"""What only one kind of controller has."""

from collections.abc import Sequence
from dataclasses import dataclass
from enum import StrEnum

from sot._hooks import overrides_kernel
from sot._model.joints import Limits
from sot._problem import Solver
from sot._solvers.hqp import Hqp
from sot.checks import Array


class Transition(StrEnum):
    """How a stack changes its order: see `sot/kernel/sot_transition.h`."""

    BLEND = "blend"
    OFFSET = "offset"


@dataclass(frozen=True)
class StackSettings:
    """The arguments of a `Stack`, and the joint limits in force."""

    solver: Solver
    limits: Limits
    limit_gain: float
    damping: float | None
    velocity_gain: float
    transition: Transition
    transition_time: float

    @property
    def compiled_solver(self) -> Hqp | None:
        """The solver, if it runs inside the compiled tick."""
        is_compiled = isinstance(self.solver, Hqp) and not overrides_kernel(self.solver)
        return self.solver if is_compiled else None  # type: ignore[return-value]


@dataclass(frozen=True)
class FilterSettings:
    """The arguments of a `SafetyFilter`.

    Attributes:
        inputs: Three rows, which the kernel reads in place: lower bounds, upper bounds, weights.
        limit_matrix: The rows of the user's `limits`, and one for each mimic joint.
        limit_bounds: Two rows: their lower bounds, and their upper ones.
    """

    dt: float
    inputs: Array
    limit_matrix: Array
    limit_bounds: Array
    limit_names: Sequence[str]


@dataclass(frozen=True)
class LayerSettings:
    """A `TorqueLayer` has none but its kernel's."""


Settings = StackSettings | FilterSettings | LayerSettings
