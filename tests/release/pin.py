"""Writes what these tests hold today's code to. It takes the release's own interpreter:

    cd tests && RELEASE/.venv/bin/python -m release.pin RELEASE

where RELEASE is a checkout of commit 24a7014.
"""

import contextlib
import json
import os
import re
import shutil
import subprocess
import sys
import tempfile
from pathlib import Path

import sot
from release import headers, programs, stored, surface
from release.observed import PINNED, plain

COMMIT = "24a7014"


def write(name, entries):
    """One entry a line."""
    lines = (json.dumps({key: entries[key]}, ensure_ascii=False)[1:-1] for key in entries)
    (PINNED / f"{name}.json").write_text("{\n" + ",\n".join(lines) + "\n}\n", encoding="utf-8")


def in_new_folder(function):
    with tempfile.TemporaryDirectory() as folder, contextlib.chdir(folder):
        return plain(function())


def freeze_manual(checkout):
    for page in [checkout / "README.md", *checkout.glob("docs/**/*.md")]:
        text = page.read_text(encoding="utf-8")
        if blocks := re.findall(r"(?ms)^```(?:python|toml|sh|c)\n.*?^```\n", text):
            (frozen := PINNED / page.relative_to(checkout)).parent.mkdir(
                exist_ok=True, parents=True
            )
            frozen.write_text("\n".join(blocks), encoding="utf-8")
    for name in git(checkout, "ls-files", "examples").splitlines():
        (PINNED / name).parent.mkdir(exist_ok=True, parents=True)
        shutil.copy(checkout / name, PINNED / name)


def git(checkout, *arguments):
    return subprocess.check_output(["git", *arguments], cwd=checkout, text=True)


def main(checkout):
    if not git(checkout, "rev-parse", "HEAD").startswith(COMMIT):
        sys.exit(f"{checkout} is not at commit {COMMIT}.")
    if not Path(sot.__file__).is_relative_to(checkout):
        sys.exit(f"This interpreter has {sot.__file__}, which is not the release's.")
    freeze_manual(checkout)
    whole = surface.describe(surface.public_modules())
    assert surface.expand(surface.compact(whole)) == whole
    write("surface", surface.compact(whole))
    write("headers", headers.describe(sot.blueprint.CORE_KERNELS))
    with tempfile.TemporaryDirectory() as cache:
        os.environ |= {"SOT_CACHE_DIR": cache, "CFLAGS": "-O0"}
        in_new_folder(stored.make_samples)
        for name, functions in (("programs", programs.ALL), ("stored", stored.ALL)):
            write(name, {key: in_new_folder(function) for key, function in functions.items()})


if __name__ == "__main__":
    main(Path(sys.argv[1]).resolve())
