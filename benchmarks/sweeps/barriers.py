"""SSAT on 1,000,000 pairs, and 700 hostile runs. Exits with 1 on a miss."""

import sys
from collections import Counter

import loky
import numpy as np
from scipy.optimize import differential_evolution
from scipy.spatial.transform import Rotation

from sot_ssat import separation
from support.barriers import BOX_KINDS, KINDS, boxes_collide, hostile_boxes, hostile_run, poses_of

PARTS = ["pairs", "runs"]
PAIRS, BATCH, RUNS = 1_020_000, 17_000, 700
METHODS = ("lse-xtanh", "lse-sqrt", "boltzmann-xtanh", "boltzmann-sqrt", "sat")


def judged_pairs(seed):
    boxes = hostile_boxes(BOX_KINDS[seed % len(BOX_KINDS)], BATCH, 1000 + seed)
    collides, counts = boxes_collide(boxes), Counter()
    for method in METHODS:
        is_apart = separation(*boxes, method=method, derivatives="none").value > 0
        counts.update({f"{method} missed": int(np.sum(is_apart & collides))})
    counts.update(pairs=BATCH, collisions=int(collides.sum()))
    return counts


def least_value_at_2_cm(seed):
    """A search over the sizes, the turn, the gap's direction, and the places along two edges."""

    def values(x):
        halves, (size, yaw, *slides), way = (
            x[:6].T.reshape(-1, 2, 3).swapaxes(0, 1),
            x[6:10],
            x[10:13].T,
        )
        turns = (
            Rotation.from_rotvec((10**size * x[13:]).T) * Rotation.from_euler("z", yaw[:, None])
        ).as_matrix()
        way = np.cross((0, 0, 1), turns[:, :, 2]) if seed % 2 else way
        way /= np.linalg.norm(way, axis=1, keepdims=True)
        signs = np.sign([way, np.einsum("nji,nj->ni", turns, way)])
        if seed % 2:
            signs[..., 2] = slides
        near = halves * signs
        poses = poses_of(turns, near[0] + 0.02 * way + np.einsum("nij,nj->ni", turns, near[1]))
        return separation(halves[0], np.eye(4), halves[1], poses, derivatives="none").value

    bounds = [(0.05, 0.5)] * 6 + [(-4, 0.3), (-0.8, 0.8)] + [(-1, 1)] * 8
    return differential_evolution(
        values, bounds, rng=seed, maxiter=400, polish=False, vectorized=True, updating="deferred"
    ).fun


def judged_run(seed):
    kind = KINDS[seed % len(KINDS)]
    found = hostile_run(kind, seed)
    unprotected = seed < RUNS // 5 and hostile_run(kind, seed, False).contacts > 0
    return kind, Counter(
        found._asdict()
        | {"runs": 1, "runs_not_ok": int(found.not_ok > 0), "collide_unprotected": int(unprotected)}
    )


def main(parts):
    if unknown := set(parts) - set(PARTS):
        sys.exit(f"There is no part {min(unknown)!r}. Choose from {', '.join(PARTS)}.")
    failures = 0
    with loky.ProcessPoolExecutor() as pool:
        if "pairs" in parts:
            total = Counter()
            for counts in pool.map(judged_pairs, range(PAIRS // BATCH)):
                total.update(counts)
            least = min(pool.map(least_value_at_2_cm, range(8)))
            print(
                f"{dict(total)}\nThe least value found for boxes 2 cm apart: {least:.4f}",
                flush=True,
            )
            failures += sum(total[f"{method} missed"] for method in METHODS) + (least <= 0)
        if "runs" in parts:
            totals = {kind: Counter() for kind in KINDS}
            for seed, (kind, counts) in enumerate(pool.map(judged_run, range(RUNS))):
                totals[kind].update(counts)
                if counts["contacts"]:
                    failures += 1
                    print(f"Contact in run {seed}, {kind}.", flush=True)
            for kind, total in totals.items():
                print(f"{kind}: {dict(total)}")
    return failures > 0


if __name__ == "__main__":
    sys.exit(bool(main(sys.argv[1:] or PARTS)))
