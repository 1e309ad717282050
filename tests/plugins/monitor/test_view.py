import contextlib
import re
import signal
import socket
import subprocess
import sys
import threading
import urllib.request
from types import SimpleNamespace

import numpy as np
import pytest
from scipy import ndimage
from websockets.exceptions import InvalidStatus
from websockets.sync.client import connect

import sot
from sot_robots.drivers import Kinematic
from sot_tasks import FrameTask
from support.browser import browser, eventually, picture
from support.robots import HAND, SAMPLES, moved, pose_of, stack_of, tiago
from support.seeing import ODD, Scene, Walled


@contextlib.contextmanager
def running(scene, **options):
    robot, ticks = scene.stack.robot, []
    with sot.Monitor(robot, scene.stack, view=True, port=0, **options) as monitor:
        watchers = [monitor, ticks.append]
        loop = sot.Loop(scene.stack, Kinematic(robot, 0.02), watchers=watchers, real_time=True)
        (thread := threading.Thread(target=loop.run)).start()
        try:
            yield monitor, ticks
        finally:
            loop.stop()
            thread.join()


@contextlib.contextmanager
def serving(*arguments):
    command = [sys.executable, "-m", "sot", *map(str, arguments)]
    options = {"stdout": subprocess.PIPE, "stderr": subprocess.STDOUT, "text": True}
    handler = signal.signal(signal.SIGINT, signal.default_int_handler)  # a job may inherit none
    with subprocess.Popen(command, **options) as process:
        signal.signal(signal.SIGINT, handler)
        try:
            url = next(m[0] for line in process.stdout if (m := re.search(r"http://\S+", line)))
            yield process, url
        finally:
            process.kill()


def patches(pixels, colour, least=3):
    """The centres (x, y) of the squares of about this colour, left of the panel."""
    mask = np.abs(pixels[:, :660] - np.array(colour) / 255).max(axis=2) < 0.14
    labels, count = ndimage.label(ndimage.binary_erosion(mask, np.ones((least, least))))
    return [(x, y) for y, x in ndimage.center_of_mass(mask, labels, range(1, count + 1))]


HANDLE, BALL = (250, 65, 115), (235, 175, 125)


@pytest.mark.tools
def test_the_page_is_for_this_machine_and_a_frozen_viewer_holds_nothing_up(panda):
    scene = Scene(panda)
    monitor = sot.Monitor(panda, scene.stack, view=True, port=0, controls=True)
    with pytest.warns(sot.SotWarning, match="viewer ended before its time"), monitor:
        host, port = re.fullmatch(r"http://(.*):(\d+)", monitor.url).groups()
        assert host == "127.0.0.1"
        with socket.socket() as other:  # it would be taken, had the server bound every address
            other.bind(("127.0.0.2", int(port)))
        with pytest.raises(InvalidStatus, match="403"):
            connect(f"ws://{host}:{port}", origin="http://elsewhere.invalid", proxy=None)
        connect(f"ws://{host}:{port}", origin=monitor.url, proxy=None).close()

        def changes():
            for _ in range(400):  # more layouts than the socket holds
                scene.stack.swap(scene.hand, scene.posture)
                yield 0

        process = monitor._links[0].process
        for stop in (signal.SIGSTOP, signal.SIGKILL):
            process.send_signal(stop)
            report = sot.run(scene.stack, Kinematic(panda), sequence=changes(), watchers=[monitor])
            assert report.ticks == 400
            assert monitor._links[0].backlog or stop == signal.SIGKILL


@pytest.mark.parametrize("is_hardware", [False, True])
def test_the_page_moves_no_hardware_by_default(is_hardware, panda):
    driver = Kinematic(panda)
    driver.is_hardware = is_hardware
    driver.enable()
    scene = Scene(panda)
    loop = sot.Loop(scene.stack, driver, view=True, real_time=True, duration=0.01)
    with loop._watchers[0] as monitor:
        (link := monitor._links[0])._unread = b'{"kind":"switch","name":"hand","value":0}\n'
        link.ring.set_mail(True)
        loop.run()
    assert (scene.hand in scene.stack) == is_hardware


@pytest.mark.tools
def test_a_user_sees_the_run_drags_things_and_switches_tasks(panda):
    scene = Scene(panda)
    scene.hand.target = (0.3, -0.35, 0.7)
    with running(scene, controls=True) as (monitor, ticks):
        with browser(monitor.url) as page:
            summary = page.locator("#summary")
            assert f"1: {ODD}" in summary.inner_text()
            assert page.locator("#odd").count() == 0
            assert re.search(r"distance to self\s+\d+\.\d mm", summary.inner_text())
            eventually(lambda: len(patches(picture(page, "panda"), HANDLE, 9)) == 2)
            before = scene.hand.target, scene.ball.pose.translation
            for x, y in patches(picture(page, "panda"), HANDLE, 9):
                page.mouse.move(x, y)
                page.mouse.down()
                page.mouse.move(x, y + 30, steps=3)
                page.mouse.up()
            eventually(lambda: scene.hand.target[2] < before[0][2] - 0.03)
            eventually(lambda: scene.ball.pose.translation[2] < before[1][2] - 0.03)
            hand = lambda: pose_of(panda, ticks[-1].reading.q, HAND).translation  # noqa: E731
            eventually(lambda: np.allclose(hand(), scene.hand.target, atol=1e-3))

            switch = page.get_by_role("checkbox").first
            switch.click()
            eventually(lambda: scene.stack.levels == ((scene.posture,),))
            eventually(lambda: re.search(r"0: hand\s+off", summary.inner_text()))
            switch.click()
            eventually(lambda: scene.stack.levels == ((scene.hand,), (scene.posture,)))
            assert all(url.removeprefix("blob:").startswith(monitor.url) for url in page.asked)
        count = len(ticks)
        eventually(lambda: len(ticks) > count + 20)
    assert monitor.problems == []


@pytest.mark.tools
def test_closest_points_turn_from_green_to_red_on_a_page_without_controls(panda):
    scene = Scene(panda)
    scene.stack.remove(scene.hand)
    centre = pose_of(panda, panda.home, HAND).translation
    scene.ball.move(centre + [0.24, 0, 0])

    def counts(name):
        red, green, blue = np.moveaxis(picture(page, name)[200:, 320:660], 2, 0)
        return ((green > 0.5) & (red < 0.4) & (blue < 0.45)).sum(), (
            (red > 0.7) & (blue < 0.25) & (green < 0.55)
        ).sum()

    with running(scene) as (monitor, _), browser(monitor.url) as page:
        eventually(page.get_by_role("checkbox").first.is_disabled)  # once its task has come
        for layer in (1, 2):  # the robot and its volumes hide the points
            page.get_by_role("checkbox").nth(layer).click()
        eventually(lambda: counts("far")[0] > 20)
        assert not patches(picture(page, "far"), HANDLE)
        far = counts("far")
        found = scene.avoidance.model.evaluate(panda.home)
        row = len(scene.avoidance.model.self_pairs)
        row += np.argmin(found.distances[row:])
        scene.ball.move(centre + [0.24, 0, 0] - found.normals[row] * (found.distances[row] - 0.007))
        eventually(lambda: counts("near")[1] > far[1] + 5)


@pytest.mark.tools
def test_the_page_and_the_replay_say_what_blocks_a_task(panda, tmp_path):
    def shows_the_wall(page):
        sentence = f"{ODD} is blocked by the constraint {ODD} wall"
        eventually(lambda: sentence in page.locator("#blocked").inner_text())
        assert re.search(rf"0: {re.escape(ODD)}\s+blocked", page.inner_text("#summary"))
        assert page.locator("#odd").count() == 0
        picture(page, "blocked")

    scene, path = Walled(panda), tmp_path / "a.mcap"
    with running(scene, record=path) as (monitor, ticks), browser(monitor.url) as page:
        shows_the_wall(page)
        end = ticks[-1].time
        scene.wall.move((-1, 0, 0), (2, 0, 0))
        eventually(lambda: re.search(r"\smet\s", page.inner_text("#summary")))
        eventually(lambda: not page.inner_text("#blocked"))
    span = "--start", end - 0.05, "--end", end
    with serving("replay", path, "--port", 0, *span) as (_, url), browser(url) as page:
        shows_the_wall(page)


@pytest.mark.tools
def test_the_page_shows_a_planar_base_and_no_rail():
    robot, tool = tiago(), "arm_tool_link"
    hand = FrameTask(tool, moved(robot, tool, 0.6, 0.2, 0), keep_direction=True, name="hand")
    scene = SimpleNamespace(stack=stack_of(robot, hand))
    with running(scene, controls=True) as (monitor, _), browser(monitor.url) as page:
        for shown in ("met", "off"):
            eventually(lambda s=shown: re.search(rf"0: hand\s+{s}", page.inner_text("#summary")))
            assert "keep_direction" not in page.inner_text("body")
            page.get_by_role("checkbox").first.click()
        eventually(lambda: re.search(r"0: hand\s+met", page.inner_text("#summary")))
    assert monitor.problems == []


@pytest.mark.tools
def test_a_demo_is_viewed_recorded_and_replayed(tmp_path):
    path = tmp_path / "reach.mcap"
    with serving("demo", "reach", "--view", "--record", path) as (process, url):
        assert (
            b"<html"
            in urllib.request.build_opener(urllib.request.ProxyHandler({})).open(url).read()
        )
        assert process.wait(120) == 0
    assert len(sot.Recording(path)["time"]) == 2000
    with serving("replay", path, "--port", 0, "--start", 4) as (process, url), browser(url) as page:
        summary = page.locator("#summary")
        eventually(lambda: "GazeTask" in summary.inner_text())
        first = summary.inner_text()
        eventually(lambda: summary.inner_text() != first)
        eventually(lambda: patches(picture(page, "replay"), BALL))
        process.send_signal(signal.SIGINT)
        assert process.wait(60) == 0


@pytest.mark.tools
def test_sot_view_draws_a_robot_whose_meshes_are_missing(tmp_path):
    path = tmp_path / "my robot.urdf"
    links = "".join(
        f'<link name="l{i}"><collision><geometry><mesh filename="no.stl"/></geometry></collision>'
        f'</link><joint name="j{i}" type="revolute"><parent link="l{i - 1}"/><child link="l{i}"/>'
        '<origin xyz="0 0.1 0.2"/><limit lower="-1" upper="1" velocity="1" effort="1"/></joint>'
        for i in (1, 2, 3)
    )
    path.write_text(f'<robot name="bare"><link name="l0"/>{links}</robot>')
    with serving("view", path, "--port", 0) as (process, url), browser(url) as page:
        eventually(lambda: patches(picture(page, "skeleton"), (60, 60, 60)))
        process.send_signal(signal.SIGINT)
        assert process.wait(60) == 0


def test_a_replay_of_version_1_serves(sot_command):
    code, text = sot_command("replay", SAMPLES / "recording-1.mcap", "--port", 0, "--duration", 0.1)
    assert (code, "0.19 s of arm. It ended: duration" in text) == (0, True)
