"""Distances by general-purpose optimisation, from the definitions alone."""

import itertools

import numpy as np
from scipy.optimize import minimize


def stpbv_reach(points, big_radius, margin, u):
    """max(u . x) over the volume: tries the ball through every one, two and three points."""
    rho = big_radius - margin
    centres = [points - rho * u]
    with np.errstate(all="ignore"):
        if len(points) > 1:
            a, b = points[np.array(list(itertools.combinations(range(len(points)), 2))).T]
            length = np.linalg.norm(b - a, axis=1, keepdims=True)
            way = u - ((b - a) / length @ u)[:, None] * (b - a) / length
            way /= np.linalg.norm(way, axis=1, keepdims=True)
            centres.append((a + b) / 2 - np.sqrt(rho**2 - length**2 / 4) * way)
        if len(points) > 2:
            a, b, c = points[np.array(list(itertools.combinations(range(len(points)), 3))).T]
            b, c = b - a, c - a
            normal = np.cross(b, c)
            area2, b2, c2 = (np.sum(v**2, axis=1, keepdims=True) for v in (normal, b, c))
            middle = (b2 * np.cross(c, normal) + c2 * np.cross(normal, b)) / (2 * area2)
            depth = np.sqrt((rho**2 - np.sum(middle**2, axis=1, keepdims=True)) / area2)
            centres += [a + middle + depth * normal, a + middle - depth * normal]
    centres = np.vstack(centres)
    holds = np.linalg.norm(centres[:, None] - points, axis=2).max(axis=1) <= rho + 1e-12
    return (centres[holds] @ u).min() + big_radius


def reach_of(shape):
    """A shape's support function, from its defining numbers."""
    points = np.unique(shape.points, axis=0)
    if hasattr(shape, "big_radius"):
        return lambda u: stpbv_reach(points, shape.big_radius, shape.margin, u)
    return lambda u: (points @ u).max() + shape.margin


def gap(reach_a, pose_a, reach_b, pose_b, u):
    """Between two shapes along a unit direction. Its maximum is their signed distance."""
    between = (pose_b.translation - pose_a.translation) @ u
    return between - reach_a(pose_a.rotation.T @ u) - reach_b(-pose_b.rotation.T @ u)


def signed_distance(reach_a, pose_a, reach_b, pose_b, start):
    """The peak of the gap, by Nelder and Mead from `start`. Between shapes apart there is one."""
    best = start / np.linalg.norm(start)
    for size in (0.3, 1e-2, 1e-4):
        tangents = np.linalg.svd(best[None])[2][1:]

        def turned(x, best=best, tangents=tangents):
            return (best + x @ tangents) / np.linalg.norm(best + x @ tangents)

        found = minimize(
            lambda x: -gap(reach_a, pose_a, reach_b, pose_b, turned(x)),
            np.zeros(2),
            method="Nelder-Mead",
            options={"initial_simplex": size * np.eye(3, 2), "xatol": 1e-9, "fatol": 1e-12},
        )
        best = turned(found.x)
    return -found.fun
