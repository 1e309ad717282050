"""A recording as a GIF: flat triangles, painted from the back, over a grid on the floor."""

import math
from collections.abc import Iterator
from pathlib import Path

import numpy as np
import pinocchio as pin
from PIL import Image, ImageDraw

from sot.checks import Array
from sot_monitor._recording.reader import Reader
from sot_monitor._recording.samples import Sample
from sot_monitor._recording.visual import VisualModel

_SIZE, _OVERSAMPLING, _MOST_PICTURES = (560, 360), 2, 200
_ELEVATION, _GRID, _FAR = 0.25, 0.25, 20.0  # rad, m, m
_ROBOT, _OBSTACLE, _SCENERY = (170, 185, 210), (240, 140, 60), (90, 190, 110)


def shoot(source: Path, file: Path, azimuth: float, start: float, end: float) -> None:
    samples = (reader := Reader(source)).thinned(start, end, _MOST_PICTURES)
    turn = pin.rpy.rpyToMatrix(0.0, -_ELEVATION, azimuth)
    axes = np.column_stack([turn[:, 1], -turn[:, 2], turn[:, 0]])  # right, down, to the camera
    boxes = [
        (seen.min(axis=(0, 1)), seen.max(axis=(0, 1)))
        for sample in samples[:: max(len(samples) // 10, 1)]
        for triangles, _ in _solids(reader.visual, sample)
        for seen in [triangles @ axes[:, :2]]
    ] or [(-np.ones(2), np.ones(2))]
    low, high = np.min(boxes, axis=(0, 1)), np.max(boxes, axis=(0, 1))
    size = _OVERSAMPLING * np.array(_SIZE)
    scale = 0.92 * float(np.min(size / np.maximum(high - low, 1e-3)))
    origin = size / 2 - scale * (low + high) / 2
    lines = _GRID * np.arange(-24, 25)
    ends = [[(a, lines[0], 0), (a, lines[-1], 0)] for a in lines]
    grid = np.vstack([ends, np.array(ends)[:, :, [1, 0, 2]]]) @ axes[:, :2] * scale + origin

    pictures = []
    for sample in samples:
        pen = ImageDraw.Draw(picture := Image.new("RGB", tuple(size.tolist()), "white"))
        for line in grid:
            pen.line(line.ravel().tolist(), (225, 225, 225), _OVERSAMPLING)
        for corners, colour in _from_the_back(reader.visual, sample, axes):
            pen.polygon((corners * scale + origin).ravel().tolist(), colour)
        pictures.append(picture.reduce(_OVERSAMPLING))
    shades = np.multiply.outer(np.linspace(0.3, 1, 18), [_ROBOT, _OBSTACLE, _SCENERY])
    greys = np.repeat([255, 245, 235, 225, 200], 3)
    palette = Image.new("P", (1, 1))
    palette.putpalette(np.append(greys, shades).astype(int).tolist())
    first, *others = (p.quantize(palette=palette, dither=Image.Dither.NONE) for p in pictures)
    period = (samples[-1].time - samples[0].time) / max(len(others), 1)
    delay = min(max(20, round(1e3 * period)), 60_000) if math.isfinite(period) else 100
    first.save(file, save_all=True, append_images=others, duration=delay, loop=0, optimize=True)


def _solids(visual: VisualModel, sample: Sample) -> Iterator[tuple[Array, tuple[int, int, int]]]:
    """Triangles in the world, with their colour."""
    poses = [pin.XYZQUATToSE3(pose).homogeneous for pose in visual.poses(sample.column("q"))]
    placed = [(mesh, poses[mesh.joint], _ROBOT) for mesh in visual.meshes]
    for name, key in sample.schema.obstacles.items():
        pose = sample.column(f"obstacle/{name}").reshape(4, 4)
        colour = _OBSTACLE if name in sample.schema.movable else _SCENERY
        if np.linalg.norm(pose[:3, 3] - poses[-1][:3, 3]) < _FAR:
            placed += [(mesh, pose, colour) for mesh in sample.schema.shapes[key]]
    for mesh, pose, colour in placed:
        yield (mesh.vertices @ pose[:3, :3].T + pose[:3, 3])[mesh.faces], colour


def _from_the_back(
    visual: VisualModel, sample: Sample, axes: Array
) -> Iterator[tuple[Array, tuple[int, ...]]]:
    if not (solids := list(_solids(visual, sample))):
        return
    seen = np.vstack([triangles for triangles, _ in solids]) @ axes
    colours = np.vstack([np.tile(colour, (len(triangles), 1)) for triangles, colour in solids])
    normals = np.cross(seen[:, 2] - seen[:, 0], seen[:, 1] - seen[:, 0])  # the axes are left-handed
    normals /= np.maximum(np.linalg.norm(normals, axis=1, keepdims=True), 1e-30)
    shades = (colours * (0.62 + 0.38 * normals @ (0.35, -0.6, 0.72))[:, None]).astype(int).tolist()
    for index in np.argsort(seen[:, :, 2].mean(axis=1)):
        if normals[index, 2] > 0:
            yield seen[index, :, :2], tuple(shades[index])
