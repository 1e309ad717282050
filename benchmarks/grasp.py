"""The grasp's whole tick, beside Pink's on the same robot and motion, with no avoidance."""

import logging
import time
from typing import Any

import numpy as np

import sot
from contenders import GAIN, WEIGHTS
from sot.cli import print_table, say
from sot_robots.hrp2._arms import HAND, LEFT, RIGHT
from sot_robots.hrp2._demo import rigs, trial
from sot_robots.hrp2._grasp import DT

REPEATS = 5


def pink_times(robot: sot.Robot, path: Any) -> list[float]:
    """It is given the feet, the centre of mass and the hand of our path, ready made."""
    import pink
    from pink.tasks import ComTask, FrameTask, PostureTask

    logging.disable()
    feet, com, hand, posture = np.sqrt(WEIGHTS).tolist()
    costs = {LEFT: feet, RIGHT: feet, HAND: hand}
    frames = [FrameTask(name, cost, cost, gain=GAIN * DT) for name, cost in costs.items()]
    tasks = [*frames, centre := ComTask(com, gain=GAIN * DT), PostureTask(posture, gain=GAIN * DT)]
    configuration, times = pink.Configuration(robot.model, robot.model.createData(), path[0]), []
    tasks[-1].set_target(path[0])
    for state in (sot.State(robot, q) for q in path):
        poses, point = list(map(state.pose, costs)), state.com()
        start = time.perf_counter()
        for task, pose in zip(frames, poses, strict=True):
            task.set_target(pose)
        centre.set_target(point)
        velocity = pink.solve_ik(configuration, tasks, DT, "daqp", safety_break=False)
        configuration.integrate_inplace(velocity, DT)
        times.append(time.perf_counter() - start)
    return times


def targets() -> list[tuple[str, float, float]]:
    rig, times = rigs.rig("hrp2"), dict[str, list[list[float]]]()
    for _ in range(REPEATS):
        for name, balance in (("sot", False), ("sot, with balance feedback", True)):
            run = trial.run(rig, balance=balance)
            times.setdefault(name, []).append([tick.work for tick in run.ticks])
        times.setdefault("Pink", []).append(pink_times(rig.robot, run.q))
    least = {name: 1e6 * np.min(each, axis=0) for name, each in times.items()}
    say(f"\nHRP-2 grasping while it walks, {len(run.ticks)} ticks")
    print_table(
        ("", "median (us)", "p99 (us)", "worst (us)"),
        ((name, *np.percentile(us, [50, 99, 100]).tolist()) for name, us in least.items()),
    )
    ratio = np.median(least["sot, with balance feedback"]) / np.median(least["Pink"])
    return [("the grasp's tick / Pink's with no avoidance", float(ratio), 1.0)]
