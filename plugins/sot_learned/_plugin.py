from collections.abc import Callable

import sot
from sot_learned import HybridModel, _command


@sot.plugins.hook
def sot_collision_models() -> dict[str, type[HybridModel]]:
    return {"hybrid": HybridModel}


@sot.plugins.hook
def sot_commands() -> dict[str, Callable[..., None]]:
    return {"learn": _command.learn}
