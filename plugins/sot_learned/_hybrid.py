"""Capsules for the pairs that are far apart, and learned fields for those that are close."""

import os
import warnings
from collections.abc import Callable, Iterable, Mapping, Sequence
from typing import Any, TypeAlias

import numpy as np

import sot
from sot import checks
from sot.collision import JointField, Pair
from sot_capsule import CapsuleModel
from sot_learned import _store
from sot_learned._field import LearnedField, load
from sot_learned._never_touch import stay_apart
from sot_learned._truth.link_pair import LinkPair, Names
from sot_learned._truth.samples import NothingToLearn

Sides: TypeAlias = tuple[Names, Names]

_MOST_JOINTS = 3  # for the automatic choice: four take several minutes a pair


class HybridModel(CapsuleModel):
    """The hybrid model of Noel et al. Learned pairs are `angular`: their distances are in rad.

    A pair is close if its capsules leave it no room at home. If at most three joints lie between
    its links it gets a field: one that is shipped, or cached, or else learned now and cached.
    Other close pairs get tight volumes, as in the capsule model. Obstacles meet the capsules.

    Args:
        learned: Fields to use whatever the automatic choice: each a `LearnedField`, its file, or
            two sides to learn.
        capsules: Pairs of sides that the automatic choice must leave to volumes.
        automatic: False uses no field but those in `learned`.
        cuts: As for the capsule model, like `pairs`, `cache` and `progress`.

    Attributes:
        fields: The learned pairs.
        never_touching: Pairs across one joint that stay apart for a whole turn of it. They are not
            watched.
    """

    def __init__(
        self,
        robot: sot.Robot,
        *,
        learned: Iterable[LearnedField | str | os.PathLike[str] | Sides] = (),
        capsules: Iterable[Sides] = (),
        automatic: bool = True,
        cuts: int = 3,
        cache: bool = True,
        progress: Callable[[int, int], None] | None = None,
        **options: Any,
    ) -> None:
        is_one = isinstance(learned, LearnedField | os.PathLike)
        self._asked = [learned] if is_one else checks.items(learned, "learned")
        self._left_to_volumes = [_sides(each) for each in checks.items(capsules, "capsules")]
        self._is_automatic, self._keeps, self._progress = automatic, cache, progress
        self.never_touching: list[Pair] = []
        self.fields: dict[Pair, LearnedField] = {}
        super().__init__(robot, cuts=cuts, cache=cache, progress=progress, **options)

    def may_touch(self, first: int, second: int) -> bool:
        solids = self.solids[first], self.solids[second]
        if is_apart := stay_apart(self.robot, *solids):
            self.never_touching.append(Pair(*(solid.name for solid in solids)))
        return not is_apart

    def choose_fields(self, cramped: Sequence[int]) -> Mapping[int, JointField]:
        chosen: dict[int, LearnedField] = {}
        for field in map(self._given_field, self._asked):
            if not (covered := self.pairs_between(*field.links)):
                raise sot.SotError(f"{field!r} covers none of the pairs that this model watches.")
            if self._at_home(field) < self.TOUCHING:
                raise sot.SotError(f"{field!r} reads the robot's home as not free.")
            chosen |= dict.fromkeys(covered, field)
        barred = {index for sides in self._left_to_volumes for index in self.pairs_between(*sides)}
        close = [index for index in cramped if index not in barred and index not in chosen]
        for pair, field in self._automatic_fields(close if self._is_automatic else []):
            if self._at_home(field) >= self.TOUCHING:
                chosen = (
                    dict.fromkeys(set(self.pairs_between(*pair.names)) - barred, field) | chosen
                )
            else:
                message = f"{field!r} reads home as not free, so volumes take its place."
                warnings.warn(message, sot.SotWarning, stacklevel=2)
        names = self.pairs
        self.fields = {names[index]: chosen[index] for index in sorted(chosen)}
        return chosen

    def _given_field(self, asked: Any) -> LearnedField:
        if isinstance(asked, LearnedField):
            asked.check(self.robot)
            return asked
        if asked in list(self.robot.frames):
            raise sot.SotError(f"learned takes a list of pairs, as in [({asked!r}, ...)].")
        if isinstance(asked, str | os.PathLike):
            return load(asked, self.robot)
        pair = LinkPair(self.robot, *_sides(asked), self.solids)
        found = _store.find(pair, self._keeps) or _store.make(pair, self._keeps, self._progress)
        if isinstance(found, NothingToLearn):
            raise found
        return found

    def _automatic_fields(self, close: Sequence[int]) -> list[tuple[LinkPair, LearnedField]]:
        links = (tuple(self.solids[i].link for i in self.self_pairs[index]) for index in close)
        pairs = []
        for first, second in dict.fromkeys(links):
            try:
                pairs.append(LinkPair(self.robot, first, second, self.solids))
            except sot.SotError:
                continue  # too many joints, or of other kinds: volumes serve any pair
        found = {
            pair: _store.find(pair, self._keeps) for pair in pairs if pair.size <= _MOST_JOINTS
        }
        if (missing := [pair for pair in found if found[pair] is None]) and not self._progress:
            warnings.warn(
                f"Learning fields for {len(missing)} close pairs of robot {self.robot.name!r}: "
                "it can take minutes for each. `sot fit ROBOT --model hybrid` does it ahead.",
                sot.SotWarning,
                stacklevel=2,
            )
        found |= {pair: _store.make(pair, self._keeps, self._progress) for pair in missing}
        return [(pair, field) for pair, field in found.items() if isinstance(field, LearnedField)]

    def _at_home(self, field: LearnedField) -> float:
        pair = LinkPair(self.robot, *field.links, self.solids)
        return float(np.asarray(field.evaluate(pair.positions(pair.home))[0]))


def _sides(given: Any) -> Sides:
    if len(sides := checks.items(given, "A pair")) != 2:
        raise sot.SotError(f"A pair has two sides, and {given!r} has {len(sides)}.")
    return sides[0], sides[1]
