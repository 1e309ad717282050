"""The glue of a stack."""

import numpy as np

from sot.plan import Plan, Role, StackSettings
from sot_codegen._writing.glue import Glue, Port, Writer

HIERARCHIES = 4  # sets of tasks that can fade at once; each takes memory


def stack(w: Writer, plan: Plan) -> Glue:
    settings, entries, real, nv = plan.settings, plan.entries, w.tables.numbers, w.v.size or 0
    assert isinstance(settings, StackSettings) and settings.compiled_solver and plan.robot
    accelerates, cap = plan.variables.has_velocity, settings.compiled_solver.max_iterations
    glue = w.begin(
        Glue(
            "a stack of tasks",
            [w.q, *[w.v] * accelerates, Port("dt", None, "the length of the tick, in s")],
            [
                Port("next_q", w.q.size, "where the command leads; it may be q itself"),
                Port("velocity", nv, "the next velocity" if accelerates else "the command"),
                *[Port("acceleration", nv, "the command")] * accelerates,
            ],
            "the velocity is zero"
            + " and the acceleration brakes" * accelerates
            + "; next_q is q, or "
            "if q is at fault the last next_q, or before any the robot's home",
            ["sot_hold.h", "sot_motion.h", "sot_progress.h", "sot_tick.h", "sot_transition.h"],
        )
    )
    w.parts(plan)
    for number, entry in enumerate(entries):
        glue.init += _options(w, plan, number)
        glue.parts.append((entry.name, entry.blocker_kind, entry.first_row))
    levels = [entry.level or 0 for entry in entries]
    glue.row_names = [e.name + (row and f" at {row}") for e in entries for row in e.row_names]
    tasks = [number for number, entry in enumerate(entries) if entry.role is Role.TASK]
    glue.confined = [entries[number].columns is not None for number in tasks]
    glue.tasks = [w.settings.member(entries[number]) for number in tasks]
    holders = [(number, entry, entry.unset) for number, entry in enumerate(entries) if entry.unset]
    sizes = {number: np.size(np.asarray(entry.parameters[key])) for number, entry, key in holders}
    spare = max(sizes.values(), default=0)
    w.member("sot_plan", "plan")
    w.member("sot_real *", "last_q")
    w.member("sot_real *", "spare")
    glue.memory = glue.memory[0] + (w.q.size or 0) + nv + spare + 3, glue.memory[1]
    limits = vars(settings.limits)
    w.tables.array("sot_real", "LIMITS", np.array(list(limits.values())))
    w.tables.array("sot_real", "HOME", plan.robot.home)
    w.tables.array("int", "TASKS", tasks)
    w.tables.array("int", "LEVELS", levels)
    w.tables.text += "".join(
        f"sot_hold {name}_hold;\n" for name in sorted({e.source.symbol for _, e, _ in holders})
    )
    widths = np.bincount([*levels, 1], [*(entry.row_count for entry in entries), 0])
    members: dict[str, object] = {
        "hierarchy_count": HIERARCHIES,
        "level_count": len(widths),
        "widest_level": int(widths.max()),
        **{f"limits.{name}": f"LIMITS + {i * nv}" for i, name in enumerate(limits)},
        "limits.gain": real(settings.limit_gain),
        "driven": w.tables.array("sot_real", "DRIVEN", plan.driven) if plan.driven.any() else 0,
        "has_damping": int(settings.damping is not None),
        "damping": real(settings.damping or 0.0),
        "velocity_gain": real(settings.velocity_gain),
        "transition": f"SOT_{settings.transition.name}",
        "transition_time": real(settings.transition_time),
        "command": "sot_take_reals(allocator, 1, $P_NV)",
    }
    w.assign("own->plan", plan, members)
    glue.init += [
        "own->last_q = sot_take_reals(allocator, 1, $P_NQ);",
        f"own->spare = sot_take_reals(allocator, 1, {spare});",
        "sot_copy(HOME, $P_NQ, own->last_q);",
        "sot_plan_init(&own->plan, allocator);",
        *[f"own->plan.hqp.max_iterations = {cap};"] * (cap is not None),
    ]
    holds = "".join(
        f"    if (own->parts[{number}].level != SOT_OFF && is_good)\n"
        f"        sot_hold_unset(&own->plan, {number}, {entry.source.symbol}_hold, q,\n"
        f"                       {w.settings.place(entry, key)}, "
        f"{sizes[number]}, own->spare);\n"
        for number, entry, key in holders
    )
    is_good = "    int is_good = dt >= SOT_MIN_DT && dt <= SOT_MAX_DT"
    is_good += " && sot_is_velocity(&MODEL, v)" * accelerates + ";\n"
    differences = """\
    for (j = 0; j < $P_NV; j++) acceleration[j] = (velocity[j] - own->plan.now.v[j]) / dt;
"""
    glue.step = f"""\
    int code{", j" * accelerates};
{is_good * bool(holds)}{holds}\
    code = sot_tick(&own->plan, q, {"v" if accelerates else "0"}, dt);
    if (code < 0) return code;
    sot_copy(own->plan.next.q, $P_NQ, own->last_q);
    sot_copy(own->plan.next.q, $P_NQ, next_q);
    sot_copy(own->plan.command, $P_NV, velocity);
{differences * accelerates}    return code;
"""
    braking = f"""\
    const sot_real *moving = sot_are_within(v, $P_NV, 1e6) ? v : own ? own->plan.command : 0;
    int j;
    for (j = 0; j < $P_NV; j++) {{
        sot_real most = LIMITS[3 * $P_NV + j];
        sot_real wanted = moving ? -{real(settings.velocity_gain)} * moving[j] : 0;
        acceleration[j] = sot_clamp(wanted, -most, most);
    }}
"""
    glue.fail = f"""\
    int has_q = code != $P_BAD_CONFIGURATION && sot_are_within(q, $P_NQ, 1e9);
{braking * accelerates}    sot_copy(has_q ? q : own ? own->last_q : HOME, $P_NQ, next_q);
    sot_fill(velocity, $P_NV, 0);
    if (own) sot_fill(own->plan.command, $P_NV, 0);
"""
    glue.functions = {
        "int $p_switch($p_controller *c, int task, int is_on)": (
            f"Switch a task on or off. The command fades over {settings.transition_time:g} s, "
            "or changes at once before the first step. "
            "Returns 0, or $P_BAD_INPUT for no such task.",
            "    if (task < 0 || task >= $P_TASKS) return $P_BAD_INPUT;\n"
            "    sot_switch_task(&own->plan, TASKS[task], is_on ? LEVELS[TASKS[task]] : SOT_OFF);\n"
            "    return 0;\n",
        ),
        "int $p_progress($p_controller *c, int task, $p_real tolerance, int *joints, int *parts)": (
            "How a task did in the last step: 0 if its error was within the tolerance, 1 if it was "
            "moving, 2 if it was blocked; or $P_BAD_INPUT. Unless they are null, joints ($P_NV) "
            "gets 1 for a position limit that blocks it and 2 for a lock, and parts "
            f"({len(entries)}) gets more than 0 for each that does, in the order of their rows. "
            "If none does, it is at a singularity.",
            "    if (task < 0 || task >= $P_TASKS) return $P_BAD_INPUT;\n"
            "    return sot_find_progress(&own->plan, TASKS[task], tolerance, joints, parts);\n",
        ),
        "int $p_row($p_controller *c, int row, $p_real *shortfall, $p_real *clearance)": (
            "How a constraint's row did in the last step that gave a command: "
            "$P_ROW_RELAXED with how far its rate fell short, "
            "and $P_ROW_UNSAFE with its negative clearance.",
            "    if (row < 0 || row >= $P_ROWS) return $P_BAD_INPUT;\n"
            "    *shortfall = own->plan.shortfall[row];\n    *clearance = -own->plan.depth[row];\n"
            "    return (*shortfall > 0) * $P_ROW_RELAXED | (*clearance < 0) * $P_ROW_UNSAFE;\n",
        ),
        "int $p_joint($p_controller *c, int entry, $p_real *outside, $p_real *overrun)": (
            "Likewise of an entry of the velocity: how far its joint is past a position "
            "limit, signed, and by how much its acceleration limit gave way. "
            "Returns 1 if either is not zero.",
            "    if (entry < 0 || entry >= $P_NV) return $P_BAD_INPUT;\n"
            "    *outside = own->plan.bounds.outside[entry];\n"
            "    *overrun = own->plan.bounds.overrun[entry];\n"
            "    return *outside != 0 || *overrun != 0;\n",
        ),
    }
    return glue


def _options(w: Writer, plan: Plan, number: int) -> list[str]:
    """Those that are not zero."""
    members: dict[str, object] = {}
    for name, value in plan.options_of(plan.entries[number])._asdict().items():
        if isinstance(value, np.ndarray):
            members[name] = w.tables.array("sot_real", f"{name.upper()}_{number}", value)
        elif value:
            members[name] = w.tables.numbers(value) if name == "damping" else int(value)
    return [f"own->parts[{number}].{name} = {value};" for name, value in members.items()]
