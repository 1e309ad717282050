"""The glue of a safety filter."""

from sot.plan import FilterSettings, Plan
from sot_codegen._writing.glue import Glue, Port, Writer


def safety_filter(w: Writer, plan: Plan) -> Glue:
    settings, real, has_velocity = plan.settings, w.tables.numbers, plan.variables.has_velocity
    assert isinstance(settings, FilterSettings)
    size, is_robot = plan.variables.size, plan.robot is not None
    state = w.q if is_robot else Port("x", plan.state_size, "the state")
    command = "an acceleration" if has_velocity else "a velocity" if is_robot else "an input"
    glue = w.begin(
        Glue(
            "a safety filter" + f" that is called every {settings.dt:g} s" * is_robot,
            [Port("nominal", size, f"{command} that may be unsafe"), state, *[w.v] * has_velocity],
            [Port("input", size, "the nearest one that the barriers allow")],
            "the input "
            + "brakes, or if v is at fault " * has_velocity
            + "is the nearest to zero within its bounds",
            ["sot_filter.h"],
            row_names=plan.row_names,
        )
    )
    w.parts(plan)
    limits = len(settings.limit_names)
    rows = len(plan.row_names) - limits
    lower, upper, weights = (w.settings.place(plan, key) for key in ("lower", "upper", "weights"))
    w.member("sot_filter", "filter")
    inputs = {"lower": lower, "upper": upper, "input_weight": weights}
    w.assign("own->filter", plan, {"dt": real(settings.dt), "row_count": rows + limits, **inputs})
    glue.init.append("sot_filter_init(&own->filter, allocator);")
    for name, values, first in (
        ("matrix", settings.limit_matrix, rows * size),
        *zip(("lower", "upper"), settings.limit_bounds, (rows, rows), strict=True),
    ):
        if limits:
            table = w.tables.array("sot_real", f"LIMIT_{name.upper()}", values)
            glue.init.append(
                f"sot_copy({table}, {values.size}, own->filter.rows.{name} + {first});"
            )
    robot = plan.robot
    joints = robot.select(robot.locked) if robot else []
    locked = [j for joint in joints for j in range(joint.v.start, joint.v.stop)]
    bounds_of_locked = "".join(
        f"    {lower}[{j}] = {upper}[{j}] = 0; /* locked */\n" for j in locked
    )
    velocity, rate = "v" if has_velocity else "0", real(min(20.0, 1 / settings.dt))
    braking = f"sot_are_within(v, $P_NV, 1e6) ? -{rate} * v[j] : 0" if has_velocity else "0"
    glue.step = f"""\
    int j;
{bounds_of_locked}    for (j = 0; j < {size}; j++) {{
        if (!({lower}[j] <= {upper}[j] && {weights}[j] > 0)) return $P_BAD_SETTINGS;
    }}
    if (!sot_are_within({state.name}, {state.size}, 1e15)) return $P_BAD_CONFIGURATION;
    return sot_filter_run(&own->filter, {state.name}, {velocity}, nominal, input);
"""
    at_first = w.tables.array("sot_real", "FIRST_BOUNDS", settings.inputs[:2])
    glue.fail = f"""\
    int j;
    for (j = 0; j < {size}; j++) {{
        int is_set = own && {lower}[j] <= {upper}[j];
        sot_real braking = {braking};
        input[j] = sot_clamp(braking, is_set ? {lower}[j] : {at_first}[j],
                             is_set ? {upper}[j] : {at_first}[{size} + j]);
    }}
"""
    glue.fail += "".join(f"    input[{j}] = 0;\n" for j in locked)
    glue.functions = {
        "int $p_row($p_controller *c, int row, $p_real *shortfall, $p_real *clearance)": (
            "How a row did in the last step that gave an input, as $P_ROW bits; "
            "with its slack if it was relaxed, and its h.",
            "    if (row < 0 || row >= $P_ROWS) return $P_BAD_INPUT;\n"
            "    *shortfall = own->filter.shortfall[row];\n"
            "    *clearance = own->filter.rows.clearance[row];\n"
            "    return own->filter.row_status[row];\n",
        )
    }
    return glue
