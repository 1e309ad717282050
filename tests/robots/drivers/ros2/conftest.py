import pytest

from support.robots import chain
from support.ros2_driver import WIDE


@pytest.fixture
def arm(tmp_path):
    return chain(tmp_path, ("revolute", WIDE), ("prismatic", WIDE))


@pytest.fixture
def rover(tmp_path):
    """A hip, a knee, a driven wheel and a passive one."""
    joints = ("revolute", WIDE), ("prismatic", WIDE), ("continuous", ""), ("continuous", "")
    return chain(tmp_path, *joints, floating_base=True)
