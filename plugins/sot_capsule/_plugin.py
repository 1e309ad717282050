import sot
from sot_capsule import CapsuleModel


@sot.plugins.hook
def sot_collision_models() -> dict[str, type[CapsuleModel]]:
    return {"capsule": CapsuleModel}
