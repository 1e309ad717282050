"""The glue of what keeps no command: a torque layer, a collision model, a field."""

from sot.collision import JointField, Scene
from sot.plan import Plan
from sot_codegen._writing.glue import Glue, Port, Writer


def layer(w: Writer, plan: Plan) -> Glue:
    torque = Port("torque", w.v.size, "to add to the controller's, in N m or N")
    glue = w.begin(
        Glue("a torque layer", [w.q, w.v], [torque], "the torque is zero", ["sot_layer.h"])
    )
    (entry,) = plan.entries
    w.member("sot_state", "state")
    w.member("sot_arguments", "arguments")
    glue.row_names = entry.row_names
    w.arguments(0, entry, "own->arguments", looks_ahead=False)
    kernel = w.tables.kernel("sot_layer_kernel", entry.source)
    glue.init += [
        "sot_state_init(&own->state, &MODEL, allocator);",
        f"if (!{kernel[1:]}.fits(&MODEL, &own->arguments)) return $P_NOT_SET_UP;",
    ]
    glue.step = f"""\
    if (!sot_is_velocity(&MODEL, v)) return $P_BAD_VELOCITY;
    if (!sot_layer_torque({kernel}, &own->arguments, &own->state, q, v, torque))
        return $P_BAD_CONFIGURATION;
    return sot_are_within(torque, $P_NV, SOT_UNBOUNDED) ? 0 : $P_BAD_SETTINGS;
"""
    glue.includes.append("sot_motion.h")
    glue.fail = "    sot_fill(torque, $P_NV, 0);\n"
    return glue


def model(w: Writer, origin: Scene) -> Glue:
    held = origin.context.model
    count = len(held.pairs)
    outputs = [
        Port("distances", count, "by row, in m or as marked in rad; negative in overlap"),
        Port("jacobian", count * (w.v.size or 0), "their gradients, by rows; it may be null"),
    ]
    glue = w.begin(
        Glue(
            "a collision model",
            [w.q],
            outputs,
            "every distance is -1 and the Jacobian is zero",
            ["sot_distances.h"],
        )
    )
    glue.row_names = [
        f"{pair}{' (rad)' * bool(rad)}" for pair, rad in zip(held.pairs, held.angular, strict=True)
    ]
    w.member("sot_state", "state")
    scene = w.scene(0, origin.context, "the model", looks_ahead=False)
    glue.init.append("sot_state_init(&own->state, &MODEL, allocator);")
    w.tables.array("int", "PAIR_OF_ROW", origin.pair_of_row)
    w.tables.array("int", "LEADERS", held.leaders)
    glue.step = f"""\
    if (!sot_measure_pairs({scene}, &own->state, q, PAIR_OF_ROW, LEADERS, $P_ROWS,
                           distances, jacobian))
        return $P_BAD_CONFIGURATION;
    return sot_are_within(distances, $P_ROWS, SOT_UNBOUNDED) ? 0 : $P_BAD_SETTINGS;
"""
    glue.fail = """\
    sot_fill(distances, $P_ROWS, -1);
    if (jacobian) sot_fill(jacobian, $P_ROWS * $P_NV, 0);
"""
    return glue


def field(w: Writer, origin: JointField) -> Glue:
    joints = origin.joints
    positions = Port("positions", len(joints), "of the joints, in the order above")
    outputs = [
        Port("distance", 1, "in rad; positive where the links are apart"),
        Port("gradient", len(joints), "its slope in each"),
    ]
    glue = w.begin(
        Glue(
            "a learned distance in joint space",
            [positions],
            outputs,
            "the distance is -1 and the gradient is zero",
            ["sot_field.h"],
        )
    )
    glue.step = f"""\
    if (!sot_are_within(positions, {len(joints)}, 1e9)) return $P_BAD_CONFIGURATION;
    *distance = sot_field_distance({w.tables.field(origin.table())}, positions, gradient);
    return 0;
"""
    glue.fail = f"    *distance = -1;\n    sot_fill(gradient, {len(joints)}, 0);\n"
    return glue
