"""Where the observed part of a plane ends."""

import numpy as np
from scipy import ndimage

from sot.checks import Array
from sot_robots.perception._cloud import Mask, tree

GAP = 0.03  # m: a disc of this radius with no point in it is unseen ground
_PIXEL = 0.01  # m
_CORNER = 0.03  # m, of a square corner that the discs may miss


class Outline:
    """Empty discs that fence in the points `xy`, and every hole among them.

    `centres` are the discs', `radii` their distances to the nearest point, `rim` that point,
    and `outwards` the direction from it.
    """

    def __init__(self, xy: Array, border: float) -> None:
        border += 2 * GAP
        self._origin = xy.min(axis=0) - border
        self._shape = np.ceil((xy.max(axis=0) + border - self._origin) / _PIXEL).astype(int) + 1
        hit = np.zeros(self._shape, bool)
        hit[self._pixels(xy)] = True
        self._seen = _grown(hit, round(GAP / _PIXEL))
        self._close = ndimage.maximum_filter(hit, 2 * int(border / _PIXEL) - 1)
        fence = _grown(self._seen, 1) & ~self._seen
        self.centres = self._origin + _PIXEL * np.argwhere(fence)
        outer = xy[ndimage.maximum_filter(fence, 2 * round(GAP / _PIXEL) + 7)[self._pixels(xy)]]
        self.radii, nearest = tree(outer).query(self.centres)
        self.rim: Array = outer[nearest]
        self.outwards: Array = (self.centres - self.rim) / self.radii[:, None]
        # No disc fits into the corner of a hole, so those that have ground on most sides swell.
        enclosed = ndimage.uniform_filter(self._seen.astype(np.float32), 13)[fence]
        self.swelling: Array = np.interp(enclosed, (0.52, 0.68), (0, _CORNER))

    def holds(self, xy: Array) -> Mask:
        """Whether each place is within the fence."""
        return np.asarray(self._seen[self._pixels(xy)])

    def is_close(self, xy: Array) -> Mask:
        """True at least for each place within `border` of the fenced ground."""
        return np.asarray(self._close[self._pixels(xy)])

    def _pixels(self, xy: Array) -> tuple[np.ndarray, ...]:
        return tuple(
            np.rint((xy[:, axis] - self._origin[axis]) / _PIXEL).astype(np.intp).clip(0, size - 1)
            for axis, size in enumerate(self._shape)
        )


def _grown(image: Mask, radius: int) -> Mask:
    """Dilated by a disc. Shifts are many times faster than SciPy's general dilation."""
    padded, grown = np.pad(image, radius), np.zeros_like(image)
    rows, columns = image.shape
    for i, j in np.ndindex(2 * radius + 1, 2 * radius + 1):
        if (i - radius) ** 2 + (j - radius) ** 2 <= radius**2:
            grown |= padded[i : i + rows, j : j + columns]
    return grown
