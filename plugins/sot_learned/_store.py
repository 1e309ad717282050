"""Fields that need not be learned again: those shipped, and those in the cache."""

import contextlib
import hashlib
import json
import os
import warnings
from collections.abc import Callable
from pathlib import Path

import sot
from sot.collision import cache_folder
from sot_learned import _file
from sot_learned._field import LearnedField, fits
from sot_learned._learn import learn
from sot_learned._truth.link_pair import LinkPair
from sot_learned._truth.samples import NothingToLearn

SHIPPED = Path(__file__).with_name("shipped")
_LONGEST_REASON = 2000


def find(pair: LinkPair, uses_cache: bool) -> LearnedField | NothingToLearn | None:
    """The pair's field, or why it has none, or `None` if it has yet to be learned."""
    for path in sorted(SHIPPED.glob("*.json")):
        if _is_for(field := LearnedField(_file.read(path)), pair):
            return field
    path = _cached(pair)
    try:
        if uses_cache and os.path.isfile(path):  # noqa: PTH113 (never raises)
            if _is_for(field := LearnedField(_file.read(path)), pair):
                return field
            raise sot.SotError(f"{path} is of other geometry.")
    except sot.SotError as error:
        warnings.warn(f"A cached field is learned again: {error}", sot.SotWarning, stacklevel=2)
    with contextlib.suppress(OSError):
        if uses_cache and (note := path.with_suffix(".txt")).is_file():
            with note.open(encoding="utf-8", errors="replace") as stream:
                return NothingToLearn(stream.read(_LONGEST_REASON))
    return None


def make(
    pair: LinkPair, uses_cache: bool, progress: Callable[[int, int], None] | None
) -> LearnedField | NothingToLearn:
    made: LearnedField | NothingToLearn
    try:
        made = learn(
            pair.robot, *pair.names, progress=lambda _, *work: progress(*work) if progress else None
        )
    except NothingToLearn as reason:
        made = reason
    if not uses_cache:
        return made
    path = _cached(pair)
    try:
        path.parent.mkdir(parents=True, exist_ok=True)
        if isinstance(made, LearnedField):
            made.save(path)
        else:
            path.with_suffix(".txt").write_text(str(made), encoding="utf-8")
    except (OSError, sot.SotError) as error:
        warnings.warn(
            f"The field of {pair} cannot be cached: {error}", sot.SotWarning, stacklevel=2
        )
    return made


def _is_for(field: LearnedField, pair: LinkPair) -> bool:
    return sorted(field.links) == sorted(pair.names) and fits(field, pair)


def _cached(pair: LinkPair) -> Path:
    """Home and the limits count too: they decide which region is free, and if there is a field."""
    names = [sorted(pair.names), [joint.name for joint in pair.joints]]
    key = json.dumps(
        [pair.fingerprint, names, pair.home.round(3).tolist(), pair.limits().round(3).tolist()]
    )
    return cache_folder() / f"field-{hashlib.sha256(key.encode()).hexdigest()[:32]}.json"
