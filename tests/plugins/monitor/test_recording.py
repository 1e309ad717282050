import csv
import io
import json
import os
import pickle
import re
import signal
import subprocess
import sys
import time
from types import SimpleNamespace

import numpy as np
import pinocchio as pin
import pytest
from mcap import writer as mcap
from mcap.reader import make_reader
from mcap_ros2.decoder import DecoderFactory

import sot
import sot_robots
from sot_constraints import FloorBarrier
from sot_monitor._live.meshes import visual_of
from sot_monitor._recording import recording, writer
from sot_monitor._recording.reader import Reader
from sot_monitor._recording.visual import VisualModel
from sot_robots.drivers import Kinematic, Mujoco
from sot_tasks import PostureTask
from support.browser import eventually
from support.robots import HAND, LIMIT, SAMPLES, chain_urdf, every_joint_kind, pose_of, stack_of
from support.seeing import ODD, Scene
from support.solo import stand_and_layer

SAMPLE = SAMPLES / "recording-1.mcap"


@pytest.fixture(scope="module")
def run(tmp_path_factory):
    """In physics, while tasks and obstacles come, move and go. It ends in an error."""
    robot, path = sot_robots.load("panda"), tmp_path_factory.mktemp("a földer") / "my run.mcap"
    scene, ticks, truths = Scene(robot), [], []
    box = sot.Obstacle(sot.Shape.box((0.1, 0.1, 0.1)), (0.3, -0.2, 0.5), name="self")
    safety = sot.SafetyFilter(robot, [FloorBarrier([HAND], name="floor")], dt=0.005)

    def script():
        yield 0.2
        scene.stack.remove(scene.posture)
        scene.avoidance.add(box)
        yield 0.2
        scene.ball.move((0.5, 0.25, 0.55))
        scene.avoidance.remove(box)
        yield 0.1
        scene.ball.move(pose_of(robot, ticks[-1].reading.q, HAND))
        yield 0.02
        raise ValueError("the end")

    def note(tick):
        model = scene.avoidance.model
        found = model.evaluate(tick.reading.q).distances[len(model.self_pairs) :]
        to_ball = found[[each is scene.ball for _, each in model.obstacle_pairs]].min()
        ticks.append(tick)
        truths.append((to_ball, *scene.stack.error(scene.hand)))

    path.write_bytes(b"an earlier run")
    driver = Mujoco(robot, 0.005, imu=HAND, force_sensors={"wrist": HAND})
    with pytest.raises(sot.Stopped):
        options = {"sequence": script(), "watchers": [note], "record": path}
        sot.run(scene.stack, driver, after=[safety], **options)
    return SimpleNamespace(path=path, ticks=ticks, truths=np.array(truths), robot=robot)


def test_it_holds_every_tick_bit_for_bit(run):
    found, ticks = sot.Recording(run.path, end=run.ticks[-1].time), run.ticks
    assert found.numbers.tolist() == list(range(len(ticks)))
    for name, values in {
        "time": [t.time for t in ticks],
        "tick_time": [t.work for t in ticks],
        "q": [t.reading.q for t in ticks],
        "v": [t.reading.v for t in ticks],
        "torque": [t.reading.torque for t in ticks],
        "imu/rotation": [t.reading.imu.rotation.ravel() for t in ticks],
        "force/wrist": [t.reading.forces["wrist"] for t in ticks],
        "command_position": [t.command.position for t in ticks],
        "command_velocity": [t.command.velocity for t in ticks],
        "error/hand": run.truths[:, 1:],
    }.items():
        assert np.array_equal(found[name], values), name
    assert found.status == [t.status for t in ticks]
    assert found.status[-1] != "ok"
    assert (found.reason, found.message) == ("error", "ValueError: the end")
    assert "command_torque" not in found
    assert run.path.with_name("my run.old1.mcap").read_bytes() == b"an earlier run"


def test_distances_are_those_of_the_measured_posture(run):
    found = sot.Recording(run.path, end=run.ticks[-1].time)
    apart = run.truths[:, 0] > 0
    np.testing.assert_allclose(
        found["distance/ball"][apart], np.minimum(run.truths[apart, 0], 0.2), atol=1e-6
    )
    assert found["distance/ball"][-1] < 0
    assert found.nearest[-1].endswith("/ ball")
    near = apart & (found["distance/ball"] < 0.2)
    closest, centres = found["closest/ball"][near], found["obstacle/ball"][near][:, [3, 7, 11]]
    assert near.sum() > 50
    gaps = np.linalg.norm(closest[:, 1:4] - centres, axis=1) - 0.05
    np.testing.assert_allclose(gaps, closest[:, 0], atol=1e-4)
    height = pose_of(run.robot, found["q"][0], HAND).translation[2]
    assert found["clearance/floor"][0] == pytest.approx(height, abs=0.011)


@pytest.mark.parametrize(
    "name", ["capsule", "convex", pytest.param("hybrid", marks=pytest.mark.tools), "ssat"]
)
def test_every_model_can_be_sent_to_a_worker(name, ur5):
    model = stand_and_layer()[1].model if name == "hybrid" else sot.collision_model(ur5, name)
    before = model.evaluate(model.robot.home).distances
    copy = pickle.loads(pickle.dumps(model))
    np.testing.assert_allclose(copy.evaluate(model.robot.home).distances, before, atol=1e-7)


def test_columns_come_and_go_with_tasks_and_obstacles(run):
    found = sot.Recording(run.path)
    assert np.flatnonzero(np.isfinite(found[f"error/{ODD}"][:, 0])).tolist() == [*range(40)]
    assert np.flatnonzero(np.isfinite(found["distance/self #2"])).tolist() == [*range(40, 80)]
    part = sot.Recording(run.path, ["error"], start=0.3, end=0.4)
    assert (list(part), len(part["time"])) == (["time", "error/hand"], 21)
    with pytest.raises(sot.SotError, match="Did you mean 'error/hand'"):
        part["error/hnd"]


def test_an_independent_decoder_of_ros_2_messages_reads_it(run):
    with run.path.open("rb") as file:
        reader = make_reader(file, validate_crcs=True, decoder_factories=[DecoderFactory()])
        assert reader.get_summary().chunk_indexes
        messages = [each.decoded_message for each in reader.iter_decoded_messages(["/sot/tick"])]
    for message, tick, truth in zip(messages[:-1], run.ticks, run.truths, strict=True):
        signals = {each.name: each.values for each in message.signals}
        assert (message.time, message.status) == (tick.time, tick.status)
        assert (message.q, message.command_torque) == (tick.reading.q.tolist(), [])
        assert signals["error/hand"] == truth[1:].tolist()


def test_the_visual_model_moves_as_the_robot_does(run):
    sample = list(reader := Reader(run.path))[-1]
    data = sot.State(run.robot, sample.column("q")).data
    poses = reader.visual.poses(sample.column("q"))
    np.testing.assert_allclose(poses[:, :3], [p.translation for p in data.oMi], atol=1e-12)
    assert len(reader.visual.meshes) == run.robot.geometry.ngeoms


def mimicking(folder):
    follows = LIMIT + '<mimic joint="j0" multiplier="-2" offset="0.3"/>'
    text = chain_urdf(("revolute", LIMIT), ("revolute", follows), ("prismatic", follows))
    (path := folder / "a.urdf").write_text(text)
    return sot.Robot(pin.buildModelFromUrdf(str(path), mimic=True))


@pytest.mark.parametrize("make", [lambda _: every_joint_kind(), mimicking])
def test_every_kind_of_joint_is_drawn_where_pinocchio_has_it(make, tmp_path):
    robot = make(tmp_path)
    visual = VisualModel.from_json(json.loads(json.dumps(visual_of(robot, ()).to_json())))
    q, data = robot.random_configuration(0), robot.model.createData()
    pin.forwardKinematics(robot.model, data, q)
    for pose, expected in zip(visual.poses(q), data.oMi, strict=True):
        np.testing.assert_allclose(pin.XYZQUATToSE3(pose), expected, atol=1e-12)


def test_csv_and_npz_hold_the_same(run, sot_command, tmp_path):
    for name in ("run.csv", "run.npz"):
        assert sot_command("convert", run.path, tmp_path / name)[0] == 0
    with (tmp_path / "run.csv").open(encoding="utf-8", newline="") as file:
        rows = list(csv.DictReader(file))
    assert [float(row["q/panda_joint2"]) for row in rows[:-1]] == [
        t.reading.q[1] for t in run.ticks
    ]
    assert [bool(row[f"error/{ODD}/0"]) for row in rows[39:41]] == [True, False]
    with np.load(tmp_path / "run.npz") as arrays:
        assert np.array_equal(arrays["error/hand"][:-1], run.truths[:, 1:])
        assert arrays["status_texts"][arrays["status"]].tolist() == [r["status"] for r in rows]


def rewritten(source, path, change=lambda sample: sample):
    samples = list(reader := Reader(source))
    out = writer.Writer(path, reader.visual)
    for sample in samples:
        out.write(change(sample))
        out.flush_if_due()
    out.finish("duration", "")
    return samples


def test_no_cell_is_a_formula(sot_command, tmp_path):
    rewritten(SAMPLE, tmp_path / "a.mcap", lambda f: f._replace(status="=1+1", nearest=" @x"))
    sot_command("convert", tmp_path / "a.mcap", tmp_path / "a.csv")
    assert (tmp_path / "a.csv").read_text(encoding="utf-8").endswith(",'=1+1,' @x\n")


def test_a_long_run_goes_on_in_files_that_each_stand_alone(tmp_path, monkeypatch):
    monkeypatch.setattr(writer, "FLUSH_PERIOD", 0)
    monkeypatch.setattr(writer, "_PART_FLUSHES", 9)
    samples = rewritten(SAMPLE, tmp_path / "a.mcap")
    parts = [sot.Recording(tmp_path / f"a{tag}.mcap") for tag in ("", ".part2", ".part3")]
    assert np.concatenate([p.numbers for p in parts]).tolist() == [f.number for f in samples]
    assert (parts[0].reason, parts[0].message) == ("continued", "a.part2.mcap")


def test_it_plots(run, sot_command):
    from matplotlib.image import imread

    assert sot_command("plot", run.path)[0] == 0
    pixels = imread(run.path.with_suffix(".png"))
    assert (np.ptp(pixels[:, :, :3], axis=2) > 0.3).mean() > 0.005
    assert sot_command("film", run.path, run.path.with_suffix(".gif"), "--end", 0.01)[0] == 0
    red, _, blue = np.moveaxis(imread(run.path.with_suffix(".gif"))[:, :, :3].astype(int), 2, 0)
    assert min((red > blue + 80).sum(), (blue > red + 15).sum()) > 100  # the ball, and the robot
    code, text = sot_command("plot", run.path, "--column", "tick_tim")
    assert (code, "Did you mean 'tick_time'" in text) == (1, True)


def test_a_recording_of_version_1_opens_whole():
    found = sot.Recording(SAMPLE)
    assert (found.robot_name, found.q_names, found.reason) == ("arm", ["slide"], "duration")
    np.testing.assert_allclose(found["q"][:, 0], 0.2 * (1 - 0.95 ** np.arange(20)), atol=1e-12)
    np.testing.assert_allclose(found["distance/box"], 0.18 - found["q"][:, 0], atol=1e-5)
    sample = next(iter(reader := Reader(SAMPLE)))
    assert sample.schema.levels == [[("répos", True)]]
    assert reader.visual.poses([0.25])[1, :3].tolist() == [0.25, 0, 0]
    assert [len(meshes) for meshes in sample.schema.shapes.values()] == [1, 0]


def test_any_cut_or_damage_gives_the_ticks_before_it_or_a_clear_error(tmp_path, monkeypatch, seeds):
    monkeypatch.setattr(writer, "FLUSH_PERIOD", 0)
    rewritten(SAMPLE, path := tmp_path / "a.mcap")
    data, whole, counts = path.read_bytes(), sot.Recording(path)["q"], set()
    monkeypatch.setattr("warnings.warn", lambda *_, **__: None)
    for seed in seeds(100):
        at = np.random.default_rng(seed).integers(len(data))
        path.write_bytes(data[:at] + (bytes([data[at] ^ 0x55]) + data[at + 1 :]) * (seed % 2))
        try:
            q = sot.Recording(path)["q"]
        except sot.SotError as error:
            assert str(path) in str(error)
        else:
            assert np.array_equal(q, whole[: len(q)])
            counts.add(len(q))
    assert len(counts) > 10


def test_other_files_are_refused(tmp_path, monkeypatch):
    def foreign(**metadata):
        out = mcap.Writer(data := io.BytesIO())
        out.start()
        for name, entries in metadata.items():
            out.add_metadata(name, entries)
        out.add_message(out.register_channel("/a", "json", 0), 0, b"{}", 0)
        out.finish()
        return data.getvalue()

    for data, message in [
        (b"", "not an MCAP file"),
        (foreign(), "not one that sot recorded"),
        (foreign(sot={"version": "2"}), "version 2, and this release reads 1"),
    ]:
        (tmp_path / "a.mcap").write_bytes(data)
        with pytest.raises(sot.SotError, match=message):
            sot.Recording(tmp_path / "a.mcap")
    monkeypatch.setattr(recording, "MAX_BYTES", 1000)
    with pytest.raises(sot.SotError, match="Read fewer columns"):
        sot.Recording(SAMPLE)


def test_the_reading_that_stopped_a_run_is_there_with_the_reason(ur5, tmp_path):
    driver, path = Kinematic(ur5), tmp_path / "a.mcap"
    model = sot.collision_model(sot_robots.load("ur5"))  # of a copy of the robot
    with sot.Monitor(ur5, model, record=path) as monitor, pytest.raises(sot.Stopped):
        watchers = [monitor, lambda tick: tick.time > 0.012 and driver._aim.fill(0.0)]
        sot.run(lambda _: ur5.home, driver, watchers=watchers)
    found = sot.Recording(path)
    assert (found.reason, found.status[3:], found["q"][4].any()) == (
        "tracking",
        ["ok", "stopped"],
        False,
    )
    assert np.isnan(found["command_position"][4]).all()
    assert np.isfinite(found["distance/self"]).all()


@pytest.mark.tools
@pytest.mark.parametrize("demo", sot.plugins.offered("demo"))
def test_every_demo_records(demo, tmp_path, sot_command):
    assert sot_command("demo", demo, "--record", tmp_path / "a.mcap")[0] == 0
    found = sot.Recording(tmp_path / "a.mcap", ["distance", "clearance"])
    assert np.array_equal(found.numbers, np.arange(len(found.numbers)))
    assert len(found) > 1


def test_a_bad_path_is_an_error_that_stops_a_moving_robot(ur5, tmp_path):
    (driver := Kinematic(ur5, mode="velocity")).open()
    driver.write(sot.Command(velocity=np.ones(6)))
    with pytest.raises(sot.SotError, match=r"Cannot write .*No such file"):
        sot.run(stack_of(ur5, PostureTask()), driver, duration=1, record=tmp_path / "no/a.mcap")
    assert not driver.read().v.any()


@pytest.mark.skipif(sys.platform != "linux", reason="it limits another process's files")
def test_a_full_disk_is_reported_and_the_run_goes_on(ur5, tmp_path, capfd):
    import resource

    stack, path = stack_of(ur5, PostureTask()), tmp_path / "a.mcap"
    noise, rng = np.zeros(500), np.random.default_rng(0)
    monitor = sot.Monitor(ur5, stack, record=path, simulated=True, signals={"noise": noise})
    with pytest.warns(sot.SotWarning, match="stops here"), monitor:
        room = path.stat().st_size + 3 * 2**20
        resource.prlimit(monitor._links[0].process.pid, resource.RLIMIT_FSIZE, (room, room))
        watchers = [lambda _: rng.random(out=noise), monitor]
        assert sot.run(stack, Kinematic(ur5), duration=50, watchers=watchers).ticks == 10_000
    assert "The run goes on" in capfd.readouterr().err
    with pytest.warns(sot.SotWarning, match="cut short"):
        assert 200 < len(sot.Recording(path)["time"]) < 1000


def test_a_frozen_recorder_costs_ticks_of_the_file_and_none_of_the_run(ur5, tmp_path):
    stack, path = stack_of(ur5, PostureTask()), tmp_path / "a.mcap"
    ballast = np.zeros(5000)
    monitor = sot.Monitor(ur5, stack, record=path, signals={"ballast": ballast})
    watchers = [lambda tick: ballast.fill(tick.time), monitor]
    with pytest.warns(sot.SotWarning, match="fell behind|lacks 999 of 1000"), monitor:
        process = monitor._links[0].process
        process.send_signal(signal.SIGSTOP)
        try:
            assert sot.run(stack, Kinematic(ur5), duration=5, watchers=watchers).ticks == 1000
        finally:
            process.send_signal(signal.SIGCONT)
    found = sot.Recording(path)
    assert found.numbers[-1] == 999
    assert (found["signal/ballast"] == found["time"][:, None]).all()


DOOMED = """
import sys, time, sot, sot_robots
from sot_robots.drivers import Kinematic
robot = sot_robots.load("ur5")
with sot.Monitor(robot, record=sys.argv[1]) as monitor:
    tell = lambda tick: print(monitor._links[0].process.pid, tick.time, time.time(), flush=True)
    sot.run(lambda r: r.q, Kinematic(robot), real_time=True, watchers=[monitor, tell])
"""


@pytest.mark.parametrize("kills_recorder", [False, pytest.param(True, marks=pytest.mark.tools)])
@pytest.mark.tools
def test_after_kill_9_all_but_the_last_second_is_there(kills_recorder, tmp_path):
    path = tmp_path / "a.mcap"
    with subprocess.Popen([sys.executable, "-c", DOOMED, path], stdout=subprocess.PIPE) as doomed:
        recorder = int(doomed.stdout.readline().split()[0])
        time.sleep(1.5)
        if kills_recorder:
            os.kill(recorder, signal.SIGKILL)
        doomed.kill()
        last = float(re.findall(rb" (\S+) \S+\n", doomed.stdout.read())[-1])
    if kills_recorder:
        with pytest.warns(sot.SotWarning, match="cut short"):
            assert sot.Recording(path)["time"][-1] > last - 1.0
    else:
        eventually(lambda: path.read_bytes().endswith(mcap.MCAP0_MAGIC))
        found = sot.Recording(path)
        assert (found["time"][-1] >= last, found.reason) == (True, "lost")


def test_a_run_records_the_stack_inside_a_controller(panda, tmp_path):
    class Wrapper:
        def __init__(self):
            self.stack = sot.Stack(panda)
            self.stack.push(sot.plugins.make("task", "joint", "panda_joint1", 0.2, name="turn"))

        def __call__(self, reading):
            return self.stack.step(reading.q, 0.005).q

    driver = sot.plugins.make("driver", "kinematic", panda)
    sot.run(Wrapper(), driver, duration=0.05, record=tmp_path / "run.mcap")
    assert sot.Recording(tmp_path / "run.mcap")["error/turn"][0] == pytest.approx([-0.2])
