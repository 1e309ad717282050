"""From samples to a conservative field."""

import numpy as np
from threadpoolctl import threadpool_limits

import sot
from sot import checks
from sot.collision import JointField
from sot_learned._field import KERNELS, LearnedField, Quality
from sot_learned._file import Record
from sot_learned._fitting.adversary import Adversary
from sot_learned._fitting.approximator import Approximator
from sot_learned._fitting.network import Network
from sot_learned._fitting.training import Lessons, Trainer
from sot_learned._truth.distance import JointSpaceDistance
from sot_learned._truth.link_pair import Names
from sot_learned._truth.samples import Progress, Samples

USUAL_WIDTHS = {1: (8,), 2: (16, 8), 3: (24, 12), 4: (40, 16)}  # by the number of joints
_ROUNDS = {1: 30, 2: 60, 3: 80, 4: 80}
_STEPS = 4  # of the optimiser, in a round
_WARM_UP = (0.3, 0.1, 0.05, 0.03, 0.02)  # rad: the barrier's softness, for each start
_SOFT, _HARD = 0.02, 0.0005  # rad: and for the one that is kept
_ATTACKS_WHILE_TRAINING = (0.4, 0.6, 0.75, 0.9)  # shares of the rounds
_FRESH_POSTURES = {1: 5_000, 2: 40_000, 3: 100_000, 4: 200_000}
_SPARE = 0.001  # rad of offset beyond the worst posture found
_SETTLED = _SPARE / 5
_WORTH_RETRAINING = 0.002  # rad
_QUIET_ROUNDS, _MOST_ROUNDS, _MOST_RETRAININGS = 2, 40, 6


def learn(
    robot: sot.Robot,
    first: Names,
    second: Names,
    approximator: Approximator | None = None,
    *,
    samples: int | None = None,
    effort: float = 1.0,
    seed: int = 0,
    workers: int | None = None,
    progress: Progress | None = None,
) -> LearnedField:
    """Sample a `JointSpaceDistance` and `approximate` it. See those two for the arguments."""
    check_training(approximator, effort)
    distance = JointSpaceDistance(
        robot, first, second, samples=samples, seed=seed, workers=workers, progress=progress
    )
    return approximate(distance, approximator, effort=effort, progress=progress)


def approximate(
    distance: JointSpaceDistance,
    approximator: Approximator | None = None,
    *,
    effort: float = 1.0,
    progress: Progress | None = None,
) -> LearnedField:
    """Train a field, and offset it until a search finds no collision that it reads as free.

    Args:
        approximator: A `Network`, `Fourier` or `SupportVectors`; by default a network.
        effort: Multiplies the length of training. The search is as thorough at any effort.
    """
    check_training(approximator, effort)
    if not isinstance(distance, JointSpaceDistance):
        raise sot.SotError(
            f"approximate takes a JointSpaceDistance, not {type(distance).__name__}."
        )
    pair = distance.sampled.pair
    approximator = approximator or Network(*USUAL_WIDTHS[pair.size])
    # Threads slow matrices this small, and would make the result depend on their number.
    with distance.sampled.probe, threadpool_limits(1):
        course = _Course(distance.sampled, approximator, progress or (lambda *_: None))
        course.train(max(5, round(effort * _ROUNDS[pair.size])))
        offset, quality = course.make_conservative()
    layout, weights = course.trainer.function.for_kernel()
    record = Record(
        robot=pair.robot.name,
        first=list(pair.names[0]),
        second=list(pair.names[1]),
        joints=list(distance.joints),
        geometry=pair.fingerprint,
        approximator=repr(approximator),
        seed=distance.sampled.seed,
        samples=distance.sampled.count,
        effort=float(effort),
        kind=approximator.KIND,
        offset=offset,
        centres=pair.centres.tolist(),
        scales=pair.scales.tolist(),
        layout=layout,
        weights=weights.tolist(),
        **quality._asdict(),
    )
    return LearnedField(record)


def check_training(approximator: object, effort: float) -> None:
    if not isinstance(approximator, Approximator | None):
        raise sot.SotError(
            f"An approximator is a Network, Fourier or SupportVectors, not {approximator!r}."
        )
    if checks.number(effort, "effort", positive=True) > 100:
        raise sot.SotError(f"effort must be at most 100, not {effort:g}.")


class _Course:
    def __init__(self, truth: Samples, approximator: Approximator, report: Progress) -> None:
        self._truth, self._kernel, self._report = truth, KERNELS[approximator.KIND], report
        self._rng = rng = np.random.default_rng([truth.seed, 1])
        forbidden = np.vstack([truth.surface.angles, truth.angles[truth.distances < 0]])
        self._adversary = Adversary(truth.probe, forbidden, rng)
        report("Choosing a start", 0, 1)
        starts = approximator.starts(self._lessons().examples(rng, 10_000), rng)
        trainers = [Trainer(start, rng, approximator.sobolev) for start in starts]
        for done, trainer in enumerate(trainers):
            for softness in _WARM_UP:
                trainer.train(self._lessons(), softness, 10)
            report("Choosing a start", done + 1, len(trainers))
        self.trainer = min(trainers, key=lambda trainer: trainer.lost(self._lessons()))

    def train(self, rounds: int) -> None:
        attacks = {int(share * rounds) for share in _ATTACKS_WHILE_TRAINING}
        for done, softness in enumerate(np.geomspace(_SOFT, _HARD, rounds)):
            if done in attacks:
                self._adversary.attack(self._field())
            self.trainer.train(self._lessons(), softness, _STEPS)
            self._report("Training", done + 1, rounds)

    def make_conservative(self) -> tuple[float, Quality]:
        """Attack until rounds stop finding worse, and fresh postures find nothing."""
        quiet = retrainings = 0
        for done in range(_MOST_ROUNDS):
            self._report("Searching for the worst case", done, done + _QUIET_ROUNDS + 1 - quiet)
            field = self._field()
            before = self._adversary.highest(field)
            if quiet < _QUIET_ROUNDS:
                self._adversary.attack(field)
            elif quality := self._try_fresh_postures(field, before):
                self._report("Searching for the worst case", done + 1, done + 1)
                return before + _SPARE, quality
            gain = self._adversary.highest(field) - before
            quiet = quiet + 1 if gain < _SETTLED and quiet < _QUIET_ROUNDS else 0
            if gain > _WORTH_RETRAINING and retrainings < _MOST_RETRAININGS:
                retrainings += 1
                for softness in np.geomspace(max(gain / 8, _HARD), _HARD, 4):
                    self.trainer.train(self._lessons(), softness, _STEPS)
        raise sot.SotError(
            f"The search still finds collisions of {self._truth.pair} that the field reads as "
            f"free, after {_MOST_ROUNDS} rounds. Try more samples, or a larger approximator."
        )

    def _try_fresh_postures(self, field: JointField, highest: float) -> Quality | None:
        truth = self._truth
        angles = truth.pair.uniform(self._rng, _FRESH_POSTURES[truth.pair.size])
        values, collides = field.evaluate(angles)[0], truth.probe.collides(angles)
        if (missed := collides & (values > highest + _SETTLED)).any():
            self._adversary.add(angles[missed])
            return None
        is_free = ~collides & truth.seems_reachable(angles)
        errors = values - truth.signed(angles, is_free)[0]
        lost = np.mean(is_free & (values <= highest + _SPARE))
        return Quality(float(lost), float(np.sqrt(np.mean(errors**2))), len(angles))

    def _lessons(self) -> Lessons:
        truth = self._truth
        known = truth.angles, truth.distances, truth.gradients
        return Lessons(*known, truth.surface.angles, self._adversary.forbidden)

    def _field(self) -> JointField:
        """As trained so far, over angles and with no offset."""
        layout, weights = self.trainer.function.for_kernel()
        joints = [joint.name for joint in self._truth.pair.joints]
        zeros = np.zeros(len(joints))
        return JointField(
            self._kernel,
            joints,
            centres=zeros,
            scales=zeros,
            layout=layout,
            weights=weights,
            offset=0,
        )
