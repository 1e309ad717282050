import pytest

import sot_robots
from sot._cli import main

pytest.register_assert_rewrite("release")


def pytest_addoption(parser):
    parser.addoption("--sweep", type=float, default=1.0, help="multiply the number of seeds")


def pytest_configure(config):
    config.addinivalue_line("markers", "program(text): of tests with the same text, one is run")


@pytest.hookimpl(trylast=True)
def pytest_collection_modifyitems(config, items):
    """A page that is the same as the release's runs once, if the tests of both are chosen."""
    first = {}
    for item in items:
        mark = item.get_closest_marker("program")
        first.setdefault(mark.args if mark else item, item)
    kept = set(first.values())
    config.hook.pytest_deselected(items=[item for item in items if item not in kept])
    items[:] = first.values()


@pytest.fixture(scope="session", autouse=True)
def environment(tmp_path_factory):
    with pytest.MonkeyPatch.context() as patch:
        patch.setenv("SOT_CACHE_DIR", str(tmp_path_factory.mktemp("cache")))
        patch.setenv("CFLAGS", "-O0")  # an export then compiles in a second
        yield


@pytest.fixture
def seeds(request):
    """seeds(n) is range(n), or longer with `--sweep`."""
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
