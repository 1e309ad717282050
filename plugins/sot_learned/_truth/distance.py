"""The signed distance in joint space, from samples (Noel et al., section III-B)."""

import numpy as np
from numpy.typing import ArrayLike

import sot
from sot import checks
from sot.checks import Array
from sot_learned._truth.link_pair import LinkPair, Names
from sot_learned._truth.samples import Progress, Samples


class JointSpaceDistance:
    """Eq. 5-7: the distance in rad to the nearest sample of the surface at which two links meet.

    It is negative where they collide, and also where they do not but cannot get to from home. It
    is slow, and only as fine as its samples: `learn` makes a fast and conservative field of it.

    Args:
        first, second: A link, a shape, a group, or a list of these.
        samples: The number of uniform postures, by default 2,000 to 300,000 for 1 to 4 joints.
        workers: Processes for coal; by default one for each core.
        progress: Called with a stage's name, the work done in it, and its work in all.

    Attributes:
        sampled: The postures that were judged, from which `approximate` learns.
    """

    def __init__(
        self,
        robot: sot.Robot,
        first: Names,
        second: Names,
        *,
        samples: int | None = None,
        seed: int = 0,
        workers: int | None = None,
        progress: Progress | None = None,
    ) -> None:
        pair = LinkPair(robot, first, second)
        self.sampled = Samples(pair, samples, seed, workers, progress or (lambda *_: None))

    @property
    def joints(self) -> tuple[str, ...]:
        return tuple(joint.name for joint in self.sampled.pair.joints)

    @property
    def surface(self) -> Array:
        """Positions of `joints` that only just collide."""
        return self.sampled.pair.positions(self.sampled.surface.angles)

    def evaluate(self, positions: ArrayLike) -> tuple[Array, Array]:
        """The distances (n) and their gradients (n x k), for n positions of the k `joints`."""
        sampled, pair = self.sampled, self.sampled.pair
        angles = pair.angles(checks.array(positions, (None, pair.size), "The joints' positions"))
        with sampled.probe:
            is_free = ~sampled.probe.collides(angles) & sampled.seems_reachable(angles)
        distances, gradients = sampled.signed(angles, is_free)
        return distances, gradients * np.where(pair.slides, pair.scales, 1.0)
