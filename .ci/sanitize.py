"""Part of `make check`: the tests that reach the kernels, under AddressSanitizer and UBSan."""

import os
import subprocess
import sys
import sysconfig
import venv
from pathlib import Path

ROOT = Path(__file__).resolve().parents[1]
HOME = ROOT / "build/sanitize"
TESTS = [
    "core/kernels",
    "core/plan",
    "core/solvers",
    "core/stack",
    "tasks",
    "constraints/test_joint_limits.py",
    "constraints/test_regions.py",
    "core/model/test_kinematics.py",
    "core/collision/test_shapes.py",
    "plugins/learned/test_kernels.py",
    "constraints/test_barriers.py",
    "core/safety/test_filter.py::test_the_input_is_the_optimum_of_eq_4",
    "plugins/ssat/test_ssat.py::test_derivatives_match_finite_differences",
    "core/collision/test_models.py::test_culling_never_hides_a_near_pair_whatever_moves",
    "constraints/test_avoidance.py::test_not_even_a_step_longer_than_the_influence_jumps_it",
]
IS_SANITIZED = (
    "import sot._native as n, sot_tasks._kernels as t, sot_constraints._kernels as c\n"
    "assert all(b'__asan_init' in open(m.__file__, 'rb').read() for m in (n, t, c))"
)


def runtime(name: str) -> str:
    return subprocess.check_output(["cc", f"-print-file-name={name}"], text=True).strip()


def main() -> None:
    # An environment that borrows this one's packages, but not its editable install.
    venv.create(HOME / "venv", symlinks=True)
    python = str(HOME / "venv/bin/python")
    site = Path(sysconfig.get_path("purelib", vars={"base": str(HOME / "venv")}))
    borrowed = [folder for folder in sys.path if folder.startswith(sys.prefix)]
    (site / "borrowed.pth").write_text("\n".join(borrowed))
    tools = os.environ | {"PATH": f"{Path(sys.executable).parent}:{os.environ['PATH']}"}
    install = [python, "-m", "pip", "install", "-q", "--no-deps", "--no-build-isolation"]
    settings = [f"-Cbuild-dir={HOME / 'cmake'}", "-Ccmake.define.SOT_SANITIZE=ON"]
    subprocess.run([*install, "--ignore-installed", *settings, str(ROOT)], env=tools, check=True)

    sanitized = os.environ | {
        # libstdc++ too, or the sanitizer cannot intercept C++ exceptions.
        "LD_PRELOAD": f"{runtime('libasan.so')}:{runtime('libstdc++.so')}",
        # Python never frees everything, and Pinocchio mixes its allocators.
        "ASAN_OPTIONS": "detect_leaks=0:alloc_dealloc_mismatch=0",
        "PYTHONMALLOC": "malloc",
    }
    subprocess.run([python, "-P", "-c", IS_SANITIZED], env=sanitized, check=True)
    tests = [str(ROOT / "tests" / name) for name in TESTS]
    command = [python, "-P", "-m", "pytest", "-q", "-n2", "--capture=sys", "--sweep", "0.3", *tests]
    sys.exit(subprocess.run(command, env=sanitized, check=False).returncode)


if __name__ == "__main__":
    main()
