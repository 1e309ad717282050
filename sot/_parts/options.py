"""How a stack treats a part's rows, beyond what they say themselves."""

import math
from collections.abc import Sequence
from typing import NamedTuple


class SpeedLimit(NamedTuple):
    """How fast a task may go, and whether it keeps its direction.

    Attributes:
        linear_rows, angular_rows: How many rows it has in m, and then in rad.
        linear, angular: The most that the norm of each group's rates may be, in m/s and rad/s.
        keeps_direction: Whether it slows down, and does not turn aside, when it cannot have all
            that it asks for.
    """

    linear_rows: int
    angular_rows: int
    linear: float = math.inf
    angular: float = math.inf
    keeps_direction: bool = False


class RowOptions(NamedTuple):
    """What a part's `row_options` returns.

    Attributes:
        damping: How sharply its rows bend, unless the stack has a `damping` of its own. For rows in
            m, half of the length that moves is enough; for rows in rad, 0.5.
        joints: The only joints that a task may use; `None` for all.
        speed: For a task.
        drives: The joints whose motion a constraint derives from that of others, such as wheels.
        is_posture: Whether a task is to leave such joints alone. Each of its rows is for one joint.
        follows_q: Whether a compiled task's error depends on `q` as its rows say, and not on a
            measurement. A long tick can then allow for how they bend.
    """

    damping: float
    joints: Sequence[str] | None = None
    speed: SpeedLimit | None = None
    drives: Sequence[str] = ()
    is_posture: bool = False
    follows_q: bool = False
