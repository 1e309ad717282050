"""Up to what speed the safety torque keeps Solo's meshes apart."""

import loky

from sot.cli import print_table
from support.solo import throw_collides

THROWS = 200
SPEEDS = (2, 4, 6, 8, 10, 12, 15, 20, 30)  # rad/s, of the fastest joint
CASES = {"coasting": (False, True), "driven": (True, True), "driven, layer off": (True, False)}


def outcomes(seed):
    return [[throw_collides(seed, speed, *case) for speed in SPEEDS] for case in CASES.values()]


if __name__ == "__main__":
    with loky.ProcessPoolExecutor() as pool:
        found = list(pool.map(outcomes, range(THROWS)))
    print_table(
        (f"contacts in {THROWS} throws, at rad/s", *map(str, SPEEDS)),
        (
            (name, *(sum(each[row][column] for each in found) for column in range(len(SPEEDS))))
            for row, name in enumerate(CASES)
        ),
    )
