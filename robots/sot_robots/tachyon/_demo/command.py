"""`sot demo tachyon-stairs`."""

from pathlib import Path
from typing import Annotated

import numpy as np
import typer

from sot import checks, cli
from sot_robots._demos.aims import Verdict, all_ok, exit_if_missed, print_verdicts
from sot_robots._demos.run_log import Save, check_outputs, save_run, tick_time
from sot_robots.tachyon._climber import DT
from sot_robots.tachyon._demo import plots, trial
from sot_robots.tachyon._demo.stairs import Stairs

MOST_HEIGHT_ERROR = 0.01  # m


def tachyon_stairs(
    seed: Annotated[
        int | None, typer.Option(help="A seeded staircase, in place of the paper's.")
    ] = None,
    low: Annotated[bool, typer.Option("--low", help="One step, with the body held low.")] = False,
    ssat: Annotated[
        bool, typer.Option(help="The body's barrier. Without it, --low collides.")
    ] = True,
    plot: Annotated[
        Path | None, typer.Option(metavar="FILE.png", help="Draw the paper's Fig. 7-10.")
    ] = None,
    save: Save = None,
    view: cli.View = False,
    record: cli.Record = None,
) -> None:
    """Tachyon 3 in MuJoCo sees five unknown steps by LiDAR, and climbs them under barriers."""
    check_outputs(save, plot)
    stairs = Stairs()
    if seed is not None:
        stairs = Stairs.of_seed(checks.whole(seed, "--seed", 0, 2**31))
    stairs = stairs._replace(steps=1) if low else stairs
    run = trial.run(stairs, seed=seed or 0, is_low=low, guards_body=ssat, view=view, record=record)

    cli.say(
        f"Tachyon 3 at {1 / DT:.0f} Hz. Steps: {stairs.steps} of {stairs.rise:.3f} m by "
        f"{stairs.tread:.3f} m, met at {np.degrees(stairs.yaw):.1f} degrees.\n"
    )
    aims = verdicts(run)
    print_verdicts(aims)
    most = max(count for *_, count in run.clearances)
    cli.say(f"\n{tick_time(tick.work for tick in run.ticks)}, with up to {most} barriers in use.")
    if save:
        save_run(save, DT, run.q)
    if plot:
        on, off = (trial.run(Stairs(1), is_low=True, guards_body=g) for g in (True, False))
        cli.save_figure(plots.draw(on, off, run), plot)
    exit_if_missed(aims, run.stopped)


def verdicts(run: trial.ClimbTrial) -> list[Verdict]:
    gaps, rooms = np.reshape(run.footfalls, (-1, 2)).T
    margin, error = run.joint_margin(), run.height_error
    footfalls = (
        f"{len(gaps)}, within {1e3 * np.abs(gaps).max(initial=0):.1f} mm of a tread and "
        f"{1e3 * min(rooms, default=0):.0f} mm or more from its edges"
    )
    return [
        (
            "at the top",
            f"{'after' if run.has_climbed else 'not in'} {len(run.ticks) * DT:.1f} s",
            run.has_climbed,
        ),
        ("links that touched", ", ".join(run.touches) or "only the tyres", not run.touches),
        ("joints inside their range by", f"{margin:.4f} rad or m", margin > 0),
        ("footfalls", footfalls, run.has_good_footfalls and len(gaps) == 6 * run.stairs.steps),
        ("error of perceived heights", f"{1e3 * error:.1f} mm", error < MOST_HEIGHT_ERROR),
        all_ok(run.ticks),
    ]
