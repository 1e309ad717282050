"""`sot learn`."""

import re
from enum import StrEnum
from pathlib import Path
from typing import Annotated

import typer
from rich.console import Console
from rich.progress import Progress, TaskID

import sot
from sot import cli
from sot_learned import _figure
from sot_learned._fitting.approximator import Approximator
from sot_learned._fitting.fourier import Fourier
from sot_learned._fitting.network import Network
from sot_learned._fitting.support_vectors import SupportVectors
from sot_learned._learn import USUAL_WIDTHS, approximate, check_training
from sot_learned._truth.distance import JointSpaceDistance
from sot_learned._truth.link_pair import LinkPair

Side = Annotated[str, typer.Argument(help="A link, shape or group; or several, with commas.")]


class Method(StrEnum):
    NETWORK = "network"
    FOURIER = "fourier"
    SVR = "svr"


def learn(
    robot: cli.RobotName,
    link_a: Side,
    link_b: Side,
    output: Annotated[
        Path | None,
        typer.Option("--output", "-o", help="By default ROBOT-LINK_A-LINK_B.json, if that is new."),
    ] = None,
    method: Method = Method.NETWORK,
    size: Annotated[
        str | None,
        typer.Option(help="Hidden widths, as in 48,18; or how many coefficients, or vectors."),
    ] = None,
    sobolev: Annotated[float, typer.Option(help="A network's weight on its gradient.")] = 0.0,
    samples: Annotated[int | None, typer.Option(help="Uniform postures to sample.")] = None,
    effort: Annotated[float, typer.Option(help="Multiplies the length of training.")] = 1.0,
    seed: int = 0,
    workers: Annotated[int | None, typer.Option(help="By default one for each core.")] = None,
    figure: Annotated[Path | None, typer.Option(help="Draw the fit, as a .png or .pdf.")] = None,
    floating_base: cli.FloatingBase = None,
    srdf: cli.Srdf = None,
    package_dirs: cli.PackageDirs = None,
) -> None:
    """Learn a conservative distance between two links, in the space of the 1 to 4 joints between
    them, and save it for the hybrid collision model."""
    opened = cli.open_robot(robot, floating_base, srdf, package_dirs)
    first, second = (
        [side] if side in opened.frames else side.split(",") for side in (link_a, link_b)
    )
    approximator = _approximator(method, size, sobolev, LinkPair(opened, first, second).size)
    check_training(approximator, effort)
    if output is None:
        output = Path(re.sub(r"[^\w-]", "_", f"{opened.name}-{link_a}-{link_b}")[:200] + ".json")
        if output.exists():
            raise sot.SotError(f"{output} exists. To replace it, name it with --output.")
    cli.check_writable(output)
    if figure:
        cli.check_figure(figure)

    with Progress(console=Console(stderr=True)) as bars:
        stages: dict[str, TaskID] = {}

        def report(stage: str, done: int, total: int) -> None:
            stages[stage] = stages[stage] if stage in stages else bars.add_task(stage)
            bars.update(stages[stage], completed=done, total=total)

        distance = JointSpaceDistance(
            opened, first, second, samples=samples, seed=seed, workers=workers, progress=report
        )
        field = approximate(distance, approximator, effort=effort, progress=report)
    field.save(output)
    quality = field.quality
    cli.say(
        f"{approximator!r} over {', '.join(field.joints)}; offset {field.offset:.4f} rad.\n"
        f"On {quality.postures} fresh postures: no collision read as free, "
        f"{100 * quality.lost_range:.2f}% of the range lost, RMSE {quality.rmse:.3f} rad.\n"
        f"Saved {output}."
    )
    if figure:
        cli.save_figure(_figure.draw(distance, field), figure)


def _approximator(method: Method, size: str | None, sobolev: float, joints: int) -> Approximator:
    try:
        sizes = [int(part) for part in size.split(",")] if size is not None else []
    except ValueError:
        raise sot.SotError(f"--size must be whole numbers with commas, not {size!r}.") from None
    if method is Method.NETWORK:
        return Network(*sizes or USUAL_WIDTHS[joints], sobolev=sobolev)
    if sobolev or len(sizes) > 1:
        raise sot.SotError(f"--method {method} takes one number for --size, and no --sobolev.")
    return (Fourier if method is Method.FOURIER else SupportVectors)(*sizes)
