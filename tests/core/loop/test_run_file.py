import shutil
import sys

import pytest

import sot
from sot._loop import run_file
from support.robots import SAMPLES, pose_of

TEXT = (SAMPLES / "run-1.toml").read_text(encoding="utf-8")


@pytest.fixture
def saved(tmp_path):
    def save(text, encoding="utf-8"):
        folder = shutil.copytree(SAMPLES, tmp_path / "a földer", dirs_exist_ok=True)
        (folder / "run.toml").write_bytes(text.encode(encoding))
        return folder / "run.toml"

    return save


@pytest.mark.parametrize(
    ("encoding", "end"), [("utf-8", "\n"), ("utf-8-sig", "\r\n"), ("utf-16", "\r\n")]
)
def test_a_file_of_version_1_runs_however_it_was_saved(encoding, end, saved):
    stack, driver, loop = run_file.load(saved(TEXT.replace("\n", end), encoding))
    assert loop.run().ticks == 400
    assert stack.levels[0][1].name == "répos"
    assert stack.limits.velocity[0] == 0.625
    assert driver.sense().q[0] == pytest.approx(
        (0.75 + 0.25 * stack.robot.home[0]) / 1.25, abs=1e-3
    )


def test_an_accent_may_be_a_character_of_its_own(saved):
    assert run_file.load(saved(TEXT.replace("é", "e\u0301"))).loop.run().ticks == 400


def test_the_example_reaches_its_target_in_physics():
    stack, driver, loop = run_file.load(SAMPLES.parents[1] / "examples/panda.toml")
    assert loop.run().troubled_ticks == 0
    assert pose_of(stack.robot, driver.sense().q, "panda_hand").translation == pytest.approx(
        [0.4, 0.3, 0.4], abs=0.01
    )


@pytest.mark.parametrize(
    ("old", "new", "message"),
    [
        ("target =", "traget =", r"\[\[task\]\] 1: .*'traget'.*target"),
        ("[stack]", "[stak]", "'stak'.*stack"),
        ("[[constraint]]", "[constraint]", "list of tables"),
        ('"velocity_limits"', '"velocity_limit"', r"\[\[constraint\]\] 1: .*velocity_limits"),
        ('"kinematic"', "\"__import__('os').getcwd()\"", r"\[driver\]: .*__import__"),
        ('joint = "épaule"\n', "", "'joint' is missing"),
        ("dt = 0.01", "dt = 0,01", "line 27"),
        ("dt = 0.01", 'dt = "fast"', r"\[driver\]: dt"),
        ("dt = 0.01", "enable = true", "'enable'"),
        ("level = 0", "level = 5", r"\[\[task\]\] 2: level"),
        ("transition_time = 0.25", 'joint_limits = "false"', "without quotes"),
        ("duration", "watchers", r"\[run\]: .*'watchers'"),
        ("version = 1", "version = 2", "version 2"),
        ("0.75", "[" * 20 + "]" * 20, "nested deeper"),
        ("0.75", "[" * 5000, "nested deeper"),
        ("[run]", "#" * 2**20, "1 MiB"),
    ],
    ids=lambda value: value[:20],
)
def test_a_mistake_is_named_with_its_table_or_line(old, new, message, saved):
    with pytest.raises(sot.SotError, match=message):
        run_file.load(saved(TEXT.replace(old, new)))


def test_the_command_runs_a_simulator_and_never_hardware_unasked(saved, sot_command):
    code, output = sot_command("run", saved(TEXT), "--duration", 0.5)
    assert (code, "50 ticks" in output) == (0, True)
    code, output = sot_command("run", saved(TEXT.replace('"kinematic"', '"mc-udp"')))
    assert (code, "add --enable" in output) == (1, True)


REACH_DOWN = """
robot.plugin = "panda"
task = [{plugin = "position", frame = "panda_hand", target = [0.45, 0, 0.3]}, {plugin = "posture"}]
run.duration = 1.5
"""
FILTER = """
filter.command = "velocity"
barrier = [{plugin = "floor_barrier", frames = ["panda_hand"], height = 0.45}]
driver.plugin = "kinematic"
"""
LAYER = """
driver = {plugin = "mujoco", mode = "torque"}
pd = {stiffness = 50, damping = 10}
run.max_error = 3
[[layer]]
plugin = "safety_torque"
model = "stpbv"
spring = {threshold = 0.03, stiffness = 20000, damping = 100}
obstacles = [{box = [0.4, 0.6, 0.1], pose = [0.5, 0, 0.28]}]
"""


@pytest.mark.parametrize(("text", "start"), [(FILTER, "barrier ="), (LAYER, "[[layer]]")])
def test_a_filter_or_a_layer_stops_a_hand_that_would_go_down(text, start, saved):
    kept = text.partition(start)[0] + 'driver.plugin = "kinematic"' * (text is FILTER)
    for each, is_stopped in ((text, True), (kept, False)):
        stack, driver, loop = run_file.load(saved(REACH_DOWN + each))
        loop.run()
        assert (
            pose_of(stack.robot, driver.sense().q, "panda_hand").translation[2] > 0.39
        ) == is_stopped


def test_a_drivers_paths_start_at_the_files_folder(saved):
    text = f"""robot.plugin = "solo12"
    driver = {{plugin = "odri", python = '{sys.executable}', config = "solo.yaml"}}"""
    with pytest.raises(
        sot.SotError, match=r"\[driver\]: config: .*földer/solo.yaml does not exist"
    ):
        run_file.load(path := saved(text))
    path.with_name("solo.yaml").touch()
    assert str(run_file.load(path).driver._config) == str(path.with_name("solo.yaml"))
