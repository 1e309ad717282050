"""Flash, RAM, stack and instructions on a Cortex-M4F, and the error of floats in a closed loop.

tests/plugins/codegen holds short versions.
"""

import tempfile
from pathlib import Path

import numpy as np

import sot_codegen
from support import exports

CASES = [
    ("Solo's safety layer", exports.solo_layer, "single", 100_000),
    ("Solo's safety layer", exports.solo_layer, "double", 2_000),
    ("Panda's stack", exports.panda_stack, "single", 400),
    ("Panda's stack", exports.panda_stack, "double", 20),
    ("Panda's stack on capsules", lambda: exports.panda_stack("capsule"), "single", 400),
]

if __name__ == "__main__":
    for name, make, precision, tries in CASES:
        with tempfile.TemporaryDirectory() as folder:
            found = exports.on_cortex_m(make(), Path(folder), precision, tries)
        print(f"{name}, {precision}, {tries} postures: {found}", flush=True)
    for make, loop in exports.LOOPS.items():
        for precision in ("double", "single"):
            with tempfile.TemporaryDirectory() as folder:
                sot_codegen.export(controller := make(), folder, precision=precision)
                errors = loop(controller, sot_codegen.load(folder), 10_000)
            print(
                f"{make.__name__}, {precision}:",
                f"median {np.median(errors):.1e}, worst {errors.max():.1e}",
            )
    for name in ("panda", "ur5"):
        with tempfile.TemporaryDirectory() as folder:
            sot_codegen.export(stack := exports.pressing_stack(name), folder, precision="single")
            loaded = sot_codegen.load(folder)
        speeds, angles = np.transpose([exports.pressing_gaps(stack, loaded, k) for k in range(80)])
        print(
            f"{name} pressing, single, 80 runs: median {np.median(speeds):.3f} rad/s",
            f"and {np.median(angles):.1e} rad; {np.sum(speeds > 0.1)} over 0.1 rad/s,",
            f"{np.sum(angles > 0.02)} over 0.02 rad",
        )
