"""What a plugin's kernel can name in the core's C headers, and C that uses each such name."""

import os
import re

INTERFACES = ["sot_rows.h", "sot_layer.h", "sot_barrier.h"]
INTERFACES += ["robot/sot_wrench.h", "collision/sot_scene.h"]
# A plugin fills these by position.
FILLED = {"sot_row_kernel", "sot_layer_kernel", "sot_shape_kind", "sot_field_kind", "sot_pose"}
FILLED |= {"sot_safety"}
# Those of the headers' own workings, some of which only one build defines.
PRIVATE = re.compile(r"\w+_H$|SOT_IS_THREE|[a-z]")


def describe(folder, headers=INTERFACES):
    """By header: those that it includes, and its declarations."""
    found, waiting = {}, list(headers)
    while waiting:
        if (header := waiting.pop()) not in found:
            found[header] = _header(folder, header)
            waiting += found[header]["includes"]
    return dict(sorted(found.items()))


def _header(folder, header):
    text = re.sub(r"(?s)/\*.*?\*/", "", (folder / header).read_text(encoding="utf-8"))
    includes = [
        os.path.relpath((folder / header).parent / name, folder)
        for name in re.findall(r'#include "(.*)"', text)
    ]
    defined = dict(re.findall(r"#define (\w+)(\(?)", text))
    defined = {name: bracket for name, bracket in defined.items() if not PRIVATE.match(name)}
    macros = [n for n in defined if defined[n] or n in ("SOT_HOT", "SOT_INLINE")]
    constants = [name for name in defined if name not in macros]
    text = re.sub(r"(?ms)^\{.*?^\}", ";", re.sub(r"(?m)^#.*", "", text))
    structs, types, functions = {}, [], []
    for statement in re.findall(r"((?:[^;{]|\{[^}]*\})+);", text):
        statement = " ".join(statement.replace("SOT_INLINE", "").split())
        if match := re.search(r"enum.*\{(.*)\} ?(\w*)", statement):
            constants += re.findall(r"SOT_\w+", match[1])
            types += filter(None, [match[2]])
        elif match := re.search(r"struct (\w+) \{ (.*); \}", statement):
            structs[match[1]] = [each for line in match[2].split("; ") for each in _split(line)]
        elif statement.startswith("typedef"):
            types.append(re.search(r"(\w+)( __attribute__.*|\(.*)?$", statement)[1])
        elif statement.startswith("extern"):
            constants.append(statement.split()[-1])
        else:
            functions.append(statement)
    entry = {"includes": includes, "macros": macros, "constants": constants}
    return entry | {"types": sorted(set(types)), "structs": structs, "functions": functions}


def _split(line):
    """`int a, *b` as `int a` and `int *b`."""
    if "(" in line:
        return [line]
    kind, names = re.match(r"((?:const |struct )*\w+) (.*)", line).groups()
    return [f"{kind} {name}" for name in names.split(", ")]


def user_of(header, described):
    """C that includes one header, and compiles only if all that it gave is there and fits."""
    reached = [header]
    for name in reached:
        reached += [other for other in described[name]["includes"] if other not in reached]
    lines = ["#include <stddef.h>", f'#include "{header}"']
    for entry in map(described.get, reached):
        lines += [f"#ifndef {name}\n#error {name} is gone\n#endif" for name in entry["macros"]]
        lines += [f"char use_{name}[sizeof({name})];" for name in entry["constants"]]
        lines += [f"{name} *pointer_to_{name};" for name in entry["types"]]
        lines += map(_call, entry["functions"])
        for name, members in entry["structs"].items():
            lines += _struct(name, members)
    return "\n".join(lines) + "\n"


def _call(prototype):
    result, name, parameters = re.fullmatch(r"(.*?)(\w+)\((.*)\)", prototype).groups()
    arguments = ", ".join(re.findall(r"(\w+)(?:,|$)", parameters))
    call = f"{'' if result == 'void ' else 'return '}{name}({arguments});"
    return f"{result}use_{name}({parameters}) {{ {call} }}"


def _struct(name, members):
    for place, member in enumerate(members):
        key = _name_of(member)
        pointer = re.sub(rf"\b{key}\b", "(*p)", member, count=1)
        yield f"void use_{name}_{key}({name} *s) {{ {pointer} = &s->{key}; (void)p; }}"
        if name in FILLED:
            before = _name_of(members[place - 1])
            end = f"offsetof({name}, {before}) + sizeof((({name} *)0)->{before})" if place else "0"
            yield f"char place_of_{name}_{key}[offsetof({name}, {key}) == {end} ? 1 : -1];"


def _name_of(member):
    return re.search(r"(\w+)(?:\)\(.*|\[\w+\])?$", member)[1]
