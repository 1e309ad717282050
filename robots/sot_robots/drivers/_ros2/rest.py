"""Telling from the sensors that a stop has worked."""

import numpy as np

from sot_robots.drivers._ros2.states import States

_LONG_ENOUGH = 0.2  # s: an arm that was let go at rest needs time to be seen to fall


class Rest:
    """Watches the joints at the indices `watched`. `speed` is in rad/s or m/s."""

    def __init__(self, states: States, watched: list[int], speed: float) -> None:
        self._states, self._watched, self._speed = states, watched, speed
        self._begin()

    def unproven(self) -> str:
        """The joints not yet seen to rest for long enough, by their own stamps: silence proves
        nothing. Call it whenever the states may have changed."""
        states, at = self._states, self._watched
        # The positions too, since some hardware reports every velocity as zero.
        is_moving = (np.abs(states.velocity[at]) > self._speed) | (
            np.abs(states.position[at] - self._position) > self._speed * _LONG_ENOUGH
        )
        if is_moving.any():
            self._begin()
        chosen = np.zeros(len(states.position), dtype=bool)
        chosen[at] = states.stamp[at] - self._stamp < _LONG_ENOUGH
        return states.named(chosen)

    def _begin(self) -> None:
        self._position = self._states.position[self._watched]
        self._stamp = self._states.stamp[self._watched]
