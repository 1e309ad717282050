import shutil

import numpy as np
import pytest

import sot
import sot_robots
from sot_robots import hrp2
from sot_robots.hrp2._figures import FOLDER
from support.collisions import Judge


@pytest.fixture(scope="module")
def robot():
    return sot_robots.load("hrp2")


def test_it_has_the_published_figures(robot):
    home, limits = sot.State(robot, robot.home), robot.limits()
    assert (robot.nv, len(hrp2.JOINTS)) == (36, 30)
    assert [hrp2.JOINTS[i] for i in (0, 6, 12, 14, 16, 29)] == [
        *("RLEG_JOINT0", "LLEG_JOINT0", "CHEST_JOINT0", "HEAD_JOINT0", "RARM_JOINT0", "LARM_JOINT6")
    ]
    assert sum(body.mass for body in robot.model.inertias) == pytest.approx(58.0)
    assert robot.home[2] == pytest.approx(0.648702, abs=1e-6)
    np.testing.assert_allclose(home.pose("left_sole").rotation, np.eye(3), atol=1e-8)
    np.testing.assert_allclose(home.position("right_sole")[1:], (-0.095, 0), atol=1e-8)
    np.testing.assert_allclose(home.position("LARM_JOINT0") - robot.home[:3], (0.04, 0.28, 0.5317))
    for name, ends in {
        "RLEG_JOINT1": (-35, 20),
        "LLEG_JOINT1": (-20, 35),
        "LARM_JOINT3": (-137, 2),
    }.items():
        found = [each[robot.joint(name).v][0] for each in (limits.lower, limits.upper)]
        np.testing.assert_allclose(np.degrees(found), ends, atol=1e-6)


def test_it_stands_balanced_and_clear_of_itself(robot):
    home, shapes = sot.State(robot, robot.home), robot.geometry.geometryObjects
    assert np.linalg.norm((home.com() - home.position("left_sole"))[:2] + (0, 0.095)) < 0.03
    assert not Judge(robot).touches(robot.home)
    links = {
        frozenset(shapes[i].parentJoint for i in (pair.first, pair.second))
        for pair in robot.geometry.collisionPairs
    }
    assert len(links) >= 116


def test_an_owners_urdf_takes_its_place(robot, tmp_path):
    folder = shutil.copytree(FOLDER, tmp_path / "my hrp2")
    extra = (
        '<link name="finger"/><joint name="RHAND_JOINT0" type="revolute">'
        '<parent link="RARM_LINK6"/><child link="finger"/>'
        '<limit lower="-1" upper="1" effort="1" velocity="1"/></joint></robot>'
    )
    text = (folder / "hrp2.urdf").read_text().replace("</robot>", extra)
    (folder / "hrp2.urdf").write_text(text.replace('"0 0 -0.3"', '"0 0 -0.35"'))
    owned = sot_robots.load("hrp2", urdf=folder / "hrp2.urdf")
    assert owned.nv == 37
    assert owned.home[2] == pytest.approx(robot.home[2] + 0.05 * np.cos(np.radians(26)))
    assert {"camera", "right_grasp"} < owned.frames.keys()
    (folder / "hrp2.urdf").write_text(text.replace("HEAD_JOINT1", "NECK"))
    with pytest.raises(sot.SotError, match="no joint 'HEAD_JOINT1'"):
        sot_robots.load("hrp2", urdf=folder / "hrp2.urdf")
