"""`sot demo hrp2-grasp`."""

from pathlib import Path
from typing import Annotated

import typer

from sot import checks, cli
from sot_robots._demos.aims import Verdict, all_ok, exit_if_missed, print_verdicts
from sot_robots._demos.run_log import Save, check_outputs, save_run, tick_time
from sot_robots.hrp2._demo import plots, rigs, trial
from sot_robots.hrp2._demo.world import DRIVERS
from sot_robots.hrp2._grasp import DT

LEAST_STEPS, LEAST_TRAVEL, MOST_SLIP, MOST_TILT = 6, 1.0, 1e-3, 0.05  # m, m, rad


def hrp2_grasp(
    robot: Annotated[str, typer.Option(help=", ".join(rigs.NAMES))] = "hrp2",
    driver: Annotated[str, typer.Option(help=", ".join(DRIVERS))] = "kinematic",
    seed: Annotated[int, typer.Option(help="It places the ball and the target.")] = 0,
    avoidance: Annotated[bool, typer.Option(help="Without it, the run collides.")] = True,
    dodge: Annotated[bool, typer.Option("--dodge", help="Make the first try miss.")] = False,
    urdf: Annotated[Path | None, typer.Option(help="An owner's HRP-2.")] = None,
    srdf: cli.Srdf = None,
    plot: Annotated[
        Path | None, typer.Option(metavar="FILE.png", help="Compare STP-BVs with polytopes.")
    ] = None,
    save: Save = None,
    view: cli.View = False,
    record: cli.Record = None,
) -> None:
    """A humanoid walks past a ball that is in its hand's way, and grasps a target as it goes. With
    mc-udp it starts its own `sot serve`, on loopback."""
    check_outputs(save, plot)
    rig, seed = rigs.rig(robot, urdf, srdf), checks.whole(seed, "--seed", 0, 2**63)
    model = "stpbv" if avoidance else None
    run = trial.run(rig, seed, driver, model=model, dodge=dodge, view=view, record=record)

    cli.say(f"{rig.robot.name} on the {driver} driver, at {1e3 * DT:g} ms.\n")
    cli.print_table(("t (s)", ""), ((f"{time:.2f}", event) for time, event in run.grasp.events))
    aims = verdicts(run, has_physics=driver != "kinematic")
    cli.say("")
    print_verdicts(aims)
    cli.say(f"\n{tick_time(tick.work for tick in run.ticks)}, over {len(run.ticks)} ticks.")
    if save:
        save_run(save, DT, run.q)
    if plot:
        runs = {name: trial.run(rig, seed, model=name) for name in ("stpbv", "convex")}
        cli.save_figure(plots.draw(runs), plot)
    exit_if_missed(aims, run.stopped)


def verdicts(run: trial.GraspTrial, *, has_physics: bool) -> list[Verdict]:
    steps, contacts = run.grasp.walker.steps, run.contacts()
    pairs = len(run.world.rig.robot.geometry.collisionPairs)
    found = [
        ("steps", str(steps), steps >= LEAST_STEPS),
        ("travel", f"{run.travel:.2f} m", run.travel >= LEAST_TRAVEL),
        ("holds the target", "yes" if run.holds_target else "no", run.holds_target),
        ("ticks with it out of view", str(run.out_of_view), not run.out_of_view),
        (
            f"mesh contacts, of {pairs} pairs and the ball",
            ", ".join(contacts) or "none",
            not contacts,
        ),
        all_ok(run.ticks),
    ]
    if has_physics:
        tilt = run.tilt()
        return [*found, ("tilt of a standing sole", f"{tilt:.3f} rad", tilt < MOST_TILT)]
    slip, margin = run.slip(), float(run.zmp_margins().min())
    return [
        *found,
        ("slip of a standing sole", f"{1e3 * slip:.3f} mm", slip < MOST_SLIP),
        ("ZMP inside the support by", f"{1e3 * margin:.0f} mm", margin > 0),
    ]
