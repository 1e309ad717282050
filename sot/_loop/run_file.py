"""A robot, a stack and a driver from a TOML file. docs/running.md describes the format."""

import contextlib
import inspect
import json
import os
import tomllib
import unicodedata
from collections.abc import Callable, Iterable, Iterator
from pathlib import Path
from typing import Any, NamedTuple

from sot import checks, plugins
from sot._errors import SotError
from sot._loop.driver import Driver
from sot._loop.joint_pd import JointPD
from sot._loop.loop import Loop
from sot._model.robot import Robot
from sot._plan.variables import Mode
from sot._safety.filter import SafetyFilter
from sot._stack.stack import Stack
from sot.collision import Obstacle, Shape

VERSION, MAX_BYTES, MAX_DEPTH = 1, 2**20, 16
_STAGES = ("filter", "barrier", "pd", "layer")
_TABLES = ("version", "robot", "stack", "constraint", "task", "driver", *_STAGES, "run")
_RUN_KEYS = ("duration", "real_time", "timeout", "max_error", "measured")
_SHAPES: dict[str, Callable[..., Shape]] = {
    "sphere": Shape.sphere,
    "box": Shape.box,
    "capsule": lambda sizes: Shape.capsule(*checks.array(sizes, (2,), "A radius and a length")),
    "points": Shape,
}


class Setup(NamedTuple):
    stack: Stack
    driver: Driver
    loop: Loop


def load(path: Path, **overrides: Any) -> Setup:
    """Nothing is opened or enabled. `overrides` replace keys of the table `run`."""
    document = _read(path)
    with _within(str(path)):
        _check_keys(document, _TABLES)
        if (version := document.get("version", VERSION)) != VERSION or isinstance(version, bool):
            raise SotError(f"it is of version {version!r:.20}, and this release reads {VERSION}.")
        with _table(document, "robot") as table:
            robot = _robot(table, path.parent)
        document = _respelt(
            document,
            {_composed(name): name for name in (*robot.frames, *robot.joints, *robot.groups)},
        )
        with _table(document, "stack") as table:
            stack = _call(Stack, table, robot)
        for number, given in enumerate(_list(document, "constraint"), 1):
            with _within(f"[[constraint]] {number}"):
                stack.constrain(_plugin(dict(given), "constraint", "task"))
        for number, given in enumerate(_list(document, "task"), 1):
            with _within(f"[[task]] {number}"):
                table, count = dict(given), len(stack.levels)
                level = checks.whole(table.pop("level", count), "level", 0, count)
                (stack.insert if level == count else stack.add_to)(level, _plugin(table, "task"))
        with _table(document, "driver") as table:
            driver = _plugin(table, "driver", first=[robot], folder=path.parent)
        after = list(_stages(document, driver))
        with _table(document, "run") as table:
            _check_keys(table, _RUN_KEYS)
            return Setup(
                stack, driver, _call(Loop, table | overrides | {"after": after}, stack, driver)
            )


def _stages(document: dict[str, Any], driver: Driver) -> Iterator[Any]:
    robot = driver.robot
    if document.keys() & {"filter", "barrier"}:
        with _table(document, "filter") as table:
            _check_keys(table, ("command", "weights", "lower", "upper", "limits"))
            safety = SafetyFilter(robot, dt=driver.dt, **table)
        for number, given in enumerate(_list(document, "barrier"), 1):
            with _within(f"[[barrier]] {number}"):
                safety.add(_plugin(dict(given), "constraint"))
        yield safety
    with _table(document, "pd") as table:
        if "pd" in document:
            yield _call(JointPD, table, robot)
        elif driver.mode == Mode.TORQUE:
            raise SotError("a driver in torque mode needs this table, to follow the stack.")
    for number, given in enumerate(_list(document, "layer"), 1):
        with _within(f"[[layer]] {number}"):
            yield _plugin(dict(given), "layer", first=[robot])


def _read(path: Path) -> dict[str, Any]:
    try:
        with path.open("rb") as file:
            data = file.read(MAX_BYTES + 1)
        if len(data) > MAX_BYTES:
            raise SotError(f"{path} is larger than the limit of {MAX_BYTES >> 20} MiB.")
        text = data.decode(json.detect_encoding(data))
        document = tomllib.loads(text.replace("\r\n", "\n").replace("\r", "\n"))
    except OSError as error:
        raise SotError(f"{path} cannot be read: {error.strerror}.") from None
    except UnicodeDecodeError as error:
        line = data[: error.start].count(b"\n") + 1
        raise SotError(
            f"{path} is not UTF-8 or UTF-16, at line {line}. Save it as UTF-8."
        ) from None
    except ValueError as error:
        raise SotError(f"{path} is not TOML: {error}.") from None
    except RecursionError:
        raise _too_deep(path) from None
    values: list[Any] = [document]
    for _ in range(MAX_DEPTH):
        groups = (each.values() if isinstance(each, dict) else each for each in values)
        values = [inner for group in groups for inner in group if isinstance(inner, dict | list)]
    if values:
        raise _too_deep(path)
    return document


def _composed(text: str) -> str:
    return unicodedata.normalize("NFC", text)


def _respelt(value: Any, names: dict[str, str]) -> Any:
    """With the robot's names as it spells them: an accent may be one character, or two."""
    if isinstance(value, dict):
        return {_respelt(key, names): _respelt(each, names) for key, each in value.items()}
    if isinstance(value, list):
        return [_respelt(each, names) for each in value]
    return names.get(_composed(value), value) if isinstance(value, str) else value


def _too_deep(path: Path) -> SotError:
    return SotError(f"{path} is nested deeper than the limit of {MAX_DEPTH}.")


@contextlib.contextmanager
def _within(place: str) -> Iterator[None]:
    try:
        yield
    except (SotError, TypeError, ValueError, AttributeError, OverflowError) as error:
        raise SotError(f"{place}: {error}") from error


@contextlib.contextmanager
def _table(document: dict[str, Any], name: str) -> Iterator[dict[str, Any]]:
    with _within(f"[{name}]"):
        if not isinstance(table := document.get(name, {}), dict):
            raise SotError("it must be one table.")
        yield dict(table)


def _list(table: dict[str, Any], name: str) -> list[dict[str, Any]]:
    found = table.get(name, [])
    if not isinstance(found, list) or not all(isinstance(each, dict) for each in found):
        raise SotError(f"{name} must be a list of tables, as [[{name}]] makes.")
    return found


def _check_keys(table: dict[str, Any], valid: Iterable[str]) -> None:
    names = list(valid)
    for key in table:
        if key not in names:
            raise checks.unknown("It", "key", key, names)


def _call(function: Callable[..., Any], table: dict[str, Any], *first: Any) -> Any:
    parameters = list(inspect.signature(function).parameters.values())[len(first) :]
    if all(each.kind is not each.VAR_KEYWORD for each in parameters):
        _check_keys(table, (each.name for each in parameters))
    for each in parameters:
        if each.name not in table:
            if each.default is each.empty and each.kind not in (
                each.VAR_KEYWORD,
                each.VAR_POSITIONAL,
            ):
                raise SotError(f"the key {each.name!r} is missing.")
        elif each.annotation in (bool, bool | None) and not isinstance(table[each.name], bool):
            raise SotError(f"{each.name} must be true or false, without quotes.")
    return function(*first, **table)


def _plugin(
    table: dict[str, Any], *kinds: str, first: Iterable[Any] = (), folder: Path | None = None
) -> Any:
    if not isinstance(name := table.pop("plugin", None), str):
        raise SotError(f"the key 'plugin' must name a {kinds[0]}; see `sot plugins`.")
    for key in table.keys() & {"obstacles", "terrain", "loose"}:
        with _within(key):
            table[key] = [_obstacle(dict(each)) for each in _list(table, key)]
    kind = next((kind for kind in kinds if name in plugins.offered(kind)), kinds[0])
    function = plugins.get(kind, name)
    for key, parameter in inspect.signature(function).parameters.items():
        if folder and key in table and "Path" in str(parameter.annotation):
            with _within(key):
                table[key] = _beside(folder, table[key])
    return _call(function, table, *first)


def _beside(folder: Path, given: Any) -> Any:
    if isinstance(given, list):
        return [_beside(folder, each) for each in given]
    if not isinstance(given, str):
        raise SotError(f"{given!r:.80} is no path.")
    path = folder / os.path.expanduser(given)  # noqa: PTH111 (never raises)
    if not os.path.exists(path):  # noqa: PTH110 (never raises)
        raise SotError(f"{path} does not exist.")
    return path.absolute()


def _obstacle(table: dict[str, Any]) -> Obstacle:
    _check_keys(table, [*_SHAPES, "pose", "name", "ignore"])
    shapes = [make(table.pop(key)) for key, make in _SHAPES.items() if key in table]
    if len(shapes) != 1:
        raise SotError(f"each needs exactly one of {', '.join(_SHAPES)}.")
    return Obstacle(shapes[0], **table)


def _robot(table: dict[str, Any], folder: Path) -> Any:
    if "plugin" in table or "urdf" not in table:
        if "plugin" not in table:
            _check_keys(table, ("plugin", "urdf"))
        return _plugin(table, "robot", folder=folder)
    for key in table.keys() & {"urdf", "srdf", "package_dirs"}:
        table[key] = _beside(folder, table[key])
    return _call(Robot.from_urdf, table, table.pop("urdf"))
