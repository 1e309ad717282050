"""Tracking with the defaults, beside Pink and mink. Exits with 1 if a robot misses a target.

Takes the names of robots, or runs all.
"""

import logging
import sys
from concurrent.futures import ProcessPoolExecutor
from functools import partial

from tracking_peers import Mink, Pink

from sot.cli import print_table
from support import tracking
from support.tracking import AT_REST, SUBJECTS, Ours

CONTROLLERS = {"ours": Ours, "Pink": Pink, "mink": Mink}
# Hz, and the number of seeds at that rate.
RATES = {20: 4, 30: 4, 100: 4, 250: 1, 1000: 1}
TOLERATED_RATIO, TOLERATED_MISS = 1.5, 0.5e-3


def trials(name, make):
    return (make(name, 1 / rate, 100 * rate + k) for rate, n in RATES.items() for k in range(n))


def is_restless(trial, who):
    """A robot that is still on its way may turn back once, so it gets a second, longer wait."""
    return all(
        tracking.last_speeds(wait, tracking.run(wait, CONTROLLERS[who](wait)))[1] > AT_REST
        for wait in (trial, trial._replace(targets=2 * trial.targets))
    )


def measure(name, who):
    logging.disable(logging.WARNING)  # Pink logs each joint that rounding puts past a limit

    def runs(make):
        return ((t, tracking.run(t, CONTROLLERS[who](t))) for t in trials(name, make))

    found = {"misses": [tracking.worst_miss(*each) for each in runs(tracking.reachable_path)]}
    found["stuck"], found["restless"] = [], 0
    for has_obstacle in (False, True):
        trips = runs(partial(tracking.out_and_back, has_obstacle=has_obstacle))
        found["stuck"].append(sum(tracking.is_stuck(*each) for each in trips))
        waits = trials(name, partial(tracking.fixed_target, has_obstacle=has_obstacle))
        found["restless"] += sum(is_restless(trial, who) for trial in waits)
    return found


def falls_short(ours, *peers):
    """Each figure is compared with the peer that is better at it."""
    allowed = max(TOLERATED_RATIO * min(max(peer["misses"]) for peer in peers), TOLERATED_MISS)
    stuck = zip(ours["stuck"], *(peer["stuck"] for peer in peers), strict=True)
    return (
        ["path"] * bool(max(ours["misses"]) > allowed)
        + ["stuck"] * any(count > min(rest) for count, *rest in stuck)
        + ["rest"] * bool(ours["restless"])
    )


def row_of(name, results):
    def cell(read):
        return " / ".join(str(read(found)) for found in results)

    return (
        name,
        cell(lambda found: f"{1e3 * max(found['misses']):.2f}"),
        cell(lambda found: found["stuck"][0]),
        cell(lambda found: found["stuck"][1]),
        cell(lambda found: found["restless"]),
        ", ".join(falls_short(*results)),
    )


def main(names):
    if unknown := set(names) - set(SUBJECTS):
        sys.exit(f"There is no robot {min(unknown)!r}. Choose from {', '.join(SUBJECTS)}.")
    with ProcessPoolExecutor() as pool:
        jobs = {name: [pool.submit(measure, name, who) for who in CONTROLLERS] for name in names}
        rows = [row_of(name, [job.result() for job in jobs[name]]) for name in names]
    count = sum(RATES.values())
    print(f"Each cell is {' / '.join(CONTROLLERS)}.")
    stuck = f"stuck, of {count}"
    headers = ("worst miss (mm)", stuck, "with a box", f"rattling, of {2 * count}", "falls short")
    print_table(("robot", *headers), rows)
    return any(row[-1] for row in rows)


if __name__ == "__main__":
    sys.exit(main(sys.argv[1:] or list(SUBJECTS)))
