import json

import pytest

import sot_robots
from sot_robots.drivers._odri import rehearsal
from support.odri import HANGING


@pytest.fixture(scope="module")
def solo():
    return sot_robots.load("solo12", floating_base=False)


@pytest.fixture(scope="module")
def config(solo, tmp_path_factory):
    folder = tmp_path_factory.mktemp("solo")
    path = rehearsal.write_config(solo, list(solo.joints), folder, real_time=False)
    path.write_text(json.dumps(json.loads(path.read_text()) | {"qpos": HANGING.tolist()}))
    return path
