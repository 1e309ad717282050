"""`sot fit`."""

from typing import Annotated

import typer
from rich.console import Console
from rich.progress import Progress

from sot import cli
from sot._errors import SotError
from sot.collision import FittedModel, Shape, collision_model
from sot.collision._cache import cache_folder

_FITTED = ["stpbv", "capsule"]


def fit(
    robot: cli.RobotName,
    model: Annotated[
        list[str] | None, typer.Option(help="A collision model; by default stpbv and capsule.")
    ] = None,
    floating_base: cli.FloatingBase = None,
    srdf: cli.Srdf = None,
    package_dirs: cli.PackageDirs = None,
) -> None:
    """Fit collision volumes to a robot, cache them, and report on the fit."""
    opened = cli.open_robot(robot, floating_base, srdf, package_dirs)
    for name in model or _FITTED:
        with Progress(console=Console(stderr=True), transient=True) as bar:
            task = bar.add_task("Fitting")
            fitted = collision_model(
                opened,
                name,
                progress=lambda done, total, task=task: bar.update(
                    task, completed=done, total=total
                ),
            )
        if not isinstance(fitted, FittedModel):
            raise SotError(f"Collision model {name!r} has nothing to fit.")
        cli.say(f"\nModel {name!r}: {len(fitted.solids)} shapes, {len(fitted.pairs)} pairs")
        _report(fitted)
    for first, second in opened.touching_shapes:
        cli.say(f"Left out, since their meshes touch at home and no SRDF says: {first} / {second}")
    cli.say(f"\nThe cache is in {cache_folder()}.")


def _report(model: FittedModel) -> None:
    rows = []
    for solid, volumes in zip(model.solids, model.volumes.values(), strict=True):
        hull = Shape(solid.points, solid.margin).volume()
        total = sum(volume.volume() for volume in volumes)
        rows.append((solid.name, len(volumes), f"{100 * (total / hull - 1):.1f}" if hull else "-"))
    cli.print_table(("shape", "volumes", "their sum over the convex hull (%)"), rows)
    for pair in model.tightened:
        cli.say(f"Tightened, to leave room at home: {pair}")
    for pair in model.overlapping:
        cli.say(f"Overlapping at home, and NOT kept apart: {pair}")
