"""From a Pinocchio model to the tables of the kinematics kernel."""

import re
from typing import Any

import numpy as np
import pinocchio as pin

from sot import _native
from sot._errors import SotError
from sot._model.joints import Joint

# In the order of the kernel's sot_joint_kind, from 1, with Pinocchio's names for each.
KINDS = {
    "revolute": "R[XYZ]|RevoluteUnaligned",
    "continuous": "RUB[XYZ]|RevoluteUnboundedUnaligned",
    "prismatic": "P[XYZ]|PrismaticUnaligned",
    "planar": "Planar",
    "spherical": "Spherical",
    "floating": "FreeFlyer",
    "translation": "Translation",
}


def _kind_of(model: Any, index: int) -> str:
    name = model.joints[index].shortname().removeprefix("JointModel")
    for kind, pattern in KINDS.items():
        if re.fullmatch(pattern, name):
            return kind
    raise SotError(
        f"Joint {model.names[index]!r} is a {name} joint, which is not supported. Build it from "
        f"these: {', '.join(KINDS)}."
    )


def read_joints(model: Any) -> dict[str, Joint]:
    if model.njoints > _native.MAX_VARIABLES or model.nv > _native.MAX_VARIABLES:
        raise SotError(f"A robot may have {_native.MAX_VARIABLES} degrees of freedom at most.")
    joints: dict[str, Joint] = {}
    for index, (name, joint) in enumerate(zip(model.names, model.joints, strict=True)):
        if index == 0 or joint.nv == 0:
            continue
        if name in joints:
            raise SotError(f"The model has two joints named {name!r}.")
        kind = _kind_of(model, index)
        q, v = (
            slice(joint.idx_q, joint.idx_q + joint.nq),
            slice(joint.idx_v, joint.idx_v + joint.nv),
        )
        is_base = kind in ("floating", "planar") and not model.parents[index]
        joints[name] = Joint(name, kind, index, q, v, is_base)
    return joints


def build_tables(model: Any) -> _native.Model:
    frames = [(frame.parentJoint, frame.placement.homogeneous) for frame in model.frames]
    return _native.Model(model.nq, model.nv, joint_rows(model), frames)


def have_same_joints(one: _native.Model, other: _native.Model) -> bool:
    """But for their masses."""
    ours, theirs = ([joint[:-2] for joint in _native.model_table(each)[0]] for each in (one, other))
    return ours == theirs


def joint_rows(model: Any) -> list[tuple[Any, ...]]:
    """Kind, parent, place in q and v, is_mimic, scale, offset, axis, placement, mass, lever."""
    # Pinocchio's own Jacobian gives each joint's axis, whatever its class calls it.
    data = model.createData()
    pin.computeJointJacobians(model, data, pin.neutral(model))
    columns = np.reshape(data.J, (6, -1))
    leaders = dict(zip(model.mimicking_joints, model.mimicked_joints, strict=True))
    rows = []
    for index in range(1, model.njoints):
        joint, inertia = model.joints[index], model.inertias[index]
        motion = data.oMi[index].actInv(pin.Motion(columns[:, joint.idx_vExtended].copy()))
        slides = np.linalg.norm(motion.linear) > np.linalg.norm(motion.angular)
        kind, scale, offset = _kind_of(model, leaders.get(index, index)), 1.0, 0.0
        if index in leaders:
            scale, offset = joint.extract().scaling, joint.extract().offset
            if kind != "continuous":
                kind = "prismatic" if slides else "revolute"
        axis = np.array(motion.linear if slides else motion.angular)
        axis /= np.copysign(np.linalg.norm(axis), scale) or 1.0  # the column holds the scale
        placement = model.jointPlacements[index].homogeneous
        if scale == 0:
            placement, offset = data.liMi[index].homogeneous, 0.0
        if not np.isfinite([*axis, *placement.flat, inertia.mass, *inertia.lever]).all():
            raise SotError(
                f"Joint {model.names[index]!r} has a placement or mass that is not finite."
            )
        layout = (list(KINDS).index(kind) + 1, model.parents[index], joint.idx_q, joint.idx_v)
        body = (placement, inertia.mass, np.array(inertia.lever))
        rows.append((*layout, index in leaders, scale, offset, axis, *body))
    return rows


def read_frames(model: Any) -> dict[str, int]:
    """Where a link and a joint share a name, it means the link."""
    frames = {frame.name: index for index, frame in enumerate(model.frames)}
    bodies = enumerate(model.frames)
    return frames | {frame.name: i for i, frame in bodies if frame.type == pin.FrameType.BODY}
