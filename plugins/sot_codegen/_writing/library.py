"""An export's header, and the one source that holds its data."""

import itertools
import re
from dataclasses import dataclass
from string import Template

import sot
from sot.collision import JointField
from sot_codegen._origin import Origin, kind_of, robot_of
from sot_codegen._writing.glue import Glue, Port
from sot_codegen._writing.settings import Settings
from sot_codegen._writing.tables import Tables
from sot_codegen._writing.text import block_comment, comment, string, wrapped

CODES = {
    "LIMIT_TROUBLE": (1, "a joint is outside its limits, or an acceleration limit gave way"),
    "CONSTRAINT_TROUBLE": (2, "a constraint or barrier is violated, or gave way"),
    "SOLVER_TROUBLE": (4, "the solver stopped early"),
    "BAD_DT": (-1, "dt is not from 1e-9 to 1e6 s"),
    "BAD_CONFIGURATION": (-2, "the state is not finite, or a rotation in it is not of unit length"),
    "BAD_ROWS": (-3, "a part's rows are not finite: look at its settings"),
    "KERNEL_FAILED": (-4, "a plugin's kernel gave up"),
    "BAD_VELOCITY": (-5, "v is not finite"),
    "BAD_INPUT": (-6, "another argument is not finite, or out of range"),
    "BAD_SETTINGS": (-7, "a setting is NaN, or leads to no result"),
    "NOT_SET_UP": (-8, "init has not been called on the controller, where it now is"),
}
_ROW_BITS = {"ACTIVE": 1, "RELAXED": 2, "UNSAFE": 4, "TOO_FAST": 8}


@dataclass
class Export:
    origin: Origin
    prefix: str
    is_single: bool
    glue: Glue
    tables: Tables
    settings: Settings

    def fill(self, text: str) -> str:
        """`$p` is the prefix, and `$P` that in capitals. Users' text never holds a dollar."""
        return text.replace("$p", self.prefix).replace("$P", self.prefix.upper())

    @property
    def joints(self) -> list[str]:
        has_joints = self.origin if isinstance(self.origin, JointField) else robot_of(self.origin)
        return list(has_joints.joints) if has_joints else []

    @property
    def internals_bytes(self) -> int:
        return 8 + sum(-(-size // 8) * 8 for size in self.glue.members.values())

    @property
    def memory_bytes(self) -> int:
        reals, other = self.glue.memory
        return -(-(self.internals_bytes + other + reals * (4 if self.is_single else 8)) // 8) * 8

    @property
    def most_bytes(self) -> int:
        """Of the caller's struct."""
        return (
            self.memory_bytes
            + -(-self.settings.flat().size * (4 if self.is_single else 8) // 8) * 8
            + 8
        )

    def parameters(self) -> str:
        def declared(port: Port, const: str) -> str:
            return f"$p_real {port.name}" if port.size is None else f"{const}$p_real *{port.name}"

        ports = [declared(port, "const ") for port in self.glue.inputs] + [
            declared(p, "") for p in self.glue.outputs
        ]
        return ", ".join(ports)


_HEADER = Template("""\
$about#ifndef ${P}_CONTROLLER_H
#define ${P}_CONTROLLER_H

#ifdef __cplusplus
extern "C" {
#endif

typedef $real ${p}_real;

$sizes
/* As a bound: none. In a target that was exported without a value: take that entry from the robot
 * at the next step. */
#define ${P}_UNBOUNDED ((${p}_real)$unbounded)

/* What a step returns. 0 is all well. Positive is trouble, as bits, with a usable output. Negative
 * is bad input, with a safe output. */
$codes
$tasks
/* Write to these between steps, after init. Matrices are by rows. */
typedef struct ${p}_settings {
$settings
} ${p}_settings;

/* The caller owns it. It points into itself, so it must not be moved or copied after init. */
typedef struct ${p}_controller {
    ${p}_settings settings;
    const void *self;
    union {
        double aligned;
        void *aligned_too;
        unsigned char bytes[$memory];
    } memory;
} ${p}_controller;

/* In UTF-8, with a null after the last. */
extern const char *const ${p}_joint_names[${P}_JOINTS + 1];

/* Sets it up, or back to how it was exported. Returns 0, or ${P}_NOT_SET_UP. */
int ${p}_init(${p}_controller *c);

$step_doc$step;
$functions
/* Write a pose into a target or an obstacle's motion. A null rotation (3 x 3) is none. */
void ${p}_set_pose(${p}_real *pose, const ${p}_real *position, const ${p}_real *rotation);

$rows#ifdef __cplusplus
}
#endif

#endif
""")

_SOURCE = Template("""\
/* The data of ${p}_controller.h, and what joins it to the kernels. */
#include "${p}_controller.h"

$includes
$externs$tables
$names
typedef struct internals {
    int is_never_empty;
$members} internals;

/* The memory was counted for these sizes. */
typedef char internals_fit[sizeof(internals) <= $internals ? 1 : -1];
typedef char numbers_fit[sizeof(void *) <= 8 && sizeof(int) == 4 ? 1 : -1];
typedef char settings_are_packed[sizeof(${p}_settings) == sizeof FIRST_SETTINGS ? 1 : -1];

/* Null unless the controller is set up. */
static internals *internals_of(${p}_controller *c)
{
    return c && c->self == c ? (internals *)(void *)&c->memory : 0;
}

int ${p}_init(${p}_controller *c)
{
    sot_memory memory;
    const sot_allocator *allocator = &memory.allocator;
    internals *own;
    if (!c) return ${P}_NOT_SET_UP;
    memset(c, 0, sizeof *c);
    memcpy(&c->settings, FIRST_SETTINGS, sizeof FIRST_SETTINGS);
    sot_memory_init(&memory, c->memory.bytes);
    own = (internals *)sot_take_structs(allocator, 1, sizeof(internals));
$init    if (memory.next > c->memory.bytes + sizeof c->memory.bytes) return ${P}_NOT_SET_UP;
    (void)own;
    c->self = c;
    return 0;
}

$attempt
{
$attempt_body}

$fail
{
$fail_body}

$step
{
    internals *own = internals_of(c);
    int code = ${P}_NOT_SET_UP;
    if (own) {
        const sot_real *settings = (const sot_real *)(const void *)&c->settings;
        code = sot_are_numbers(settings, $settings_count) ? attempt(c, own, $arguments)
                                                   : ${P}_BAD_SETTINGS;
    }
    if (code < 0) fail(c, own, code, $arguments);
    return code;
}
$functions
void ${p}_set_pose(${p}_real *pose, const ${p}_real *position, const ${p}_real *rotation)
{
    int i;
    for (i = 0; i < 16; i++) {
        if (i < 12 && i % 4 == 3) pose[i] = position[i / 4];
        else pose[i] = rotation && i < 12 ? rotation[i - i / 4] : (${p}_real)(i % 5 == 0);
    }
}
""")


def header(export: Export) -> str:
    glue, robot = export.glue, robot_of(export.origin)
    sizes = ({"NQ": robot.nq, "NV": robot.nv} if robot else {}) | {"JOINTS": len(export.joints)}
    sizes |= {"ROWS": len(glue.row_names)} | (
        {"TASKS": len(glue.tasks)} if kind_of(export.origin) == "stack" else {}
    )
    codes = [
        f"/* {meaning} */\n#define $P_{name} ({value})" for name, (value, meaning) in CODES.items()
    ]
    codes += [f"#define $P_ROW_{name} {bit}" for name, bit in _ROW_BITS.items() if glue.functions]
    ports = [
        f"{port.name} ({port.size}): {port.meaning}"
        if port.size is not None
        else f"{port.name}: {port.meaning}"
        for port in glue.inputs + glue.outputs
    ]
    step_doc = block_comment(
        ["One step."] + [f"  {port}" for port in ports],
        f"On a negative code {glue.on_failure}. Outputs must not overlap inputs, except as said.",
    )
    rows = [f"{number:5} {comment(name)}" for number, name in enumerate(glue.row_names)]
    text = _HEADER.substitute(
        p="$p",
        P="$P",
        about=_about(export),
        real="float" if export.is_single else "double",
        sizes="".join(f"#define $P_{name} {size}\n" for name, size in sizes.items()),
        unbounded=f"{export.tables.numbers.largest:g}",
        codes="\n".join(codes) + "\n",
        tasks="".join(
            f"#define $P_{name.upper()} {number}\n" for number, name in enumerate(glue.tasks)
        ),
        settings=export.settings.declaration("$p_real"),
        memory=export.memory_bytes,
        step_doc=step_doc,
        step=wrapped(export.fill(f"int $p_step($p_controller *c, {export.parameters()})")),
        functions="".join(
            f"\n{block_comment(export.fill(doc))}{wrapped(export.fill(prototype))};\n"
            for prototype, (doc, _) in glue.functions.items()
        ),
        rows=block_comment(["The rows:", *rows]) + "\n" if rows else "",
    )
    return export.fill(text)


def source(export: Export) -> str:
    glue, tables = export.glue, export.tables
    names = [port.name for port in glue.inputs + glue.outputs]
    arrays = [
        f"static const char JOINT_{i}[] = {string(name)};\n" for i, name in enumerate(export.joints)
    ]
    listed = wrapped(", ".join([*(f"JOINT_{i}" for i in range(len(arrays))), "0"]))
    set_up = "    internals *own = internals_of(c);\n    if (!own) return $P_NOT_SET_UP;\n"
    text = _SOURCE.substitute(
        p="$p",
        P="$P",
        includes="".join(
            f'#include "kernel/{name}"\n' for name in sorted({"sot_memory.h", *glue.includes})
        ),
        externs="".join(
            f"extern const {kind} {symbol};\n"
            for symbol, (kind, _) in sorted(tables.kernels.items())
        ),
        tables=tables.text
        + "\n"
        + tables.numbers.array("sot_real", "FIRST_SETTINGS", export.settings.flat()),
        names="".join(arrays)
        + f"const char *const $p_joint_names[$P_JOINTS + 1] = {{\n    {listed}}};\n",
        members="".join(f"    {member};\n".replace("* ", "*") for member in glue.members),
        internals=export.internals_bytes,
        init="".join(f"    {line}\n" for line in glue.init),
        attempt=wrapped(
            export.fill(
                f"static int attempt($p_controller *c, internals *own, {export.parameters()})"
            )
        ),
        attempt_body=_using(["c", "own"], glue.step),
        fail=wrapped(
            export.fill(
                f"static void fail($p_controller *c, internals *own, int code, "
                f"{export.parameters()})"
            )
        ),
        fail_body=_using(["c", "own", "code", *names], glue.fail),
        step=wrapped(export.fill(f"int $p_step($p_controller *c, {export.parameters()})")),
        settings_count=export.settings.flat().size,
        arguments=", ".join(names),
        functions="".join(
            f"\n{wrapped(export.fill(prototype))}\n{{\n{set_up}{body}}}\n"
            for prototype, (_, body) in glue.functions.items()
        ),
    )
    return export.fill(text)


def _using(names: list[str], body: str) -> str:
    """The body, with a mention of each argument that it does not use, after its declarations."""
    lines = body.splitlines(keepends=True)
    declarations = sum(
        1
        for _ in itertools.takewhile(
            lambda line: line.startswith(("    int ", "    const ")), lines
        )
    )
    unused = [
        f"    (void){name};\n" for name in names if not re.search(rf"(?<![\w>.]){name}\b", body)
    ]
    return "".join(lines[:declarations] + unused + lines[declarations:])


def _about(export: Export) -> str:
    robot, glue = robot_of(export.origin), export.glue
    if robot:
        spans = [
            (
                f"q[{j.q.start}{f'..{j.q.stop - 1}' * (j.nq > 1)}]",
                f"v[{j.v.start}{f'..{j.v.stop - 1}' * (j.nv > 1)}]",
                j,
            )
            for j in robot.joints.values()
        ]
        joints = [f"  {q:10} {v:10} {joint.kind:12} {comment(joint.name)}" for q, v, joint in spans]
    else:
        joints = [f"  {number} {comment(name)}" for number, name in enumerate(export.joints)]
    whose = f" for the robot {comment(robot.name)}" if robot else ""
    return block_comment(
        f"{glue.summary.capitalize()}{whose}, exported by stack-of-tasks {sot.__version__} "
        f"in {'single' if export.is_single else 'double'} precision.",
        "It is ANSI C, and needs only libm and string.h. It has no heap, no I/O and no state "
        "outside its controller, and every loop is bounded. Do not compile it with -ffast-math,"
        " which takes out the checks for NaN.",
        f"Memory: a controller takes at most {export.most_bytes} bytes; "
        "a step needs a few KiB of stack.",
        "Units are m, rad, s and N; poses and velocities of frames are in the world's axes."
        + " A continuous joint's q is its cosine and sine. "
        "A floating joint's is x, y, z and a quaternion "
        "x, y, z, w; its v is linear, then angular, in its own axes." * bool(robot),
        ["The joints, in order:", *joints] if joints else [],
    )
