"""Collision avoidance as a torque: the spring and damper of Noel et al., eq. 9-10."""

from collections.abc import Iterable, Mapping
from dataclasses import astuple, dataclass
from typing import Any, TypeAlias

import numpy as np
from numpy.typing import ArrayLike

import sot
from sot import checks
from sot.checks import Array
from sot.collision import CollisionModel, Obstacle, Pair
from sot_constraints import _kernels
from sot_constraints._collision.law import ModelHolder

Side: TypeAlias = str | tuple[str, ...]

_ROOM_AT_HOME = 0.9  # of a pair's distance there: the most that its usual threshold may be


@dataclass(frozen=True)
class Spring:
    """`force = stiffness (threshold - d) - damping d'` while `d < threshold`, and never a pull.

    In m, N/m and N s/m; for a pair measured in joint space, in rad, N m/rad and N m s/rad.
    """

    threshold: float
    stiffness: float
    damping: float = 0.0

    def __post_init__(self) -> None:
        for name, value in vars(self).items():
            vars(self)[name] = checks.number(value, f"A spring's {name}", minimum=0)


class SafetyTorque(ModelHolder, sot.TorqueLayer):
    """Push apart the pairs that come near: send `tau + layer.torque(q, v)`.

    It is a cushion, not a guarantee: enough speed or force goes through it. The usual springs are
    for a robot of Solo's size at 1 kHz. A pair that is within its usual threshold at home gets a
    shorter one, so that the layer is still there.

    Args:
        model: A collision model, or its name.
        spring: For pairs measured in m.
        angular_spring: For pairs measured in joint space.
        springs: For particular pairs, in their own units. A key is two sides, each a link, shape
            or group, or a tuple of these; or an obstacle. Later keys win.
        max_torque: In N m or N: one number, or one for each entry of the velocity. By default the
            model's effort limits. A floating base gets no torque.
        obstacles: To start with; see `add`.
        options: For the model, such as `pairs`.
    """

    def __init__(
        self,
        robot: sot.Robot,
        model: str | CollisionModel = "hybrid",
        *,
        spring: Spring = Spring(0.03, 1000.0, 4.0),
        angular_spring: Spring = Spring(0.3, 30.0, 0.4),
        springs: Mapping[tuple[Side, Side] | Obstacle, Spring] | None = None,
        max_torque: ArrayLike | None = None,
        obstacles: Iterable[Obstacle] = (),
        **options: Any,
    ) -> None:
        super().__init__(robot)
        self._usual = astuple(_checked(spring)), astuple(_checked(angular_spring))
        self._given_max = None if max_torque is None else _limits(robot, max_torque)
        self._own: dict[int | Obstacle, Spring] = {}
        if not isinstance(springs, Mapping | None):
            raise sot.SotError(f"springs must be a dict, not {type(springs).__name__}.")
        self._hold(model, obstacles, options)
        self._check(self)
        for pair, own in (springs or {}).items():
            self.set_spring(pair, own)

    @property
    def springs(self) -> dict[Pair, Spring]:
        """Each pair's own. A pair that overlaps at home is not watched, and has none."""
        rows = zip(self.model.pairs, self._table(), strict=True)
        return {pair: Spring(*row) for pair, row in rows if row[0] > -np.inf}

    def set_spring(self, pair: tuple[Side, Side] | Obstacle, spring: Spring) -> None:
        """Give the pairs between two sides, or those with an obstacle, a spring of their own.
        Pairs that share a field share its spring."""
        if isinstance(pair, Obstacle):
            if pair not in self.model.obstacles:
                raise sot.SotError(f"{pair!r} has not been added.")
            self._own[pair] = _checked(spring)
            return self.changed()
        if len(sides := checks.items(pair, "A pair")) != 2:
            raise sot.SotError(f"A pair has two sides, and {pair!r} has {len(sides)}.")
        if not (chosen := self.model.pairs_between(*sides)):
            raise sot.SotError(f"The model watches no pair between {sides[0]!r} and {sides[1]!r}.")
        if len(set(self.model.angular[chosen])) > 1:
            raise sot.SotError(
                f"Between {sides[0]!r} and {sides[1]!r} some pairs are measured in m and some in "
                "rad, and one spring cannot be for both."
            )
        self._own |= dict.fromkeys(self.model.leaders[chosen].tolist(), _checked(spring))
        self.changed()

    def kernel(self) -> sot.Kernel | None:
        scene = self._model_for(self.robot).scene()
        if scene is None:
            return None
        columns = np.ascontiguousarray(self._table()[scene.pair_of_row].T)
        parameters = dict(zip(("threshold", "stiffness", "damping"), columns, strict=True))
        parameters["max_torque"] = self._max_torque()
        return sot.Kernel(_kernels.spring, [], parameters, scene.context)

    def row_names(self) -> list[str]:
        scene, pairs, angular = self.model.scene(), self.model.pairs, self.model.angular
        rows = scene.pair_of_row if scene else range(len(pairs))
        return [f"{pairs[index]}{' (rad)' * bool(angular[index])}" for index in rows]

    def compute(self, state: sot.State, velocity: Array) -> Array:
        """A term for each pair. `torque` uses this only for a model with no compiled form."""
        model, table = self._model_for(self.robot), self._table()
        found = model.measure(state, table[~model.angular, 0].max(initial=0.0))
        near = (found.distances < table[:, 0]) & (model.leaders == np.arange(len(table)))
        rates = found.jacobian[near] @ velocity + found.rates[near]
        forces = np.array(found.distances[near], dtype=float)
        _kernels.spring_forces(np.ascontiguousarray(table[near].T), rates, forces)
        most = self._max_torque()
        return np.asarray(np.clip(forces @ found.jacobian[near], -most, most))

    def _check(self, part: Any) -> None:
        self._model_for(self.robot).watch(self)

    def _max_torque(self) -> Array:
        return _limits(self.robot, None) if self._given_max is None else self._given_max

    def _table(self) -> Array:
        """Each pair's threshold, stiffness and damping."""
        model, home = self.model, self._home_distances()
        table = np.where(model.angular[:, None], self._usual[1], self._usual[0])
        table[:, 0] = np.minimum(table[:, 0], _ROOM_AT_HOME * home)
        keys = [
            *model.leaders[: len(model.self_pairs)].tolist(),
            *(obstacle for _, obstacle in model.obstacle_pairs),
        ]
        for row, key in zip(table, keys, strict=True):
            if key in self._own:
                row[:] = astuple(self._own[key])
        table[home < model.TOUCHING, 0] = -np.inf
        return table


def _checked(spring: object) -> Spring:
    if isinstance(spring, dict) and {"threshold", "stiffness", "damping"} == spring.keys():
        return Spring(**spring)  # from a run file
    if not isinstance(spring, Spring):
        raise sot.SotError(f"A spring must be a sot_constraints.Spring, not {spring!r}.")
    return spring


def _limits(robot: sot.Robot, given: ArrayLike | None) -> Array:
    if given is None:  # a URDF writes 0 for an effort that it does not know
        limits = np.where(robot.model.effortLimit > 0, robot.model.effortLimit, np.inf)
    else:
        limits = checks.array(given, None, "max_torque", infinite=True)
        limits = (
            checks.reals(limits, (robot.nv,), "max_torque")
            if limits.ndim
            else np.full(robot.nv, limits)
        )
        if (limits < 0).any():
            raise sot.SotError(f"max_torque must not be negative, but is {limits.min():g}.")
    for joint in robot.joints.values():
        if joint.is_floating_base:
            limits[joint.v] = 0.0
    return limits
