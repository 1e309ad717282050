from collections.abc import Callable

import sot
from sot_monitor import _commands
from sot_monitor._live.monitor import LoopMonitor


@sot.plugins.hook
def sot_watchers() -> dict[str, type[LoopMonitor]]:
    return {"monitor": LoopMonitor}


@sot.plugins.hook
def sot_commands() -> dict[str, Callable[..., None]]:
    commands = _commands.convert, _commands.film, _commands.plot, _commands.replay
    return {command.__name__: command for command in commands}
