"""An ideal pinhole camera that finds a ball of known size."""

import math
from typing import Any, NamedTuple

import numpy as np

from sot.checks import Array

WIDTH, HEIGHT, FOCAL_LENGTH = 640, 480, 400.0  # pixels
TARGET_RADIUS = 0.03  # m


class Blob(NamedTuple):
    """In pixels, from the image's centre."""

    u: float
    v: float
    radius: float


def project(camera: Any, centre: Array) -> Blob | None:
    """None unless the whole ball is in the image. Nothing hides it."""
    x, y, depth = camera.actInv(centre).tolist()
    if depth <= TARGET_RADIUS:
        return None
    blob = Blob(*(FOCAL_LENGTH * each / depth for each in (x, y, TARGET_RADIUS)))
    room = min(WIDTH / 2 - math.fabs(blob.u), HEIGHT / 2 - math.fabs(blob.v))
    return blob if room >= blob.radius else None


def locate(blob: Blob) -> Array:
    """The ball's centre in the camera's frame, in m."""
    ray: Array = np.array([blob.u, blob.v, FOCAL_LENGTH])
    return ray * TARGET_RADIUS / blob.radius
