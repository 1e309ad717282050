from pathlib import Path

import sot
from sot_capsule import CapsuleModel, _kernels


@sot.plugins.hook
def sot_collision_models() -> dict[str, type[CapsuleModel]]:
    return {"capsule": CapsuleModel}


@sot.plugins.hook
def sot_kernels() -> dict[str, sot.KernelSource]:
    return sot.KernelSource.of(Path(__file__).with_name("kernel"), sot_capsule=_kernels.capsule)
