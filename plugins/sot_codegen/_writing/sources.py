"""Choosing the kernel files that some C needs, by the symbols that it uses."""

import re
from collections.abc import Iterable, Mapping
from pathlib import Path

import sot

_NOT_CODE = re.compile(r'/\*.*?\*/|"(?:\\.|[^"\\])*"|\'(?:\\.|[^\'\\])*\'', re.DOTALL)
_DIRECTIVE = re.compile(r"^[ \t]*#(?:.*\\\n)*.*$", re.MULTILINE)
_INCLUDE = re.compile(r'^([ \t]*#[ \t]*include[ \t]*")(?:[^"\n]*/)?([^"/\n]+)"', re.MULTILINE)
_NAME = re.compile(r"[A-Za-z_]\w*")
_FILE_NAME = re.compile(r"\w[\w.-]*\.[ch]", re.ASCII)


def gather(folders: Iterable[Path | Mapping[str, str]]) -> dict[str, str]:
    """Every C file by its bare name, with its includes made bare too: an export has one folder."""
    files: dict[str, str] = {}
    for folder in folders:
        for name, text in (folder if isinstance(folder, Mapping) else _read(Path(folder))).items():
            if not _FILE_NAME.fullmatch(name):
                raise sot.SotError(
                    f"A kernel's file must have a plain name with .c or .h, not {name!r}."
                )
            flat = _INCLUDE.sub(r'\1\2"', text.replace("\r\n", "\n"))
            if files.setdefault(name, flat) != flat:
                raise sot.SotError(f"Two kernels each have a different file named {name}.")
    return files


def needed(files: Mapping[str, str], user: str) -> tuple[dict[str, str], list[str]]:
    """The files that the C text `user` leads to, and the external symbols that they define."""
    symbols = {name: _defined(text) for name, text in files.items() if name.endswith(".c")}
    homes = {symbol: name for name, defined in symbols.items() for symbol in defined}
    chosen: dict[str, str] = {}
    waiting = [("", user)]
    while waiting:
        name, text = waiting.pop()
        found = {included for _, included in _INCLUDE.findall(text) if included in files}
        code = _NOT_CODE.sub(" ", text)
        if name.endswith(".h"):  # it declares more than its users need: only its bodies count
            code = " ".join(re.findall(r"^\{.*?^\}", code, re.MULTILINE | re.DOTALL))
        found |= {homes[word] for word in _NAME.findall(code) if word in homes}
        for each in found - chosen.keys():
            chosen[each] = files[each]
            waiting.append((each, files[each]))
    return dict(sorted(chosen.items())), sorted(
        {s for name in chosen for s in symbols.get(name, ())}
    )


def _read(folder: Path) -> dict[str, str]:
    try:
        paths = sorted(folder.rglob("*.[ch]"))
        return {path.name: path.read_text(encoding="utf-8-sig") for path in paths}
    except (OSError, UnicodeError) as error:
        raise sot.SotError(f"The kernels in {folder} cannot be read: {error}") from None


def _defined(text: str) -> list[str]:
    """The functions and initialised objects that are not static."""
    code, depth, outer = _DIRECTIVE.sub("", _NOT_CODE.sub(" ", text)), 0, []
    for piece in re.split(r"([{}])", code):
        depth -= piece == "}"
        outer.append(piece if depth == 0 else "")
        depth += piece == "{"
    found = []
    for head, end in re.findall(r"([^;{}]*)([;{])", "".join(outer)):
        name = re.search(r"(\w+)\s*(?:\[[^=]*)?=" if "=" in head else r"(\w+)\s*\(", head)
        if name and (end == "{" or "=" in head) and not re.search(r"\b(static|typedef)\b", head):
            found.append(name[1])
    return found
