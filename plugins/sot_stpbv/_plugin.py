import sot
from sot_stpbv import StpBvModel


@sot.plugins.hook
def sot_collision_models() -> dict[str, type[StpBvModel]]:
    return {"stpbv": StpBvModel}
