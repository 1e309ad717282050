"""URDFs and SRDFs as people really save them, and as they really get them wrong."""

import codecs
import re

import numpy as np
import pytest

import sot
from sot._model import xml_file
from support.robots import LIMIT, SAMPLES, chain_urdf, from_text, pose_of

URDF = (SAMPLES / "arm.urdf").read_text(encoding="utf-8")
SRDF = (SAMPLES / "arm.srdf").read_text(encoding="utf-8")
TETRAHEDRON = "v 0 0 0\nv {0} 0 0\nv 0 1 0\nv 0 0 1\nf 1 3 2\nf 1 2 4\nf 1 4 3\nf 2 3 4\n"

SAVED_AS = {
    "bom": lambda text: codecs.BOM_UTF8 + text.encode(),
    "utf16": lambda text: text.encode("utf-16"),
    "utf16 with no mark": lambda text: text.encode("utf-16-be"),
    "utf32": lambda text: text.encode("utf-32"),
    "crlf": lambda text: text.replace("\n", "\r\n").encode(),
    "cr": lambda text: text.replace("\n", "\r").encode(),
    "declared code page": lambda text: text.replace("UTF-8", "windows-1252").encode("cp1252"),
    "wrongly declared utf16": lambda text: text.replace("UTF-8", "UTF-16").encode(),
    "text before the declaration": lambda text: ("\n<!-- licence -->\n" + text).encode(),
    "sloppy comment": lambda text: text.encode() + b"<!-- caf\xe9 -- -->",
    "padded numbers": lambda text: re.sub(r'(value|lower|xyz)="', r'\1=" ', text).encode(),
    "gazebo prefix": lambda text: text.replace("</robot>", "<sensor:camera/></robot>").encode(),
}


@pytest.mark.parametrize("form", SAVED_AS)
def test_any_way_of_saving_gives_the_same_robot(tmp_path, form):
    folder = tmp_path / "mes modèles (2)"
    folder.mkdir()
    for name, text in (("bras é.urdf", URDF), ("bras é.srdf", SRDF)):
        (folder / name).write_bytes(SAVED_AS[form](text))
    robot = sot.Robot.from_urdf(folder / "bras é.urdf", srdf=str(folder / "bras é.srdf"))
    assert robot.name == "bras léger"
    assert list(robot.joints) == ["épaule", "coude"]
    assert robot.limits().lower[0] == -1.5
    assert len(robot.geometry.collisionPairs) == 2
    expected = [0.3 * f(0.5) + 0.25 * f(1.75) for f in (np.cos, np.sin)]
    np.testing.assert_allclose(pose_of(robot, robot.home, "pince").translation, [*expected, 0.1])


def test_an_undeclared_code_page_is_not_guessed(tmp_path):
    (tmp_path / "a.urdf").write_bytes(URDF.encode("cp1252"))
    with pytest.raises(sot.SotError, match=r"line 3: the byte 0xe9 .* Save the file as UTF-8"):
        sot.Robot.from_urdf(tmp_path / "a.urdf")


@pytest.mark.parametrize(
    ("old", "new", "message"),
    [
        ('value="1.5"', 'value="1,5"', r"line 10: 'value' of <mass> .* with a point"),
        ('radius="0.04"', 'radius="${r}"', "Run xacro"),
        ('xyz="0.3 0 0"', 'xyz="0.3 0"', "must be 3 numbers"),
        ('xyz="0.3 0 0"', 'xyz="nan 0 0"', "must be 3 numbers"),
        ('xyz="0.3 0 0"', 'xyz="1e999 0 0"', "must be 3 numbers"),
        ('<sphere radius="0.04"/>', '<ball radius="0.04"/>', "must hold one of: box"),
        ('<parent link="bras"/>', '<parent link="bra"/>', "no link 'bra'. Did you mean 'bras'"),
        ('type="continuous"', 'type="continous"', "Did you mean 'continuous'"),
        ('<child link="pince"/>', '<child link="bras"/>', "'bras' has two parents"),
        ('<parent link="base"/>', '<parent link="pince"/>', "loop of joints"),
        ('<link name="pince"/>', '<link name="pince"/><link name="stray"/>', "'stray'"),
        ('name="coude"', 'name="épaule"', "'épaule' is already on line 23"),
        ('<axis xyz="0 0 1"/>', '<axis xyz="0 0 0"/>', "axis of length zero"),
        ('lower="-1.5"', 'lower="3"', "'épaule' with limits that nothing can meet"),
        ('velocity="2"', 'velocity="-2"', "negative velocity limit"),
        ('<limit lower="-1.5" upper="2.5" velocity="1.25" effort="10"/>', "", "needs a <limit>"),
        ("</robot>", '<xacro:include filename="x"/></robot>', "Run xacro"),
        ("</robot>", "", "not valid XML"),
        ("</robot>", "<a>" * 100, "nested deeper than the limit of 64"),
        ("<robot ", '<!DOCTYPE r [<!ENTITY a "aaaa">]><robot ', "DOCTYPE"),
        (URDF, "", "not valid XML"),
        (URDF, "<sdf/>", "starts with <robot>, not <sdf>"),
        (URDF, SRDF, "needs 1 to 4000 links"),
    ],
    ids=lambda value: value[:24],
)
def test_a_broken_urdf_is_refused_with_its_cause(tmp_path, old, new, message):
    assert old in URDF
    with pytest.raises(sot.SotError, match=message):
        from_text(tmp_path, URDF.replace(old, new))


@pytest.mark.parametrize(
    ("text", "message"),
    [
        (SRDF.replace("0.5", "0,5"), "line 4.*with a point"),
        (SRDF.replace("0.5", "0.5 1"), "'épaule' takes 1 values, not 2"),
        (SRDF.replace(' link2="bras"', ""), "needs the attribute 'link2'"),
        (URDF, "this is a URDF"),
    ],
    ids=["comma", "count", "attribute", "swapped"],
)
def test_a_broken_srdf_is_refused_with_its_cause(tmp_path, text, message):
    (tmp_path / "a.srdf").write_text(text, encoding="utf-8")
    with pytest.raises(sot.SotError, match=message):
        sot.Robot.from_urdf(SAMPLES / "arm.urdf", srdf=tmp_path / "a.srdf")


def test_missing_and_oversized_files(tmp_path):
    with pytest.raises(sot.SotError, match="does not exist"):
        sot.Robot.from_urdf(tmp_path / "none.urdf")
    with pytest.raises(sot.SotError, match="is not a file"):
        sot.Robot.from_urdf(tmp_path)
    with (tmp_path / "huge.urdf").open("wb") as huge:
        huge.truncate(xml_file.MAX_BYTES + 1)
    with pytest.raises(sot.SotError, match="limit of 32 MiB"):
        sot.Robot.from_urdf(tmp_path / "huge.urdf")


def test_planar_and_floating_joints_in_a_urdf(tmp_path):
    robot = from_text(tmp_path, chain_urdf(("planar", ""), ("floating", ""), ("prismatic", LIMIT)))
    assert [joint.kind for joint in robot.joints.values()] == ["planar", "floating", "prismatic"]
    with pytest.raises(sot.SotError, match="must have the axis 0 0 1"):  # Pinocchio would ignore it
        from_text(tmp_path, chain_urdf(("planar", '<axis xyz="1 0 0"/>')))


def with_mesh(folder, filename, **options):
    folder.mkdir(parents=True, exist_ok=True)
    text = URDF.replace('<box size="0.2 0.2 0.1"/>', f'<mesh filename="{filename}"/>')
    return from_text(folder, text, **options)


def write_mesh(path, length=2.0):
    path.parent.mkdir(parents=True, exist_ok=True)
    path.write_text(TETRAHEDRON.format(length))


def mesh_length(robot):
    return robot.geometry.geometryObjects[0].geometry.vertices()[:, 0].max()


@pytest.mark.parametrize(
    ("urdf_folder", "filename", "mesh"),
    [
        ("src/arm/urdf/deep", "package://arm/meshes/a.obj", "src/arm/meshes/a.obj"),
        ("src/arm/urdf", "package://parts/a.obj", "src/parts/a.obj"),
        ("arm-main/urdf", "package://arm/meshes/a.obj", "arm-main/meshes/a.obj"),
        ("mes bras é/urdf", "../meshes/a b.obj", "mes bras é/meshes/a b.obj"),
        ("arm", "meshes\\a%20b.obj", "arm/meshes/a b.obj"),
    ],
)
def test_meshes_are_found_by_looking_up_from_the_urdf(tmp_path, urdf_folder, filename, mesh):
    write_mesh(tmp_path / mesh)
    assert mesh_length(with_mesh(tmp_path / urdf_folder, filename)) == 2.0


def test_named_folders_come_before_looking_up(tmp_path, monkeypatch):
    for folder, length in (("here", 2.0), ("named", 3.0), ("ros", 4.0)):
        write_mesh(tmp_path / folder / "arm/a.obj", length)
    monkeypatch.setenv("ROS_PACKAGE_PATH", str(tmp_path / "ros"))
    assert mesh_length(with_mesh(tmp_path / "here/arm", "package://arm/a.obj")) == 4.0
    named = with_mesh(tmp_path / "here/arm", "package://arm/a.obj", package_dirs=tmp_path / "named")
    assert mesh_length(named) == 3.0


def test_a_missing_mesh_matters_only_when_needed_and_the_error_lists_the_places(tmp_path):
    robot = with_mesh(tmp_path / "urdf", "package://arm/a.obj")
    assert sot.Stack(robot).step(robot.home, 0.01).ok
    with pytest.raises(sot.SotError, match="Looked for") as error:
        _ = robot.geometry
    assert str(tmp_path / "arm/a.obj") in str(error.value)


def test_a_damaged_mesh_is_named(tmp_path):
    (tmp_path / "a.stl").write_bytes(b"\0\1\2")
    with pytest.raises(sot.SotError, match=r"a\.stl"):
        _ = with_mesh(tmp_path, "a.stl").geometry
