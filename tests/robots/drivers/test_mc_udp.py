"""The driver against `sot serve` in another process, on loopback, through a faulty relay."""

import contextlib
import re
import select
import socket
import subprocess
import sys
import threading

import numpy as np
import pytest

import sot
from sot_robots.drivers import McUdp
from sot_robots.drivers._mc_udp import wire
from sot_tasks import PostureTask
from support.robots import LIMIT, SAMPLES, chain, stack_of

START = "0100000000000000 0400000000000000 68727032 0700000000000000"
START += " 0200000000000000 000000000000e03f 000000000000f0bf 0000000000000000"
CONTROL = bytes.fromhex(START)
SENSORS = bytes.fromhex(
    f"{START} 0200000000000000 0000000000000040 0000000000000840"
    " 0100000000000000 0800000000000000 726673656e736f72"
)
SENSORS += np.r_[1.0:7, 10:40].astype("<f8").tobytes()
ARM = SAMPLES / "arm.urdf"


def loopback_socket(held):
    link = held.enter_context(socket.socket(socket.AF_INET, socket.SOCK_DGRAM))
    link.bind(("127.0.0.1", 0))
    return link


@contextlib.contextmanager
def serving():
    command = [
        sys.executable,
        "-m",
        "sot",
        "serve",
        ARM,
        "--port",
        "0",
        "--control-port",
        "0",
        "--lockstep",
    ]
    with subprocess.Popen(command, stdout=subprocess.PIPE, text=True) as server:
        try:
            yield (
                server,
                list(
                    map(int, re.search(r"ports (\d+) and (\d+)", server.stdout.readline()).groups())
                ),
            )
        finally:
            server.kill()


@pytest.fixture(scope="module")
def ports():
    with serving() as (_, found):
        yield found


def driver_for(ports, robot=None, **options):
    driver = McUdp(
        robot or sot.Robot.from_urdf(ARM),
        port=ports[0],
        control_port=ports[-1],
        **{"timeout": 5.0} | options,
    )
    driver.enable()
    return driver


@contextlib.contextmanager
def relay(ports, spoil):
    """Yields its own ports. `spoil(data, is_to_server)` gives the datagrams to pass on."""
    with contextlib.ExitStack() as held:
        links, clients, is_done = (
            {loopback_socket(held): ("127.0.0.1", port) for port in ports},
            {},
            threading.Event(),
        )

        def pass_on():
            while not is_done.is_set():
                for link in select.select(list(links), [], [], 0.01)[0]:
                    data, sender = link.recvfrom(65536)
                    if is_to_server := sender != links[link]:
                        clients[link] = sender
                    for each in spoil(data, is_to_server):
                        link.sendto(each, links[link] if is_to_server else clients[link])

        (thread := threading.Thread(target=pass_on)).start()
        try:
            yield [link.getsockname()[1] for link in links]
        finally:
            is_done.set()
            thread.join()


@contextlib.contextmanager
def one_port_robot(encoders):
    """A stand-in that shares no code with the server. Yields its port and what it received."""
    with contextlib.ExitStack() as held:
        link, received, is_done = loopback_socket(held), [], threading.Event()
        stranger = loopback_socket(held)

        def message(number, values):
            return wire.encode("NOT_SET", wire.Sensors(number, values, [], [], {}, np.zeros(30)))

        def answer():
            number, client = 0, None
            while not is_done.is_set():
                if select.select([link], [], [], 0.005)[0]:
                    data, sender = link.recvfrom(65536)
                    received.append(data)
                    if data == b"\xff" * 4:
                        link.sendto(message(5000, encoders), sender)
                    client = sender if data == b"\xff" * 8 else client
                if client:
                    stranger.sendto(message(number + 1, np.add(encoders, 1)), client)
                    link.sendto(message(number, encoders), client)
                    link.sendto(message(5000, encoders), client)
                    number += 1

        (thread := threading.Thread(target=answer)).start()
        try:
            yield link.getsockname()[1], received
        finally:
            is_done.set()
            thread.join()


def test_the_bytes_are_upstreams():
    control, sensors = wire.decode_control(CONTROL)["hrp2"], wire.decode_sensors(SENSORS)["hrp2"]
    assert (len(CONTROL), len(SENSORS)) == (60, 396)
    np.testing.assert_equal(tuple(control), (7, [0.5, -1], []))
    np.testing.assert_equal(
        tuple(sensors), (7, [0.5, -1], [], [2, 3], {"rfsensor": np.r_[1:7]}, np.r_[10:40])
    )
    assert (wire.encode("hrp2", control), wire.encode("hrp2", sensors)) == (CONTROL, SENSORS)


def test_a_datagram_of_any_other_length_or_with_a_wild_count_is_refused():
    wild = [SENSORS[:at] + b"\xff" * 8 + SENSORS[at + 8 :] for at in (0, 8, 28, 52, 60, 84, 92)]
    for data in [*(SENSORS[:size] for size in range(396)), SENSORS + b"\0", *wild]:
        with pytest.raises(ValueError, match=r"cut short|longer"):
            wire.decode_sensors(data)


def test_it_conforms(ports):
    sot.testing.check_driver(
        lambda: McUdp(sot.Robot.from_urdf(ARM), port=ports[0], control_port=ports[1], timeout=5.0),
        next(iter(sot.Robot.from_urdf(ARM).joints)),
    )


def test_it_gets_there_through_lost_late_repeated_truncated_and_oversized_datagrams(ports):
    rng, late, answered, inits = np.random.default_rng(0), {True: [], False: []}, [], []

    def spoil(data, is_to_server):
        if data == wire.INIT:
            inits.append(data)
            return [data] * (len(inits) > 2)
        if len(data) <= 8 or len(inits) < 4:
            return [data]
        if is_to_server:
            answered.append(wire.decode_control(data)["NOT_SET"].id)
        kind, before, late[is_to_server] = int(rng.integers(20)), late[is_to_server], []
        late[is_to_server] += [data] * (kind == 0)
        faults = {0: [], 1: [], 2: [data, data], 3: [data[:-3]], 4: [data + bytes(9000)]}
        return faults.get(kind, [data]) + before

    with relay(ports, spoil) as own:
        driver, ticks = driver_for(own), []
        robot = driver.robot
        goal = robot.integrate(robot.home, [0.5, -0.4])
        sot.run(
            stack_of(robot, PostureTask(goal)),
            driver,
            duration=1.5,
            watchers=[ticks.append],
            timeout=5.0,
        )
    np.testing.assert_allclose(ticks[-1].reading.q, goal, atol=0.02)
    assert driver.ignored > 20
    assert len(answered) > 290
    assert (np.diff(answered) > 0).all()


def test_a_killed_server_ends_the_run():
    with serving() as (server, ports), pytest.raises(sot.Stopped, match=r"link .* is lost") as stop:
        driver = driver_for(ports, timeout=1.0)
        sot.run(
            lambda r: r.q,
            driver,
            watchers=[lambda tick: tick.time > 0.1 and (server.kill(), server.wait())],
        )
    assert stop.value.report.reason == "driver"
    assert (driver.is_enabled, driver.is_open) == (False, False)


def test_joints_go_by_name_others_are_held_and_strangers_are_ignored(tmp_path):
    robot = chain(tmp_path, ("revolute", LIMIT), ("continuous", ""))
    with one_port_robot([7.0, 0.3, 0.1]) as (port, received):
        driver = McUdp(
            robot, port=port, control_port=port, joints=["j1", "finger", "j0"], timeout=5.0
        )
        with pytest.raises(sot.SotError, match="enable"):
            driver.open()
        driver.enable()
        with driver:
            for _ in range(10):
                assert driver.read().q == pytest.approx([0.1, np.cos(7), np.sin(7)])
            assert set(received) == {wire.HELLO, wire.INIT}
            driver.write(command := sot.Command([0.2, np.cos(7.1), np.sin(7.1)]))
            with pytest.raises(sot.SotError, match="Read before each command"):
                driver.write(command)
            while len(received[-1]) <= 8:
                driver.read()
    assert received.count(wire.HELLO) == 1
    assert wire.decode_control(received[-1])["NOT_SET"].positions == pytest.approx([7.1, 0.3, 0.2])


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"name": "hrp2"}, "NOT_SET"),
        ({"joints": ["j0", "j1", "j2"]}, "2 encoders"),
        ({"joints": ["j0"]}, "lack j1"),
    ],
)
def test_a_robot_that_is_not_the_one_described(options, message, tmp_path):
    robot = chain(tmp_path, ("revolute", LIMIT), ("revolute", LIMIT))
    with one_port_robot([0.0, 0.0]) as (port, _), pytest.raises(sot.SotError, match=message):
        driver_for([port], robot, **options).open()


def test_silence_and_a_port_in_use_are_named(sot_command):
    with contextlib.ExitStack() as held:
        port = loopback_socket(held).getsockname()[1]
        with pytest.raises(sot.SotError, match=f"No answer from 127.0.0.1:{port}"):
            driver_for([port], patience=0.05).open()
        code, output = sot_command("serve", ARM, "--port", port, "--control-port", port)
    assert (code != 0, "Cannot listen" in output) == (True, True)
