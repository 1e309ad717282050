"""The one place that reads users' XML: decoding, limits on size, and errors with line numbers."""

import codecs
import math
import os
import re
from dataclasses import dataclass
from pathlib import Path
from typing import TypeAlias
from xml.etree.ElementTree import Element, TreeBuilder
from xml.parsers import expat

from sot._errors import SotError

PathLike: TypeAlias = str | os.PathLike[str]

MAX_BYTES = 32 * 2**20
MAX_DEPTH = 64
MAX_ELEMENTS = 500_000

_MARKS = (
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
    (codecs.BOM_UTF8, "utf-8-sig"),
)
_DECLARED = re.compile(rb"""\s*<\?xml[^>]*encoding\s*=\s*["']([\w.-]+)["']""")
_DECLARATION = re.compile(r"<\?xml\s[^>]{0,200}\?>")
_UNDECODED = re.compile("[\udc80-\udcff]")
_NUMBER = re.compile(r"[+-]?(\d+(\.\d*)?|\.\d+)([eE][+-]?\d+)?", re.ASCII)


@dataclass(frozen=True)
class XmlFile:
    path: Path
    root: Element
    lines: dict[Element, int]

    def error(self, element: Element, problem: str) -> SotError:
        return SotError(f"{self.path}, line {self.lines[element]}: {problem}")

    def text(self, element: Element, attribute: str) -> str:
        """An attribute that must be there."""
        value = element.get(attribute, "")
        if not value.strip():
            raise self.error(element, f"<{element.tag}> needs the attribute '{attribute}'.")
        return value

    def numbers(self, element: Element, attribute: str, count: int | None = None) -> list[float]:
        text = self.text(element, attribute)
        words = text.split()
        values = [float(word) if _NUMBER.fullmatch(word) else math.nan for word in words]
        if count not in (None, len(words)) or not all(map(math.isfinite, values)):
            need = "a number" if count == 1 else f"{count or 'only'} numbers between spaces"
            hint = " Write decimals with a point." if "," in text else ""
            hint = " Run xacro on the file first." if "$" in text else hint
            raise self.error(
                element,
                f"'{attribute}' of <{element.tag}> must be {need}, not {text[:80]!r}.{hint}",
            )
        return values


def read_robot_xml(path: PathLike, kind: str) -> XmlFile:
    """Read a file whose root is <robot>. `kind` is "URDF" or "SRDF", for messages."""
    try:
        location = Path(os.path.abspath(Path(path).expanduser()))  # noqa: PTH100 (keeps links)
        if not location.is_file():
            problem = "is not a file" if location.exists() else "does not exist"
            raise SotError(f"The {kind} {location} {problem}.")
        with location.open("rb") as stream:
            data = stream.read(MAX_BYTES + 1)
    except (OSError, TypeError, ValueError, RuntimeError) as error:
        raise SotError(f"Cannot read the {kind} {str(path)[:200]!r}: {error}") from None
    if len(data) > MAX_BYTES:
        raise SotError(f"The {kind} {location} is larger than the limit of {MAX_BYTES >> 20} MiB.")
    document = _parse(_decode(data, location), location)
    if document.root.tag != "robot":
        raise document.error(
            document.root, f"a {kind} starts with <robot>, not <{document.root.tag}>."
        )
    return document


def _encoding_of(data: bytes) -> str:
    for mark, encoding in _MARKS:
        if data.startswith(mark):
            return encoding
    if b"\0" in data[:2]:
        return "utf-16-be" if data[0] == 0 else "utf-16-le"
    declared = _DECLARED.match(data[:1024])
    name = declared[1].decode() if declared else "utf-8"
    # A declaration that could be read byte by byte is not in UTF-16, whatever it says.
    return "utf-8" if name.lower().startswith("utf") else name


def _decode(data: bytes, path: Path) -> str:
    encoding = _encoding_of(data)
    try:
        text = data.decode(encoding, errors="surrogateescape")
    except (LookupError, UnicodeError) as error:
        raise SotError(f"{path} cannot be read as {encoding}: {error}. Save it as UTF-8.") from None
    text = _without_comments(text.replace("\r\n", "\n").replace("\r", "\n"))
    if stray := _UNDECODED.search(text):
        line = text.count("\n", 0, stray.start()) + 1
        raise SotError(
            f"{path}, line {line}: the byte {ord(stray[0]) - 0xDC00:#x} is not {encoding}. "
            "Save the file as UTF-8, or declare its encoding in the <?xml ?> line."
        )
    return _DECLARATION.sub("", text, count=1).strip("\ufeff\x1a\0")


def _without_comments(text: str) -> str:
    """Comments hold what ROS's parser forgives and XML does not: '--', and stray encodings."""
    kept, position = [], 0
    while (start := text.find("<!--", position)) >= 0 and (end := text.find("-->", start + 4)) >= 0:
        kept += [text[position:start], "\n" * text.count("\n", start, end)]
        position = end + 3
    return "".join([*kept, text[position:]])


def _parse(text: str, path: Path) -> XmlFile:
    parser = expat.ParserCreate()  # without namespaces: Gazebo's prefixes are rarely declared
    builder = TreeBuilder()
    lines: dict[Element, int] = {}
    depth = 0

    def refuse(problem: str) -> SotError:
        return SotError(f"{path}, line {parser.CurrentLineNumber}: {problem}")

    def start(tag: str, attributes: dict[str, str]) -> None:
        nonlocal depth
        depth += 1
        if depth > MAX_DEPTH:
            raise refuse(f"elements are nested deeper than the limit of {MAX_DEPTH}.")
        if len(lines) >= MAX_ELEMENTS:
            raise refuse(f"there are more elements than the limit of {MAX_ELEMENTS}.")
        lines[builder.start(tag, attributes)] = parser.CurrentLineNumber

    def end(tag: str) -> None:
        nonlocal depth
        depth -= 1
        builder.end(tag)

    def doctype(name: str, system: str | None, public: str | None, has_subset: int) -> None:
        if has_subset or system:
            raise refuse("a DOCTYPE with entities is not supported. Write their text in place.")

    parser.StartElementHandler, parser.EndElementHandler = start, end
    parser.StartDoctypeDeclHandler = doctype
    try:
        parser.Parse(text, True)
    except expat.ExpatError as error:
        problem = expat.ErrorString(error.code)
        raise SotError(f"{path}, line {error.lineno}: not valid XML: {problem}.") from None
    return XmlFile(path, builder.close(), lines)
