import pytest

import sot_robots
from sot._cli import main


def pytest_addoption(parser):
    parser.addoption("--sweep", type=float, default=1.0, help="multiply the number of seeds")


@pytest.fixture(scope="session", autouse=True)
def private_cache(tmp_path_factory):
    with pytest.MonkeyPatch.context() as patch:
        patch.setenv("SOT_CACHE_DIR", str(tmp_path_factory.mktemp("cache")))
        yield


@pytest.fixture
def seeds(request):
    """seeds(n) is range(n), or longer in `make sweep`."""
    return lambda count: range(max(1, round(count * request.config.getoption("--sweep"))))


@pytest.fixture(params=["hqp", "nullspace", "quadprog", "daqp"])
def solver(request):
    return request.param


@pytest.fixture
def panda():
    return sot_robots.load("panda")


@pytest.fixture
def talos():
    return sot_robots.load("talos")


@pytest.fixture
def ur5():
    return sot_robots.load("ur5")


@pytest.fixture
def sot_command(capsys):
    def run(*arguments):
        with pytest.raises(SystemExit) as stop:
            main([str(argument) for argument in arguments])
        output = capsys.readouterr()
        return stop.value.code, output.out + output.err

    return run
