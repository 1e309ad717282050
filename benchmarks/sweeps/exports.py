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
