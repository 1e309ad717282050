"""Part of `make check`: each way of installing works, with no extras, in the checkout and out."""

import subprocess
import sys
import tempfile
import venv
from pathlib import Path

ROOT = Path(__file__).resolve().parents[1]
URDF = ROOT / "tests/samples/arm.urdf"
USE_IT = """
import pathlib, sys, sot, sot_constraints, sot_learned, sot_robots

assert sot.solve_ik(sot.Robot.from_urdf(sys.argv[1]), "pince", (0.3, 0.2, 0.1)).converged
assert sot._native.__file__.startswith(sys.prefix)
assert not sot.plugins.failures()
assert sot.Recording(pathlib.Path(sys.argv[1]).with_name("recording-1.mcap")).reason
assert list(pathlib.Path(sot_learned.__file__).parent.glob("shipped/*.json"))
try:
    sot_robots.load("talos")
except sot.SotError as error:
    assert "pip install" in str(error)
else:
    sys.exit("Talos loaded without its extra.")
"""


def run(*command: object, cwd: Path) -> None:
    subprocess.run(list(map(str, command)), cwd=cwd, check=True, stdout=subprocess.DEVNULL)


def main() -> None:
    with tempfile.TemporaryDirectory() as name:
        outside = Path(name)
        run(sys.executable, "-m", "build", "--outdir", outside / "dist", ROOT, cwd=outside)
        venv.create(outside / "venv", with_pip=True)
        tools = outside / "venv/bin"
        ways = {
            "wheel": next((outside / "dist").glob("*.whl")),
            "sdist": next((outside / "dist").glob("*.tar.gz")),
            "folder": ROOT,
            "git URL": f"git+{ROOT.as_uri()}",
        }
        for way, source in ways.items():
            run(tools / "pip", "install", "-q", source, cwd=outside)
            for folder in (outside, ROOT):
                run(tools / "python", "-c", USE_IT, URDF, cwd=folder)
            run(tools / "sot", "reach", URDF, "pince", 0.3, 0.2, 0.1, cwd=outside)
            run(
                tools / "sot",
                "export",
                URDF,
                way,
                "--model",
                "none",
                "--frame",
                "pince",
                cwd=outside,
            )
            run(tools / "pip", "uninstall", "-qy", "stack-of-tasks", cwd=outside)
            print(f"{way}: works", flush=True)


if __name__ == "__main__":
    main()
