"""A tanh network on (cos q, sin q)."""

import itertools
from collections.abc import Iterator, Sequence

import numpy as np

import sot
from sot import checks
from sot.checks import Array
from sot_learned import _kernels
from sot_learned._fitting.approximator import Approximator, Examples, Function, Rows, on_circle

_MOST_PARAMETERS = 5000  # training solves a dense system in them
_STARTS_BUDGET = 600  # parameters: a small network has many poor minima, and is cheap to restart


class Network(Approximator):
    """A tanh network. `Network(48, 18)` on three joints is the paper's [6, 48, 18, 1].

    Args:
        hidden: The width of each hidden layer; 192 units at most in all.
        sobolev: The weight of the gradient's squared error in the loss, beside the distance's.
    """

    KIND = "network"

    def __init__(self, *hidden: int, sobolev: float = 0.0) -> None:
        most = _kernels.MAX_UNITS
        self.hidden = tuple(checks.whole(width, "A layer's width", 1, most) for width in hidden)
        if not 0 < sum(self.hidden) <= most:
            raise sot.SotError(f"A network needs 1 to {most} hidden units, not {sum(self.hidden)}.")
        links = sum(a * b for a, b in itertools.pairwise(self.hidden))
        if links > _MOST_PARAMETERS:
            raise sot.SotError(
                f"These layers have {links} weights between them; the limit is {_MOST_PARAMETERS}."
            )
        self.sobolev = checks.number(sobolev, "sobolev", minimum=0)

    def __repr__(self) -> str:
        sobolev = f", sobolev={self.sobolev:g}" if self.sobolev else ""
        return f"Network({', '.join(map(str, self.hidden))}{sobolev})"

    def starts(self, examples: Examples, rng: np.random.Generator) -> Iterator[Function]:
        widths = (2 * examples.angles.shape[1], *self.hidden, 1)
        yield (first := _Layers(widths, rng))
        for _ in range(min(_STARTS_BUDGET // len(first.parameters), 12) - 1):
            yield _Layers(widths, rng)


class _Layers(Function):
    def __init__(self, widths: Sequence[int], rng: np.random.Generator) -> None:
        self._shapes = [(units, inputs + 1) for inputs, units in itertools.pairwise(widths)]
        layers = [rng.normal(0, 1.5 / np.sqrt(shape[1]), shape) for shape in self._shapes]
        layers[-1] *= 0.1
        self.parameters = np.concatenate([layer.ravel() for layer in layers])

    def prepare(self, angles: Array) -> Rows:
        return on_circle(angles).astype(np.float32)

    def values(self, prepared: Rows, parameters: Array) -> Array:
        *hidden, last = self._layers(parameters)
        return np.asarray(self._outputs(prepared, hidden)[-1] @ last[0, :-1] + last[0, -1], float)

    def jacobian(self, prepared: Rows) -> Rows:
        layers, count = self._layers(self.parameters), len(prepared)
        ones = np.ones((count, 1), np.float32)
        slopes, blocks = ones, []
        for layer, inputs in zip(
            layers[::-1], self._outputs(prepared, layers[:-1])[::-1], strict=True
        ):
            block = slopes[:, :, None] * np.hstack([inputs, ones])[:, None, :]
            blocks.append(block.reshape(count, layer.size))
            slopes = (slopes @ layer[:, :-1]) * (1 - inputs**2)
        return np.hstack(blocks[::-1])

    def for_kernel(self) -> tuple[list[int], Array]:
        return [units for units, _ in self._shapes[:-1]], self.parameters

    def _layers(self, parameters: Array) -> list[Rows]:
        ends = np.cumsum([units * inputs for units, inputs in self._shapes])
        parts = np.split(parameters.astype(np.float32), ends[:-1])
        return [part.reshape(shape) for part, shape in zip(parts, self._shapes, strict=True)]

    @staticmethod
    def _outputs(inputs: Rows, hidden: Sequence[Rows]) -> list[Rows]:
        outputs = [inputs]
        for layer in hidden:
            outputs.append(np.tanh(outputs[-1] @ layer[:, :-1].T + layer[:, -1]))
        return outputs
