"""A learned field, and the geometry that it is good for."""

import os
from typing import Any, NamedTuple

import sot
from sot import checks
from sot.collision import JointField
from sot_learned import _file, _kernels
from sot_learned._truth.link_pair import LinkPair

KERNELS = {
    "network": _kernels.network,
    "fourier": _kernels.fourier,
    "support_vectors": _kernels.support_vectors,
}


class Quality(NamedTuple):
    """Measured on uniform postures that training had not seen. No colliding one read as free.

    Attributes:
        lost_range: The share of all the postures that are free, and read as not.
        rmse: Against the sampled distance, before the offset, in rad.
        postures: How many there were.
    """

    lost_range: float
    rmse: float
    postures: int


class LearnedField(JointField):
    """The signed distance in rad from a posture of `joints` to the nearest at which `links` meet.

    It is made by `learn` or `load`. Only its sign is conservative: its size is an estimate.
    """

    def __init__(self, record: _file.Record) -> None:
        if record.kind not in KERNELS:
            raise checks.unknown("sot_learned", "kind of field", record.kind, KERNELS)
        super().__init__(
            KERNELS[record.kind],
            record.joints,
            centres=record.centres,
            scales=record.scales,
            layout=record.layout,
            weights=record.weights,
            offset=record.offset,
        )
        self._record = record

    def __repr__(self) -> str:
        first, second = map("+".join, self.links)
        return f"<LearnedField of {first} and {second}: {self._record.approximator}>"

    def __reduce__(self) -> tuple[Any, ...]:
        return LearnedField, (self._record,)

    @property
    def links(self) -> tuple[tuple[str, ...], tuple[str, ...]]:
        return tuple(self._record.first), tuple(self._record.second)

    @property
    def offset(self) -> float:
        """In rad: what is taken off the approximator's value to make it conservative."""
        return self._record.offset

    @property
    def fingerprint(self) -> str:
        """A hash of the geometry that it was trained on."""
        return self._record.geometry

    @property
    def quality(self) -> Quality:
        return Quality(self._record.lost_range, self._record.rmse, self._record.postures)

    def check(self, robot: sot.Robot) -> None:
        """Raise a `SotError` unless the robot has the very geometry that this was trained on."""
        record = self._record
        refusal = f"{self!r} was trained on robot {record.robot!r}, and does not fit this one"
        try:
            pair = LinkPair(robot, *self.links)
        except sot.SotError as error:
            raise sot.SotError(f"{refusal}: {error}") from None
        if not fits(self, pair):
            raise sot.SotError(
                f"{refusal}: the meshes of {pair}, their places, or the joints between them "
                f"differ in robot {robot.name!r}. Learn it again with `sot learn`."
            )

    def save(self, path: str | os.PathLike[str]) -> None:
        """As JSON. A file that is there is replaced whole, or not at all."""
        _file.write(self._record, path)


def fits(field: LearnedField, pair: LinkPair) -> bool:
    names = tuple(joint.name for joint in pair.joints)
    return names == field.joints and pair.fingerprint == field.fingerprint


def load(path: str | os.PathLike[str], robot: sot.Robot) -> LearnedField:
    """A saved field. It is refused unless `robot` has the geometry that it was trained on."""
    record = _file.read(path)
    try:
        field = LearnedField(record)
        field.check(robot)
    except sot.SotError as error:
        raise sot.SotError(f"{path}: {error}") from None
    return field
