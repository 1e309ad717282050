"""`sot plot`, `sot replay`, `sot film` and `sot convert`."""

import math
from pathlib import Path
from typing import Annotated, TypeAlias

import typer

from sot import SotError, checks, cli

Source: TypeAlias = Annotated[Path, typer.Argument(metavar="FILE.mcap")]
Start: TypeAlias = Annotated[float, typer.Option(help="In s of the run.")]
End: TypeAlias = Annotated[float, typer.Option(help="In s of the run.", show_default=False)]


def plot(
    file: Source,
    output: Annotated[
        Path | None, typer.Option("--output", "-o", help="By default a PNG beside it.")
    ] = None,
    column: Annotated[
        list[str] | None, typer.Option(help="A column or group, in place of the usual panels.")
    ] = None,
    start: Start = 0.0,
    end: End = math.inf,
) -> None:
    """Draw a recording's joints, commands, errors, distances and tick times."""
    from sot_monitor._recording.plot import draw

    output = output or file.parent / f"{file.stem}.png"
    cli.check_figure(output)
    cli.save_figure(draw(file, column or (), start, end), output)


def replay(
    file: Source,
    speed: float = 1.0,
    port: cli.Port = 8080,
    duration: cli.Duration = None,
    start: Start = 0.0,
    end: End = math.inf,
) -> None:
    """Play a recording in the browser. It needs neither the robot's files nor its plugins."""
    from sot_monitor._page import replay

    replay.replay(
        file,
        checks.whole(port, "--port", 0, 64_000),
        checks.number(speed, "--speed", minimum=0.01),
        math.inf if duration is None else duration,
        (start, end),
    )


def film(
    file: Source,
    output: Annotated[Path, typer.Argument(metavar="OUT.gif")],
    azimuth: Annotated[float, typer.Option(help="Of the camera, from +x, in degrees.")] = -50.0,
    start: Start = 0.0,
    end: End = math.inf,
) -> None:
    """Draw a recording as a short animation. It needs no screen."""
    checks.extra("PIL", "plot", "A film")
    from sot_monitor._recording.film import shoot

    if output.suffix.lower() != ".gif":
        raise SotError(f"The output must end in .gif, and {output} does not.")
    cli.check_writable(output)
    with cli.saving(output) as draft:
        shoot(file, draft, math.radians(checks.number(azimuth, "--azimuth")), start, end)


def convert(
    file: Source,
    output: Annotated[Path, typer.Argument(metavar="OUT.csv|OUT.npz")],
    start: Start = 0.0,
    end: End = math.inf,
) -> None:
    """Export a recording as a table, or as NumPy arrays."""
    from sot_monitor._recording import tables

    write = {".csv": tables.write_csv, ".npz": tables.write_npz}.get(output.suffix.lower())
    if not write:
        raise SotError(f"The output must end in .csv or .npz, and {output} does not.")
    cli.check_writable(output)
    with cli.saving(output) as draft:
        write(file, draft, start, end)
