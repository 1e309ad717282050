from collections.abc import Callable
from pathlib import Path

import sot
from sot_codegen import _command, export


@sot.plugins.hook
def sot_exporters() -> dict[str, Callable[..., Path]]:
    return {"c": export}


@sot.plugins.hook
def sot_commands() -> dict[str, Callable[..., None]]:
    return {"export": _command.export}
