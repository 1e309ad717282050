"""Smooth changes of a stack: the old orders of priority fade out beside the new one."""

from dataclasses import dataclass, field

from sot._stack.parts import Part

# Each one costs a solve in every tick. Past this many, a change waits for the oldest to end.
MAX_FADING = 7


@dataclass(frozen=True)
class Layout:
    """An order of priority. Two are equal if they hold the very same parts in the same places."""

    constraints: tuple[Part, ...] = field(default=(), compare=False)
    levels: tuple[tuple[Part, ...], ...] = field(default=(), compare=False)
    key: tuple[tuple[int, ...], ...] = field(init=False)

    def __post_init__(self) -> None:
        key = tuple(tuple(map(id, group)) for group in (self.constraints, *self.levels))
        object.__setattr__(self, "key", key)

    def levels_shared_with(self, other: "Layout") -> int:
        """How many levels, from the top, are the same."""
        same = [ours == theirs for ours, theirs in zip(self.key[1:], other.key[1:], strict=False)]
        return [*same, False].index(False)

    def parts(self) -> list[Part]:
        return [part for group in (self.constraints, *self.levels) for part in group]


@dataclass(frozen=True)
class Fade:
    layout: Layout
    first_share: float
    progress: float = 0.0  # 0 to 1

    @property
    def share(self) -> float:
        left = max(0.0, 1.0 - self.progress)
        return self.first_share * left * left * (3.0 - 2.0 * left)


@dataclass(frozen=True)
class Blend:
    """The goal has the share that the fades leave. Each fade runs on its own clock, so changes
    that overlap neither restart nor delay the earlier ones. Immutable, so that a tick that fails
    leaves no trace."""

    goal: Layout = field(default_factory=Layout)
    fades: tuple[Fade, ...] = ()

    def layouts(self) -> list[Layout]:
        return [self.goal, *(fade.layout for fade in self.fades)]

    def shares(self) -> list[float]:
        fading = [fade.share for fade in self.fades]
        return [max(0.0, 1.0 - sum(fading)), *fading]

    def towards(self, layout: Layout) -> "Blend":
        """The same shares with a new goal; or this very blend, if it is full."""
        others = tuple(fade for fade in self.fades if fade.layout != layout)
        if layout == self.goal or len(others) >= MAX_FADING:
            return self
        return Blend(layout, (*others, Fade(self.goal, self.shares()[0])))

    def advanced(self, progress: float) -> "Blend":
        fades = (Fade(f.layout, f.first_share, f.progress + progress) for f in self.fades)
        return Blend(self.goal, tuple(fade for fade in fades if fade.share > 0))
