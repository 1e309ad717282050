"""Programs written for the release, and files that it stored, give what they gave then."""

import pytest

import sot
from release import programs, stored
from release.observed import differences, digest, pinned, plain, sot_command

# These take a stack through levels that it cannot meet. There the release's commands came from a
# damping for a robot of 2 m, towards zero, which stuck and rattled. So the path may differ a
# little, and the speed of a single tick more. Every status, name and shape must be the same.
CORRECTED = {
    "a_stack_changes_while_it_runs",
    "a_stack_avoids_a_ball",
    "a_stack_commands_accelerations",
    "a_users_task_and_layer",
    "the_blueprint_of_a_stack",
    "the_blueprint_of_a_stack_of_accelerations",
    "a_humanoid_reaches",
    "run file",
    "run file with every table",
}


def slack_for(name):
    return lambda where: (
        (name in CORRECTED) * (0.6 if "['v']" in where else 0.15 if "distance" in where else 0.1)
    )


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
    was, now = pinned("programs")[name], plain(programs.ALL[name]())
    assert list(differences(was, now, slack=slack_for(name))) == []


@pytest.mark.parametrize(
    "name", ["a_humanoid_reaches", "a_stack_commands_accelerations", "run file"]
)
def test_an_explicit_damping_keeps_its_meaning(name, monkeypatch):
    monkeypatch.setitem(sot.Stack.__init__.__kwdefaults__, "damping", 2.0)
    was, run = (pinned("programs") | pinned("stored"))[name], (programs.ALL | stored.ALL)[name]
    assert list(differences(was, plain(run()))) == []


@pytest.mark.parametrize("name", pinned("stored"))
def test_a_stored_file_opens_whole(name):
    was, now = pinned("stored")[name], plain(stored.ALL[name]())
    assert list(differences(was, now, slack=slack_for(name))) == []


def test_save_still_writes_what_scripts_read():
    assert sot_command(*stored.REACH, "--save", "a.npz")[0] == 0
    was, now = pinned("stored")["saved run"], plain(stored.saved_run("a.npz"))
    assert list(differences(was, now, slack=lambda where: 0.03)) == []  # it arrives a little sooner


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
