"""Each task's progress in recordings, against `Stack.progress` asked at every tick."""

import pickle
from types import SimpleNamespace

import numpy as np
import pytest

import sot
import sot_robots
from sot_constraints import AccelerationLimits, DifferentialDrive
from sot_monitor._recording import writer
from sot_monitor._recording.reader import Reader
from sot_robots.drivers import Kinematic
from sot_tasks import FrameTask, JointTask, PositionTask, PostureTask
from support.robots import HAND, SAMPLES, moved, stack_of, tiago
from support.seeing import ODD, Walled

DT, LAG = 0.01, 30  # s; ticks by which a search may be behind


def recorded(path, *stacks, **options):
    """The recording of the first stack's run; and by name, the progress that each tick had."""
    robot, truths = stacks[0].robot, []

    def note(tick):
        for other in stacks[1:]:
            other.step(tick.reading.q, DT)
        truths.append({t.name: s.progress(t) for s in stacks for ts in s.levels for t in ts})

    with sot.Monitor(robot, *stacks, record=path, simulated=True) as monitor:
        sot.run(stacks[0], Kinematic(robot, DT), watchers=[note, monitor], **options)
    assert monitor.problems == []
    names = {name for truth in truths for name in truth}
    return sot.Recording(path), {name: [truth.get(name) for truth in truths] for name in names}


def check(found, truths):
    assert {name for name in found if "progress/" in name} == {f"progress/{n}" for n in truths}
    for name, truth in truths.items():
        for tick, (stored, true) in enumerate(zip(found.progress(name), truth, strict=True)):
            recent = list(filter(None, truth[max(tick - LAG, 0) : tick + 1]))
            assert (stored is None) == (true is None)
            if stored and stored.state != true.state:
                assert {stored.state, true.state} == {"moving", "blocked"}
                assert stored.state in [each.state for each in recent]
            if stored and stored.by:
                assert str(stored) in map(str, recent)
        assert str(found.progress(name)[-1]) == str(truth[-1])


@pytest.fixture(scope="module")
def run(tmp_path_factory):
    """A hand meets a wall, and then its target. A joint meets its limit."""
    scene, path = Walled(sot_robots.load("panda")), tmp_path_factory.mktemp("run") / "a.mcap"

    def script():
        yield 2.0
        scene.stack.remove(scene.wall)
        yield 2.0
        scene.stack.push(JointTask("panda_joint7", 5.0, name="turn"))
        yield 4.0

    found, truths = recorded(path, scene.stack, sequence=script())
    return SimpleNamespace(path=path, found=found, truths=truths)


def test_a_wall_and_a_joint_limit_are_named(run):
    check(run.found, run.truths)
    hand, turn = run.found.progress(ODD), run.found.progress("turn")
    assert [hand[tick].state for tick in (0, 190, 390)] == ["moving", "blocked", "met"]
    assert [(each, each.kind) for each in hand[190].by] == [(f"{ODD} wall", "constraint")]
    assert (turn[390], str(turn[-1])) == (None, "blocked by the position limit of 'panda_joint7'")
    codes = run.found[f"progress/{ODD}"]
    assert codes.tolist() == [("met", "moving", "blocked").index(p.state) for p in run.truths[ODD]]
    assert np.isnan(run.found["progress/turn"][390])
    assert pickle.loads(pickle.dumps(run.found)).progress(ODD) == hand


def test_a_target_out_of_reach_is_blocked_by_a_singularity(ur5, tmp_path):
    stack = stack_of(ur5, PositionTask("tool0", (2.0, 0.3, 0.5), name="hand"))
    found, truths = recorded(tmp_path / "a.mcap", stack, duration=8.0)
    check(found, truths)
    assert str(found.progress("hand")[-1]) == "blocked by a singularity"


def test_a_planar_base_a_rail_and_a_second_stack(tmp_path):
    robot, tool = tiago(), "arm_tool_link"
    hand = FrameTask(tool, moved(robot, tool, 0.6, 0.2, 0), keep_direction=True, name="hand")
    stack = stack_of(robot, hand, PostureTask(name="posture"))
    stack.constrain(DifferentialDrive())
    other = stack_of(robot, JointTask("head_1_joint", 0.3, name="head"))

    def script():
        yield 2.0
        stack.remove(hand)
        yield 0.1
        stack.insert(0, hand)
        yield 4.0

    found, truths = recorded(path := tmp_path / "a.mcap", stack, other, sequence=script())
    check(found, truths)
    assert sot.plan.Role.RAIL in [entry.role for entry in stack.plan.entries]
    assert not [name for name in found if "keep_direction" in name]
    last = list(reader := Reader(path))[-1]
    assert last.schema.levels == [[("hand", True)], [("posture", True)], [("head", True)]]
    drawn, data = reader.visual.poses(last.column("q")), sot.State(robot, last.column("q")).data
    np.testing.assert_allclose(drawn[:, :3], [p.translation for p in data.oMi], atol=1e-9)


def test_the_cheap_codes_agree_with_the_stack(panda, seeds):
    allowed = [{"met"}, {"moving"}, {"blocked"}, {"moving", "blocked"}]
    seen = set()
    for seed in seeds(4):
        rng, scene, q = np.random.default_rng(seed), Walled(panda), panda.home
        scene.stack.push(posture := PostureTask())
        scene.stack.constrain(AccelerationLimits(10.0))
        for tick in range(600):
            if tick % 200 == 150:
                scene.hand.target = rng.uniform(-0.8, 0.8, 3)
            if tick == 500:
                scene.stack.swap(scene.hand, posture)
            q, plan = scene.stack.step(q, DT).q, scene.stack.plan
            for entry, code in zip(plan.entries, plan.progress_codes(1e-3), strict=True):
                seen.add(code)
                assert (code >= 0) == (entry.role is sot.plan.Role.TASK)
                assert code < 0 or scene.stack.progress(entry.part).state in allowed[code]
    assert seen == {-1, 0, 1, 2, 3}


def test_searches_are_few_and_leave_the_run_as_it_is(panda, tmp_path, monkeypatch):
    def path_of(**options):
        scene = Walled(panda)
        scene.stack.push(PostureTask())
        ticks.clear()
        sot.run(scene.stack, Kinematic(panda, DT), duration=3, watchers=[ticks.append], **options)
        return [tick.reading.q for tick in ticks]

    ticks, searches, progress = [], [], sot.Stack.progress
    monkeypatch.setattr(
        sot.Stack, "progress", lambda *given: searches.append(len(ticks)) or progress(*given)
    )
    assert np.array_equal(path_of(), path_of(record=tmp_path / "a.mcap"))
    assert 12 < len(searches) == len(set(searches)) <= 24


def test_a_span_or_a_later_file_knows_what_blocked_a_task_before_it(run, tmp_path, monkeypatch):
    span = sot.Recording(run.path, ["progress"], start=1.8, end=1.9)
    assert span.progress(ODD)[0].by == (f"{ODD} wall",)
    monkeypatch.setattr(writer, "FLUSH_PERIOD", 0)
    monkeypatch.setattr(writer, "_PART_FLUSHES", 4)
    samples = list(reader := Reader(run.path))
    out = writer.Writer(tmp_path / "a.mcap", reader.visual)
    for sample in samples[180:185]:
        out.write(sample)
        out.flush_if_due()
    out.finish("duration", "")
    assert sot.Recording(tmp_path / "a.part2.mcap").progress(ODD)[0].by == (f"{ODD} wall",)


def test_a_progress_that_is_not_there_is_a_clear_error(run):
    old = sot.Recording(path := SAMPLES / "recording-1.mcap")
    for ask, message in [
        (lambda: old.progress("répos"), "holds no progress"),
        (lambda: old["progress/répos"], "holds no progress"),
        (lambda: sot.Recording(path, ["progress/répos"]), "holds no progress"),
        (lambda: run.found.progress("tern"), "Did you mean 'progress/turn'"),
        (lambda: run.found.progress(PositionTask(HAND)), "the name of a task"),
        (lambda: sot.Recording(run.path, ["q"]).progress("turn"), "was not read"),
    ]:
        with pytest.raises(sot.SotError, match=message):
            ask()
    assert "progress/répos" not in old
    assert next(iter(Reader(path))).progress() == {}
