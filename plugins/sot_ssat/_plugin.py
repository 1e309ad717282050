import sot
from sot_ssat import BoxBarrier, SsatModel


@sot.plugins.hook
def sot_collision_models() -> dict[str, type[SsatModel]]:
    return {"ssat": SsatModel}


@sot.plugins.hook
def sot_constraints() -> dict[str, type[BoxBarrier]]:
    return {"box_barrier": BoxBarrier}
