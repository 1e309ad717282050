"""Switching tasks off, and back on at their old place."""

from collections.abc import Callable
from typing import TypeAlias

from sot import Constraint, Stack, Task

Part: TypeAlias = Task | Constraint


class Switches:
    def __init__(self, stack: Stack) -> None:
        self.stack = stack
        self._off: dict[int, Part] = {}
        self._order: list[list[Part]] = []

    def levels(self) -> list[list[Part]]:
        """The stack's, with each task that is off beside its old mates, or below those that were
        above it."""
        order = [list(level) for level in self.stack.levels]
        self._off = {key: task for key, task in self._off.items() if task not in self.stack}
        for depth, level in enumerate(self._order):
            for task in (task for task in level if id(task) in self._off):
                places = {id(part): index for index, parts in enumerate(order) for part in parts}
                mates = [places[id(part)] for part in level if id(part) in places]
                if mates:
                    order[mates[0]].append(task)
                    order[mates[0]].sort(key=_rank_in(level))
                    continue
                above = (places.get(id(p), -1) for parts in self._order[:depth] for p in parts)
                order.insert(max(above, default=-1) + 1, [task])
        self._order = order
        return order

    def switch(self, task: Part, is_on: bool) -> None:
        order, stack = self.levels(), self.stack
        if not is_on and task in stack:
            stack.remove(task)
            self._off[id(task)] = task
        elif is_on and id(task) in self._off:
            in_use = [any(part in stack for part in level) for level in order]
            depth = next(i for i, level in enumerate(order) if any(p is task for p in level))
            (stack.add_to if in_use[depth] else stack.insert)(sum(in_use[:depth]), task)


def _rank_in(level: list[Part]) -> Callable[[Part], int]:
    ranks = {id(part): rank for rank, part in enumerate(level)}
    return lambda part: ranks.get(id(part), len(ranks))
