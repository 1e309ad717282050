import numpy as np
import pytest

import sot
import sot_constraints
import sot_learned
import sot_robots
from sot_constraints import CollisionAvoidance, VelocityLimits
from sot_tasks import PostureTask
from support.collisions import Judge, hostile_run, hybrid_containment, model_of, robot_of
from support.learned import shoulder, verdict
from support.robots import SAMPLES, Run, stack_of

LEGS = ("FL", "FR", "HL", "HR")
SHOULDER = ("base_link", "FL_UPPER_LEG")


def test_solo_works_from_the_shipped_files_alone(monkeypatch):
    monkeypatch.setattr("sot_learned._store.learn", None)
    model = sot.collision_model(sot_robots.load("solo12", floating_base=False), "hybrid")
    assert list(model.fields) == [("base_link_0", f"{leg}_UPPER_LEG_0") for leg in LEGS]
    assert model.never_touching == [(f"{leg}_UPPER_LEG_0", f"{leg}_FOOT_0") for leg in LEGS]
    assert (len(model.pairs), model.angular.sum()) == (116, 4)
    assert not model.tightened
    assert not model.overlapping


@pytest.mark.parametrize("leg", range(4))
def test_a_shipped_field_misses_nothing_and_loses_little(leg, seeds):
    field = list(model_of("solo12", "hybrid").fields.values())[leg]
    missed, lost = verdict(robot_of("solo12"), field, len(seeds(5000)))
    assert (missed, lost <= 0.005) == (0, True)


def test_no_mesh_collision_is_missed_anywhere(seeds):
    counts = hybrid_containment(seeds(300))
    assert counts["missed"] == 0
    assert counts["collisions"] > 500
    assert counts["false_alarms"] < 0.25 * counts["free"]


def test_the_jacobian_matches_finite_differences(seeds):
    robot, model = robot_of("solo12"), model_of("solo12", "hybrid")
    for seed in seeds(5):
        q = robot.random_configuration(seed)
        found, way = model.evaluate(q), np.random.default_rng(seed).normal(size=robot.nv)
        ahead, behind = (
            model.evaluate(robot.integrate(q, way, t)).distances for t in (1e-7, -1e-7)
        )
        assert found.jacobian @ way == pytest.approx((ahead - behind) / 2e-7, abs=1e-5)


def into_the_body(dt, *laws):
    robot = robot_of("solo12")
    target = robot.home
    target[7:13] = (-2.2, 0.8, -0.3, -1.2, 0.8, -1.6)
    levels = [law for law in laws if isinstance(law, sot.Task)]
    run = Run(stack_of(robot, *levels, PostureTask(target, gain=10.0)), dt=dt)
    run.stack.constrain(VelocityLimits(10.0), *(law for law in laws if law not in levels))
    return run.seconds(1.5), Judge(robot)


class InPython(CollisionAvoidance):
    def rows(self, state):
        return super().rows(state)


@pytest.mark.parametrize(
    ("law", "dt"), [(CollisionAvoidance, 0.005), (CollisionAvoidance, 0.1), (InPython, 0.005)]
)
def test_the_damper_stops_a_shoulder_at_its_angular_margin(law, dt):
    model = model_of("solo12", "hybrid")
    run, judge = into_the_body(dt, law(model, angular_margin=0.1, max_step=1.0))
    assert not any(map(judge.touches, run.path))
    assert all(step.ok for step in run.steps)
    assert model.evaluate(run.q).distances[model.angular].min() == pytest.approx(0.101, abs=1e-3)


def test_with_no_law_that_shoulder_hits_the_body():
    run, judge = into_the_body(0.005)
    assert judge.touching_pairs(run.q)[0]


def test_the_row_per_pair_task_holds_it_at_its_angular_activation():
    model = model_of("solo12", "hybrid")
    run, judge = into_the_body(
        0.002, sot_constraints.CollisionPairsTask(model, 0.02, angular_activation=0.4)
    )
    assert not any(map(judge.touches, run.path[::5]))
    assert model.evaluate(run.q).distances[model.angular].min() == pytest.approx(0.4, abs=0.03)


def test_hostile_targets_bring_no_contact(seeds):
    for seed in seeds(3):
        run, _ = hostile_run("solo12", "hybrid", seed)
        assert not any(map(Judge(robot_of("solo12")).touches, run.path))


def test_obstacles_meet_the_capsules():
    robot = robot_of("solo12")
    model = sot.collision_model(robot, "hybrid", pairs=[SHOULDER])
    model.add(sot.Obstacle(sot.Shape.sphere(0.01), sot.State(robot, robot.home).position("FL_KFE")))
    assert model.angular.tolist() == [True] + 17 * [False]
    assert (
        dict(zip(model.pairs, model.evaluate(robot.home).distances, strict=True))[model.pairs[3]]
        < 0
    )


def test_the_choice_can_be_overridden():
    robot, pairs = robot_of("solo12"), [SHOULDER, ("base_link", "FR_UPPER_LEG")]

    def angular(**options):
        return sot.collision_model(robot, "hybrid", pairs=pairs, **options).angular.tolist()

    assert angular() == [True, True]
    assert angular(capsules=[SHOULDER]) == [False, True]
    assert angular(automatic=False, learned=SAMPLES / "field-1.json") == [True, False]
    assert angular(automatic=False, learned=[("FR_UPPER_LEG", "base_link")]) == [False, True]
    with pytest.raises(sot.SotError, match="covers none of the pairs"):
        angular(learned=[("base_link", "HL_UPPER_LEG")])


@pytest.mark.tools
def test_another_robot_learns_its_close_pair_once(tmp_path, monkeypatch):
    monkeypatch.setenv("SOT_CACHE_DIR", str(tmp_path / "cache"))
    real = sot_learned.learn

    def quickly(*arguments, **options):
        return real(*arguments, samples=2000, effort=0.2, workers=1, **options)

    monkeypatch.setattr("sot_learned._store.learn", quickly)
    robot = shoulder(tmp_path)
    with pytest.warns(sot.SotWarning, match="Learning fields for 1 close"):
        (field,) = sot.collision_model(robot, "hybrid").fields.values()
    assert verdict(robot, field, 5000)[0] == 0
    assert sot.collision_model(robot, "hybrid").fields.popitem()[1]._record == field._record
    next((tmp_path / "cache").glob("field-*.json")).write_text("{")
    with pytest.warns(sot.SotWarning, match="learned again|Learning fields"):
        assert sot.collision_model(robot, "hybrid").angular.all()


def test_a_pair_that_can_touch_across_one_joint_is_kept():
    robot = sot_robots.load("solo12")
    robot.geometry.geometryObjects[4].placement.translation[1] -= 0.02
    model = sot.collision_model(robot, "hybrid", pairs=[("FL_UPPER_LEG", "FL_FOOT")])
    q = robot.home
    q[9] = np.pi
    assert Judge(robot).touches(q)
    assert model.evaluate(q).distances.tolist() < [0]
    assert not model.never_touching
