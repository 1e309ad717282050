from collections.abc import Sequence

from sot.checks import Array

HAS_MAIL: int
IS_BEHIND: int
HAS_NEW_FIELD: int

class Taps:
    schema: int
    def __init__(
        self,
        schema: int,
        widths: Sequence[int],
        forces: Sequence[str],
        arrays: Sequence[tuple[Array, int]],
        minima: Sequence[Array],
    ) -> None: ...

class Ring:
    def __init__(self, memory: Array) -> None: ...
    def push(self, taps: Taps, tick: object) -> int: ...
    def take(self, only_latest: bool) -> Array: ...
    def is_behind(self) -> bool: ...
    def set_mail(self, has_mail: bool) -> None: ...
