import copy
import json

import coal
import numpy as np
import pinocchio as pin
import pytest

import sot
import sot_learned
import sot_robots
from support.collisions import robot_of
from support.robots import SAMPLES

SAMPLE = SAMPLES / "field-1.json"
POSTURES = np.random.default_rng(0).uniform(-3, 3, (20, 2))


def values(path, robot=None):
    return sot_learned.load(path, robot or robot_of("solo12")).evaluate(POSTURES)[0].tolist()


def test_a_file_of_version_1_opens_whole():
    field = sot_learned.load(SAMPLE, robot_of("solo12"))
    assert field.links == (("base_link",), ("FL_UPPER_LEG",))
    assert (field.joints, field.quality.postures) == (("FL_HAA", "FL_HFE"), 40_000)
    assert field.evaluate([[0.1, 0.8], [-2.0, 0.0]])[0] == pytest.approx(
        [1.4103389062, -0.6202483496], abs=1e-9
    )


def test_saving_gives_the_same_bytes_and_copying_the_same_field(tmp_path):
    field = sot_learned.load(SAMPLE, robot_of("solo12"))
    copy.deepcopy(field).save(path := tmp_path / "épaule gauche.json")
    assert path.read_bytes() == SAMPLE.read_bytes()
    with pytest.raises(sot.SotError, match="Cannot write"):
        field.save(tmp_path)


@pytest.mark.parametrize("encoding", ["utf-8-sig", "utf-16", "utf-16-be"])
def test_a_file_as_an_editor_saves_it_is_the_same_field(tmp_path, encoding):
    text = json.dumps(json.loads(SAMPLE.read_text()), indent=4, sort_keys=True)
    text = text.replace("\n", "\r\n").replace(" 0.0,", " 0,")
    (path := tmp_path / "field.json").write_bytes(text.encode(encoding))
    assert values(path) == values(SAMPLE)


def edited(**changes):
    return json.dumps(json.loads(SAMPLE.read_text()) | changes).encode()


@pytest.mark.parametrize(
    ("content", "message"),
    [
        (edited(offset=-0.5), "checksum is wrong"),
        (edited(version=2), "Upgrade"),
        (edited(weights=[float("nan")]), '"weights" is missing, or of the wrong type'),
        (edited(weights=[10**400]), '"weights"'),
        (edited(layout="16"), '"layout"'),
        (edited(format="other"), "not a learned field"),
        (SAMPLE.read_bytes()[:900], "which is JSON"),
        (b"", "which is JSON"),
        (b"\x80\x04\x95\xff", "which is JSON"),
        (b"[" * 200_000, "nests"),
        (b" " * 5_000_000, "limit of 4 MiB"),
    ],
    ids=range(11),
)
def test_a_damaged_file_is_refused_with_its_cause(tmp_path, content, message):
    (path := tmp_path / "field.json").write_bytes(content)
    with pytest.raises(sot.SotError, match=message):
        values(path)


def test_the_base_and_the_other_legs_do_not_count_as_geometry():
    robot = sot_robots.load("solo12", floating_base=False)
    robot.geometry.geometryObjects[6].geometry = coal.Sphere(1.0)
    assert values(SAMPLE, robot) == values(SAMPLE)


def move_mesh(robot):
    robot.geometry.geometryObjects[2].placement.translation[1] += 1e-6


def swap_mesh(robot):
    robot.geometry.geometryObjects[2].geometry = robot.geometry.geometryObjects[6].geometry


def move_joint(robot):
    robot.model.jointPlacements[3].translation[0] += 1e-6


def add_shape(robot):
    leg = robot.geometry.geometryObjects[2]
    cable = pin.GeometryObject(
        "cable", leg.parentJoint, leg.parentFrame, leg.placement, coal.Sphere(0.01)
    )
    robot.geometry.addGeometryObject(cable)


@pytest.mark.parametrize("change", [move_mesh, swap_mesh, move_joint, add_shape])
def test_a_field_is_refused_on_other_geometry(change):
    field, robot = sot_learned.load(SAMPLE, robot_of("solo12")), sot_robots.load("solo12")
    change(robot)
    with pytest.raises(sot.SotError, match="does not fit this one"):
        sot_learned.load(SAMPLE, robot)
    with pytest.raises(sot.SotError, match="does not fit this one"):
        sot.collision_model(robot, "hybrid", learned=[field], pairs=[("base_link", "FL_UPPER_LEG")])


def test_a_field_is_refused_on_another_robot(panda):
    with pytest.raises(sot.SotError, match="trained on robot 'solo12'"):
        sot_learned.load(SAMPLE, panda)
