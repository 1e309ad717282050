import numpy as np
import pytest

import sot
from sot_monitor import _ring
from sot_monitor._live.switches import Switches
from sot_tasks import PostureTask
from support.robots import stack_of

SIZE = 8 + 4 * 2048


def tick(number, status="ok", **fields):
    reading = sot.Reading(0.0, np.full(2, float(number)), [1, 2])._replace(**fields)
    return sot.Tick(float(number), reading, sot.Command(), status, 0.0)


def records(taken):
    start = 0
    while start < len(taken):
        yield taken[start : (start := start + int(taken[start]))]


def test_a_reader_gets_whole_ticks_in_order_however_it_lags(seeds):
    for seed in seeds(5):
        rng, memory, pushed, seen = np.random.default_rng(seed), np.zeros(SIZE), 0, -1
        writer, reader = _ring.Ring(memory), _ring.Ring(memory)
        taps = _ring.Taps(7, [2, 2] + [0] * 7, [], [], [])
        for count in rng.integers(1, 700, 20):
            for number in range(pushed, pushed := pushed + count):
                writer.push(taps, tick(number, "é" * (number % 50)))
            found = list(records(reader.take(False)))
            assert len(found) == count or (len(found) == 1 and count > 400)
            assert [r[1] for r in found] == list(range(pushed - len(found), pushed))
            for record in found:
                assert record[1] > seen
                seen = int(record[1])
                assert record[7:11].tolist() == [seen, seen, 1, 2]
                assert record[11:].tobytes()[: int(record[3])].decode() == "é" * (seen % 50)


def test_anything_may_be_pushed():
    ring, taps = _ring.Ring(np.zeros(SIZE)), _ring.Taps(0, [2, 2] + [0] * 7, ["a"], [], [])
    for odd in [(), "text", tick(0, q="no"), tick(0, q=np.zeros(9)), tick(0, "\ud800", q=None)]:
        assert ring.push(taps, odd) == 0
        assert np.isnan(ring.take(False)[7:9]).all()
    assert ring.push(taps, tick(0, torque=np.zeros(2))) == _ring.HAS_NEW_FIELD
    assert ring.push(taps, tick(0, forces={"b": np.zeros(6)})) == _ring.HAS_NEW_FIELD
    with pytest.raises(ValueError, match="too many values"):
        ring.push(_ring.Taps(0, [SIZE] + [0] * 8, [], [], []), tick(0))


def test_tasks_switched_in_any_order_return_to_their_levels(ur5, seeds):
    for seed in seeds(20):
        rng, tasks = np.random.default_rng(seed), [PostureTask() for _ in range(6)]
        levels = [tasks[:2], tasks[2:3], tasks[3:5], tasks[5:]]
        stack = stack_of(ur5)
        for level in levels:
            stack.push(*level)
        switches, off = Switches(stack), set()
        for index in rng.integers(6, size=25):
            off ^= {tasks[index]}
            switches.switch(tasks[index], tasks[index] not in off)
            wanted = [set(level) - off for level in levels]
            assert list(map(set, stack.levels)) == list(filter(None, wanted))
