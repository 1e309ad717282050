"""The collision trials at full length. Exits with 1 on a contact."""

import sys
from collections import Counter
from concurrent.futures import ProcessPoolExecutor

from support.collisions import TRIALS, Judge, containment, hostile_run, hybrid_containment, robot_of

PARTS = ["runs", "postures", "hybrid"]
POSTURES, BATCH, RUNS = 100_000, 5_000, 200


def judged_run(kind, seed):
    name = list(TRIALS)[seed % len(TRIALS)]
    run, miss = hostile_run(name, kind, seed)
    contacts = sum(map(Judge(robot_of(name)).touches, run.path))
    return Counter(
        ticks=len(run.steps),
        not_ok=sum(not step.ok for step in run.steps),
        contacts=contacts,
        runs_with_contact=int(contacts > 0),
        **{f"reached_{name}": int(miss < 2e-3)},
    )


def main(parts):
    if unknown := set(parts) - set(PARTS):
        sys.exit(f"There is no part {min(unknown)!r}. Choose from {', '.join(PARTS)}.")
    failures = 0
    with ProcessPoolExecutor() as pool:
        for kind in ("stpbv", "capsule", None) if "runs" in parts else ():
            total, count = Counter(), RUNS if kind else RUNS // 10
            for counts in pool.map(judged_run, [kind] * count, range(count)):
                total.update(counts)
            print(f"{count} hostile runs, model {kind}: {dict(total)}", flush=True)
            failures += total["contacts"] if kind else 0
        for name in TRIALS if "postures" in parts else ():
            batches = [range(first, first + BATCH) for first in range(0, POSTURES, BATCH)]
            totals = {}
            for found in pool.map(containment, [name] * len(batches), batches):
                for kind, counts in found.items():
                    totals.setdefault(kind, Counter()).update(counts)
            for kind, total in totals.items():
                rate = 100 * total["false_alarms"] / total["free"]
                print(f"{name}, {kind}: {dict(total)}; false alarms {rate:.1f}%", flush=True)
                failures += total["missed"]
        if "hybrid" in parts:
            batches = [range(first, first + BATCH) for first in range(0, POSTURES, BATCH)]
            total = sum(pool.map(hybrid_containment, batches), Counter())
            print(f"solo12, hybrid, joints anywhere in -pi..pi: {dict(total)}", flush=True)
            failures += total["missed"]
    return failures > 0


if __name__ == "__main__":
    sys.exit(main(sys.argv[1:] or PARTS))
