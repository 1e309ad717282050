"""Programs written for the release, and files that it stored, give what they gave then."""

import pytest

from release import programs, stored
from release.observed import differences, digest, pinned, plain, sot_command


@pytest.fixture(autouse=True)
def in_new_folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    monkeypatch.setenv("CFLAGS", "-O0")


@pytest.mark.parametrize(
    "name",
    [
        pytest.param(name, marks=[pytest.mark.tools] if name.startswith("an_export") else [])
        for name in pinned("programs")
    ],
)
def test_a_program_sees_what_it_saw(name):
    assert list(differences(pinned("programs")[name], plain(programs.ALL[name]()))) == []


@pytest.mark.parametrize("name", pinned("stored"))
def test_a_stored_file_opens_whole(name):
    assert list(differences(pinned("stored")[name], plain(stored.ALL[name]()))) == []


def test_save_still_writes_what_scripts_read():
    assert sot_command(*stored.REACH, "--save", "a.npz")[0] == 0
    assert list(differences(pinned("stored")["saved run"], plain(stored.saved_run("a.npz")))) == []


@pytest.mark.parametrize(
    ("now", "is_different"),
    [
        ({"q": [1.0, 2.0], "status": "ok"}, False),
        ({"q": [1.0, 2.0 + 1e-9], "status": "ok", "more": 1}, False),
        ({"q": [1.0, 2.0001], "status": "ok"}, True),
        ({"q": [1.0, float("nan")], "status": "ok"}, True),
        ({"q": [1.0, 2.0, 3.0], "status": "ok"}, True),
        ({"q": [1.0, 2.0], "status": "late"}, True),
        ({"q": [1.0, 2.0]}, True),
        (None, True),
    ],
)
def test_the_comparison_can_fail(now, is_different):
    assert any(differences({"q": [1.0, 2.0], "status": "ok"}, plain(now))) == is_different


@pytest.mark.parametrize("now", [[1, 2, 3.01], [2, 1, 3], [-1, -2, -3], [[1, 2, 3]]])
def test_a_digest_tells_arrays_apart(now):
    assert any(differences(plain(digest([1, 2, 3])), plain(digest(now))))
