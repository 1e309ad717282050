"""Numbers and users' names as C."""

import re
import textwrap
from collections.abc import Iterable
from typing import Any

import numpy as np

_WIDTH = 100
_LONGEST_LITERAL = 500  # ANSI C promises 509 characters
_LONGEST_NAME = 40
_KEYWORDS = re.compile(
    "alignas|alignof|and|asm|auto|bool|break|case|catch|char|class|compl|concept|const|continue|default|delete|do|double|else|enum|errno|explicit|export|extern|false|float|for|friend|goto|if|inline|int|linux|long|mutable|namespace|new|not|operator|or|private|protected|public|register|requires|restrict|return|short|signed|sizeof|static|stderr|stdin|stdout|struct|switch|template|this|throw|true|try|typedef|typeid|typename|typeof|union|unix|unsigned|using|virtual|void|volatile|while|xor|sot_.*"
)


def comment(text: object) -> str:
    """One line of printable ASCII that cannot end a comment, begin one, or form a trigraph."""
    escaped = ascii(str(text)[:200])[1:-1].replace("\\'", "'")
    return re.sub(r"(?<=\*)/|(?<=/)\*|(?<=\?)\?|\$", lambda mark: f"\\x{ord(mark[0]):02x}", escaped)


def string(text: str) -> str:
    """An initialiser for an array of char that holds the text in UTF-8."""
    data = text.encode("utf-8", "surrogatepass")
    if len(data) > _LONGEST_LITERAL:
        return wrapped("{" + ", ".join(f"'\\{byte:o}'" for byte in (*data, 0)) + "}")
    return (
        '"'
        + "".join(
            chr(b) if re.fullmatch(r"[\w .:()+-]", chr(b), re.A) else f"\\{b:03o}" for b in data
        )
        + '"'
    )


class Identifiers:
    """Makes names that are valid in C and C++, and each different from the last."""

    def __init__(self, *taken: str) -> None:
        self._taken = set(taken)

    def make(self, name: str, kind: str = "") -> str:
        words = re.findall(r"[A-Z]?[a-z0-9]+|[A-Z0-9]+(?![a-z])", name)
        words = [word for word in words if word.lower() != kind]
        plain = "_".join(filter(None, [kind, *words])).lower()[:_LONGEST_NAME].rstrip("_")
        if not re.match("[a-z]", plain) or _KEYWORDS.fullmatch(plain):
            plain = f"the_{plain}".rstrip("_")
        made, number = plain, 1
        while made in self._taken:
            made = f"{plain}_{(number := number + 1)}"
        self._taken.add(made)
        return made


class Numbers:
    """Initialisers that give back the very numbers, in the chosen precision."""

    def __init__(self, is_single: bool, unbounded: str = "SOT_UNBOUNDED") -> None:
        self._is_single, self._unbounded = is_single, unbounded
        self.largest = 1e18 if is_single else 1e30

    def __call__(self, value: Any) -> str:
        """Of a number; of a text that is already C; or in braces, of a sequence of these."""
        if isinstance(value, str):
            return value
        if isinstance(value, Iterable) and np.ndim(value if isinstance(value, np.ndarray) else [0]):
            return "{" + ", ".join(map(self, value)) + "}"
        if isinstance(value, int | np.integer):
            return str(int(value))
        if abs(value) >= self.largest:
            return "-" * bool(value < 0) + self._unbounded
        if value == int(value) and abs(value) < 2**15:
            return str(int(value))
        return f"{np.float32(value)!s}f" if self._is_single else repr(float(value))

    def array(self, kind: str, name: str, values: Any, empty: str = "0") -> str:
        """A constant. C has no empty arrays, so that one has one entry."""
        rows = [
            self(each) for each in (np.ravel(values) if isinstance(values, np.ndarray) else values)
        ]
        if rows and rows[0].startswith("{"):
            body = ",\n    ".join(wrapped(row, 5) for row in rows)
        else:
            body = wrapped(", ".join(rows) or empty)
        return f"static const {kind} {name}[] = {{\n    {body}}};\n"


def wrapped(text: str, indent: int = 4) -> str:
    lines = textwrap.wrap(text, _WIDTH - indent - 2, break_long_words=False, break_on_hyphens=False)
    return ("\n" + " " * indent).join(lines)


def block_comment(*paragraphs: str | list[str]) -> str:
    """Text is wrapped; a list of lines is left as it is."""
    blocks = [textwrap.wrap(p, _WIDTH - 3) if isinstance(p, str) else p for p in paragraphs if p]
    lines = [line for block in blocks for line in (*block, "")][:-1]
    if len(lines) == 1 and len(lines[0]) < _WIDTH - 6:
        return f"/* {lines[0]} */\n"
    return "/*" + "\n *".join(f" {line}".rstrip() for line in lines) + "\n */\n"
