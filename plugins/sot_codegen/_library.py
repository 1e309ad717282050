"""Compiling an export, and calling it."""

import ctypes
import os
import platform
import shlex
import shutil
import subprocess
import tempfile
from collections.abc import Mapping
from pathlib import Path
from typing import Any

import numpy as np

import sot
from sot import checks
from sot.checks import Array
from sot_codegen._writing.library import CODES

# For the machine at hand: the kernels' small helpers must be inlined across files.
_FAST = [
    "-O3",
    "-flto",
    "-fno-math-errno",
    "-fno-trapping-math",
    "-ffp-contract=fast",
    "-DSOT_USE_VECTORS",
]
_FAST_IN_GCC = ["-fno-tree-loop-vectorize", "-funroll-loops", "--param=max-unroll-times=2"]
_NATIVE = ["-march=native"] * (platform.machine() in ("x86_64", "AMD64"))
_HELPERS = """\
#include <stddef.h>
#include "{0}_controller.h"
size_t {0}_loaded_size(void) {{ return sizeof({0}_controller); }}
int {0}_loaded_report({0}_controller *c, int (*ask)({0}_controller *, int, {0}_real *, {0}_real *),
                      int count, double *notes)
{{
    int index, found = 0;
    for (index = 0; index < count; index++) {{
        {0}_real first, second;
        double *note = notes + 4 * found;
        note[1] = ask(c, index, &first, &second);
        note[0] = index, note[2] = first, note[3] = second;
        found += note[1] != 0;
    }}
    return found;
}}
"""
_REASONS = dict(CODES.values())


def compile_export(folder: Path, manifest: Mapping[str, Any]) -> ctypes.CDLL:
    """Nothing is written to the folder. `CC` and `CFLAGS` replace the compiler and its flags."""
    compiler, flags = (shlex.split(os.environ.get(name, "")) for name in ("CC", "CFLAGS"))
    compiler = compiler or ["cc"]
    if not shutil.which(compiler[0]):
        raise sot.SotError(
            f"Loading an export needs a C compiler, and {compiler[0]!r} was not found. Set CC."
        )
    if not flags:
        version = subprocess.run([*compiler, "--version"], capture_output=True, check=False).stdout
        flags = _FAST + _NATIVE + _FAST_IN_GCC * (b"Free Software Foundation" in version)
    with tempfile.TemporaryDirectory() as name:
        size, built = Path(name) / "size.c", Path(name) / "export.so"
        size.write_text(_HELPERS.format(manifest["prefix"]))
        sources = [str(folder.absolute() / source) for source in manifest["sources"]]
        options = [
            *flags,
            "-shared",
            "-fPIC",
            "-fno-semantic-interposition",
            f"-I{folder.absolute()}",
        ]
        command = [*compiler, *options, "-o", str(built), str(size), *sources, "-lm"]
        result = subprocess.run(
            command, capture_output=True, text=True, errors="replace", check=False
        )
        if result.returncode:
            raise sot.SotError(f"The export in {folder} does not compile:\n{result.stderr[:2000]}")
        try:
            return ctypes.PyDLL(str(built))  # it keeps the GIL, which is quicker than letting go
        except OSError as error:
            raise sot.SotError(f"The export in {folder} does not load: {error}") from None


class Controller:
    """One controller's struct, and buffers for its step."""

    def __init__(self, library: ctypes.CDLL, manifest: Mapping[str, Any]) -> None:
        self._library, self._prefix = library, manifest["prefix"]
        self.real: Any = ctypes.c_float if manifest["precision"] == "single" else ctypes.c_double
        self.function("loaded_size").restype = ctypes.c_size_t
        self._struct = np.zeros(self.function("loaded_size")() // 8 + 1)
        self.address = ctypes.c_void_p(self._struct.ctypes.data)
        self.settings = self._struct.view(self.real)
        self._ports = manifest["inputs"]
        self.inputs, self.outputs = (
            [np.zeros(() if size is None else size, self.real) for _, size in manifest[side]]
            for side in ("inputs", "outputs")
        )
        self._arguments = [
            self.real.from_buffer(array.data)
            if array.ndim == 0
            else ctypes.c_void_p(array.ctypes.data)
            for array in self.inputs + self.outputs
        ]
        self._step, self._report = self.function("step"), self.function("loaded_report")
        self._notes, self._notes_address = np.empty((0, 4)), ctypes.c_void_p()
        self.init()

    def function(self, name: str) -> Any:
        return getattr(self._library, f"{self._prefix}_{name}")

    def init(self) -> None:
        if self.function("init")(self.address):
            raise sot.SotError("The export cannot be set up: a kernel does not fit its arguments.")

    def step(self, *given: Any) -> int:
        """Returns the code, and leaves `outputs`. Raises for a negative one."""
        for index, (array, value) in enumerate(zip(self.inputs, given, strict=True)):
            is_plain = (
                isinstance(value, np.ndarray)
                and value.shape == array.shape
                and value.dtype.kind == "f"
            )
            if not is_plain and (array.ndim or type(value) is not float):
                value = checks.reals(value, array.shape, self._ports[index][0])
            array[...] = value
        code: int = self._step(self.address, *self._arguments)
        if code < 0:
            raise sot.SotError(f"The export refused its input: {_REASONS.get(code, code)}.")
        return code

    def report(self, name: str, count: int) -> Array:
        """The index, the flags and the two numbers of each row or joint that has any flag."""
        if len(self._notes) < count:
            self._notes = np.empty((count, 4))
            self._notes_address = ctypes.c_void_p(self._notes.ctypes.data)
        found = self._report(self.address, self.function(name), count, self._notes_address)
        return self._notes[:found].copy()
