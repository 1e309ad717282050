"""`sot demo solo-safety`."""

import tempfile
from enum import StrEnum
from pathlib import Path
from typing import Annotated

import numpy as np
import typer

import sot
import sot_codegen
from sot import cli
from sot_robots._demos.run_log import Save, check_outputs, save_run
from sot_robots.solo._controller import safety_layer
from sot_robots.solo._demo import motions, plots
from sot_robots.solo._demo.stand import DT, Stand
from sot_robots.solo._model import load

UNPROTECTED_STRIDE = 20  # ticks between looks at a run that is meant to collide


class Precision(StrEnum):
    DOUBLE = "double"
    SINGLE = "single"


def solo_safety(
    save: Save = None,
    plot: Annotated[
        Path | None, typer.Option(metavar="FILE.png", help="Draw the paths and the torques.")
    ] = None,
    exported: Annotated[
        Precision | None,
        typer.Option(help="Export the layer to C in this precision, and run that."),
    ] = None,
    view: cli.View = False,
    record: cli.Record = None,
) -> None:
    """Solo-12 on a stand in MuJoCo: three motions that collide without the safety torque, and do
    not with it. --save holds the three protected runs, one after another; --view and
    --record have each motion first without the layer, then with it."""
    check_outputs(save, plot)
    stand = Stand()
    in_use = layer = safety_layer(stand.robot)
    if exported:
        with tempfile.TemporaryDirectory() as folder:
            sot_codegen.export(layer, folder, precision=exported.value)
            in_use = sot_codegen.load(folder)
    chosen = [make(stand.robot) for make in (motions.pushed, motions.crossing, motions.shoulder)]
    signals = {"layer_torque": stand.layer_torque}
    with sot.Monitor(
        stand.robot, layer, view=view, record=record, simulated=True, signals=signals
    ) as stand.watcher:
        traces = [[stand.run(m.drive, m.ticks, each) for each in (None, in_use)] for m in chosen]
    runs, table, missed = [], [], []
    for motion, (off, on) in zip(chosen, traces, strict=True):
        looks = [stand.contacts(q) for q in off.q[::UNPROTECTED_STRIDE]]
        first = next((str(pairs[0]) for pairs in looks if pairs), "none")
        touching = sum(bool(stand.contacts(q)) for q in on.q)
        share = f"{100 * np.mean([bool(pairs) for pairs in looks]):.0f}%"
        peaks = (float(np.abs(values).max()) for values in (on.v, on.motor_torque))
        table.append((motion.title, share, first, f"{touching} of {motion.ticks}", *peaks))
        runs.append((motion, on))
        if touching or not any(looks):
            missed.append(motion.title)

    cli.say(
        f"Solo-12 on a stand at {1 / DT:.0f} Hz. The layer watches {len(layer.model.pairs)} pairs, "
        f"{layer.model.angular.sum()} of them learned. coal judges the meshes.\n"
    )
    headers = ("layer off: in contact", "first", "layer on: ticks in contact", "rad/s", "N m")
    cli.print_table(("motion", *headers), table)
    if save:
        joints = np.vstack([trace.q for _, trace in runs])
        base = np.tile(load().home[: -joints.shape[1]], (len(joints), 1))
        save_run(save, DT, np.hstack([base, joints]))
    if plot:
        cli.save_figure(plots.draw(layer, runs[1:]), plot)
    if missed:
        cli.say(f"Missed its aim: {', '.join(missed)}.", error=True)
        raise typer.Exit(1)
    cli.say("\nEvery motion collides without the layer, and none with it.")
