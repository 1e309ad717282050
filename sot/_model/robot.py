"""A robot: its Pinocchio model, and what control needs to know beyond that."""

import os
import warnings
from collections.abc import Iterable, Mapping
from dataclasses import dataclass, field
from pathlib import Path
from types import MappingProxyType
from typing import Any

import numpy as np
import pinocchio as pin
from numpy.typing import ArrayLike

from sot import _native, checks
from sot._edits import Watched
from sot._errors import SotError, SotWarning
from sot._model import geometry as shapes
from sot._model import joints as joint_rules
from sot._model import tables
from sot._model.editable import EditableModel
from sot._model.joints import Joint, Limits, Mimic
from sot._model.lengths import Lengths
from sot._model.srdf import read_srdf
from sot._model.urdf import Urdf, read_urdf
from sot._model.xml_file import PathLike
from sot.checks import Array

_HOME_NAMES = ("home", "half_sitting", "standing", "default", "ready")


@dataclass
class Origin:
    urdf: Urdf | None
    notes: list[str]
    package_dirs: list[Path] = field(default_factory=list)
    disabled_pairs: frozenset[frozenset[str]] = frozenset()


class Robot(Watched):
    """A kinematic tree with its limits, couplings, postures and collision geometry.

    Args:
        model: A `pin.Model`. It is copied.
        geometry: Its collision `pin.GeometryModel`. It is copied, and given pairs if it has none.
        srdf: A file with postures and disabled pairs.
        locked: Joints that never move. They keep their place in `q`.
        mimics: Couplings between joints, which every stack enforces.

    Attributes:
        joints: By name, each `Joint` that has coordinates of its own.
        frames: By name, each frame's index in the model.
        postures: The SRDF's named configurations.
        groups: The links of the SRDF's groups. Add your own, to name them in collision pairs.
        origin: The files that it was read from, and what was worked around in them.
    """

    joints: Mapping[str, Joint]
    frames: Mapping[str, int]
    postures: Mapping[str, Array]
    groups: dict[str, tuple[str, ...]]

    def __init__(
        self,
        model: Any,
        geometry: Any = None,
        *,
        srdf: PathLike | None = None,
        locked: Iterable[str] = (),
        mimics: Iterable[Mimic] = (),
        _urdf: Urdf | None = None,
    ) -> None:
        if not isinstance(model, pin.Model):
            raise SotError(
                f"Robot takes a pin.Model, not {type(model).__name__}. "
                "For a file, use Robot.from_urdf."
            )
        if geometry is not None and not isinstance(geometry, pin.GeometryModel):
            raise SotError(f"geometry must be a pin.GeometryModel, not {type(geometry).__name__}.")
        self._model: Any = EditableModel(model)
        self.joints = MappingProxyType(tables.read_joints(self.model))
        self.locked, self.mimics = locked, mimics
        self._read_tables()
        notes = joint_rules.fill_missing_limits(self.model, self.joints.values())
        self.origin = Origin(_urdf, [*notes, *(_urdf.notes if _urdf else ())])
        self._geometry_revision = 0
        self._given_geometry = None if geometry is None else geometry.copy()
        self._geometry: Any = None
        self._touching: list[tuple[str, str]] = []
        self.groups = {}
        self._read_postures(srdf)
        self._settle()
        if self.origin.notes:
            message = f"Robot {self.name!r}: {'; '.join(self.origin.notes)}."
            warnings.warn(message, SotWarning, stacklevel=3 if _urdf else 2)

    @classmethod
    def from_urdf(
        cls,
        path: PathLike,
        floating_base: bool = False,
        srdf: PathLike | None = None,
        package_dirs: PathLike | Iterable[PathLike] | None = None,
        *,
        locked: Iterable[str] = (),
    ) -> "Robot":
        """Load a URDF. No mesh is opened until `geometry` is used.

        `package://` meshes are looked for in `package_dirs`, in ROS's search paths, and then in
        each folder above the URDF.
        """
        if not isinstance(floating_base, bool | np.bool_ | int | None):
            raise SotError(f"floating_base must be True or False, not {floating_base!r}.")
        urdf = read_urdf(path)
        robot = cls(
            urdf.model(floating_base), srdf=srdf, locked=locked, mimics=urdf.mimics, _urdf=urdf
        )
        folders = [package_dirs] if isinstance(package_dirs, str | os.PathLike) else package_dirs
        for folder in checks.items(folders or (), "package_dirs"):
            if not isinstance(folder, str | os.PathLike):
                raise SotError(f"package_dirs must hold paths, not {folder!r}.")
            robot.origin.package_dirs.append(Path(folder).expanduser().absolute())
        return robot

    def __repr__(self) -> str:
        return f"<Robot {self.name!r}: nq={self.nq}, nv={self.nv}>"

    def __getstate__(self) -> dict[str, Any]:
        """For `copy.deepcopy` and for worker processes: all but what `model` gives again."""
        self._model.in_reach[0] = 1  # both must take up an edit through an old reference
        self.refresh()
        made = ("_tables", "_lengths", "frames", "_model_as_read", "_geometry_as_read")
        state = {key: value for key, value in vars(self).items() if key not in made}
        return state | {"joints": dict(self.joints), "postures": dict(self.postures)}

    def __setstate__(self, state: dict[str, Any]) -> None:
        vars(self).update(state, _model=EditableModel(state["_model"]))
        for posture in self.postures.values():
            posture.flags.writeable = False
        self.joints, self.postures = MappingProxyType(self.joints), MappingProxyType(self.postures)
        self._read_tables()
        self._settle()

    @property
    def model(self) -> Any:
        """Pinocchio's model. Edits of its limits, placements, inertias and frames take effect, also
        in controllers that are running. Its joints are fixed."""
        return self._model

    @model.setter
    def model(self, model: Any) -> None:
        if not isinstance(model, pin.Model) or tables.read_joints(model) != self.joints:
            raise SotError("A Robot's joints are fixed. For a model with others, make a new Robot.")
        self.changed()  # no plan may look at the old one again
        self._model = EditableModel(model)
        self._model.in_reach[0] = 1

    @property
    def tables(self) -> _native.Model:
        """The model as the kernels read it."""
        self.refresh()
        return self._tables

    @property
    def locked(self) -> tuple[str, ...]:
        """The joints that never move."""
        return self._locked

    @locked.setter
    def locked(self, names: Iterable[str]) -> None:
        self._locked = tuple(joint.name for joint in self.select(names or ()))
        self.changed()

    @property
    def mimics(self) -> tuple[Mimic, ...]:
        """The couplings between joints, leaders first."""
        return self._mimics

    @mimics.setter
    def mimics(self, mimics: Iterable[Mimic]) -> None:
        checked = map(self._checked_mimic, checks.items(mimics or (), "mimics"))
        self._mimics = joint_rules.ordered_mimics(checked)
        self.changed()

    @property
    def geometry_revision(self) -> int:
        """It grows when an edit of the model or the geometry outdates collision models."""
        self.refresh()
        return self._geometry_revision

    def refresh(self) -> None:
        """Take up edits of `model` and `geometry`. Controllers call it themselves."""
        if self._model.snapshot.is_current():
            return
        old, last = self._tables, self._model_as_read
        is_reshaped = self._geometry is not None and self._geometry != self._geometry_as_read
        if self._model == last and not is_reshaped:
            self._model.settle()
            return
        self._read_tables()
        self._geometry_revision += is_reshaped or not tables.have_same_joints(old, self._tables)
        self._settle()
        self.changed()
        joint_rules.warn_of_unused_limits(self._model, last)

    @property
    def name(self) -> str:
        return str(self.model.name)

    @property
    def nq(self) -> int:
        """The length of a configuration."""
        return int(self.model.nq)

    @property
    def nv(self) -> int:
        """The length of a velocity."""
        return int(self.model.nv)

    @property
    def home(self) -> Array:
        """A configuration within the limits: the SRDF's posture if it has one. It is a new copy
        each time: to change the home, assign to it."""
        return self._home.copy()

    @home.setter
    def home(self, q: ArrayLike) -> None:
        self._home = self._made_legal(self.check_configuration(q, "home"))

    @property
    def geometry(self) -> Any:
        """The collision `pin.GeometryModel` with the pairs that matter, loaded on first use."""
        if self._geometry is None:
            if self.origin.urdf:
                geometry = shapes.load_geometry(
                    self.origin.urdf, self.model, self.origin.package_dirs
                )
            else:
                geometry = self._given_geometry or pin.GeometryModel()
            if not len(geometry.collisionPairs):
                shapes.add_pairs(geometry, self.model, self.origin.disabled_pairs)
                if not self.origin.disabled_pairs:
                    self._touching = shapes.drop_touching_pairs(geometry, self.model, self._home)
            self._geometry, self._geometry_as_read = geometry, geometry.copy()
        self._model.in_reach[0] = 1
        return self._geometry

    @property
    def touching_shapes(self) -> list[tuple[str, str]]:
        """The pairs left out of `geometry` because they touch at home and no SRDF says."""
        return list(self._touching) if self.geometry else []

    def frame_id(self, name: str) -> int:
        """The index of a link, joint or added frame."""
        try:
            return self.frames[name]
        except (KeyError, TypeError):
            self.refresh()  # it may have been added to the model
        if not isinstance(name, str) or name not in self.frames:
            raise checks.unknown(f"Robot {self.name!r}", "frame", name, self.frames)
        return self.frames[name]

    def joint(self, name: str) -> Joint:
        try:
            return self.joints[name]
        except (KeyError, TypeError):
            raise checks.unknown(f"Robot {self.name!r}", "joint", name, self.joints) from None

    def select(self, names: str | Iterable[str] | None) -> list[Joint]:
        """The named joints, each once; for `None`, all but a floating or planar base."""
        if names is None:
            return [joint for joint in self.joints.values() if not joint.is_base]
        listed = checks.items(names, "Joint names")
        return list({joint.id: joint for joint in map(self.joint, listed)}.values())

    def add_frame(self, name: str, parent: str, pose: Any) -> None:
        """Add a frame, such as a tool's tip, at `pose` (`pin.SE3` or 4x4) in the frame `parent`."""
        self.refresh()
        if not isinstance(name, str) or not name or name in self.frames:
            raise SotError(f"A new frame of robot {self.name!r} needs a new name, not {name!r}.")
        index = self.frame_id(parent)
        holder = self.model.frames[index]
        placement = holder.placement * pin.SE3(checks.pose(pose, f"The pose of frame {name!r}"))
        self.model.addFrame(
            pin.Frame(name, holder.parentJoint, index, placement, pin.FrameType.OP_FRAME)
        )
        self.refresh()

    def limits(self) -> Limits:
        """The model's limits, as new arrays."""
        limits = joint_rules.read_limits(self.model, self.joints.values())
        joint_rules.check_limits(limits, self.joints.values(), f"Robot {self.name!r}")
        return joint_rules.copy_for_user(limits)

    def reach(
        self,
        frame: str | None = None,
        other: str | None = None,
        joints: Iterable[str] | None = None,
    ) -> float:
        """In m: the length of the links that joints, or these `joints`, can swing between a frame
        and the world, or `other`. On a floating base that includes the longest limb, on which it
        may stand. With no frame, it is the largest of any."""
        self.refresh()
        if frame is None:
            return self._lengths.largest
        ids = None if joints is None else {joint.id for joint in self.select(joints)}
        end = None if other is None else self.frame_id(other)
        return self._lengths.between(self.frame_id(frame), end, ids)

    def configuration(
        self, given: str | Mapping[str, ArrayLike], rest: ArrayLike | None = None
    ) -> Array:
        """A whole `q` from the name of a posture ("home" is always one), or from positions by joint
        name, in rad or m. Others are as in `rest`, by default the home, or follow a leader."""
        if isinstance(given, str):
            known = {"home": self._home, **self.postures}
            if given not in known:
                raise checks.unknown(f"Robot {self.name!r}", "posture", given, known)
            return known[given].copy()
        q = self.home if rest is None else self.check_configuration(rest)
        for name, value in given.items():
            joint, what = self.joint(name), f"The position of joint {name!r}"
            values = np.atleast_1d(checks.array(value, None, what))
            if joint.kind == "continuous" and values.shape == (1,):
                values = np.append(np.cos(values), np.sin(values))
            q[joint.q] = checks.reals(values, (joint.nq,), what)
        self.follow_leaders(
            q, [m for m in self.mimics if m.leader in given and m.joint not in given]
        )
        return self.check_configuration(q)

    def check_configuration(self, q: ArrayLike, what: str = "q") -> Array:
        """A copy of `q` with its rotations at unit length, or an error that says why not."""
        what = f"{what} of robot {self.name!r}"
        given = checks.reals(q, (self.nq,), what)
        normalised, culprit = self._tables.normalised(given)
        if culprit:
            joint = self.joints[self.model.names[culprit]]
            values = given[joint.q]
            is_finite = bool(np.all(np.abs(values) <= 1e9))
            need = "a rotation of unit length" if is_finite else "finite numbers within 1e9"
            raise SotError(f"{what} has {values} for joint {joint.name!r}, which needs {need}.")
        return normalised

    def check_velocity(self, v: ArrayLike, what: str = "v") -> Array:
        """A copy of `v`, or an error that says why it is no velocity."""
        velocity = checks.array(v, (self.nv,), f"{what} of robot {self.name!r}")
        if (fastest := np.abs(velocity).max(initial=0.0)) > 1e9:
            raise SotError(f"{what} of robot {self.name!r} must be within 1e9, not {fastest:g}.")
        return velocity

    def integrate(self, q: ArrayLike, velocity: ArrayLike, dt: float = 1.0) -> Array:
        """Where `velocity`, held for `dt` seconds, takes `q`."""
        rate = checks.array(velocity, (self.nv,), "velocity")
        return self._tables.integrate(self.check_configuration(q), rate, checks.number(dt, "dt"))

    def follow_leaders(self, q: Array, mimics: Iterable[Mimic] | None = None) -> None:
        """Write into `q` the position of each mimic joint, or of those given, from its leader's."""
        joint_rules.follow_leaders(q, self.joints, self.mimics if mimics is None else mimics)

    def random_configuration(
        self, rng: np.random.Generator | int, around: ArrayLike | None = None
    ) -> Array:
        """Uniform within the limits, or within pi of `around` (default: home) where there are none.

        A floating base and locked joints stay as in `around`; mimic joints follow. A planar base
        moves, so that a search also tries other headings.
        """
        rng = np.random.default_rng(rng)
        start = self.home if around is None else self.check_configuration(around)
        ranges = joint_rules.coupled_ranges(self.limits(), self.joints, self.mimics)
        still = set(self.locked)
        for mimic in reversed(self.mimics):
            still |= {mimic.leader} if mimic.joint in still else set()
        move = np.zeros(self.nv)
        for joint in self.joints.values():
            if joint.is_floating_base or joint.name in still:
                continue
            here = start[joint.q] if joint.nq == joint.nv else 0.0
            low, high = ranges.lower[joint.v] - here, ranges.upper[joint.v] - here
            low = np.where(np.isfinite(low), low, np.minimum(high, np.pi) - 2 * np.pi)
            high = np.where(np.isfinite(high), high, np.maximum(low, -np.pi) + 2 * np.pi)
            move[joint.v] = rng.uniform(low, high)
        q = self._tables.integrate(start, move, 1.0)
        moving = [mimic for mimic in self.mimics if mimic.joint not in still]
        joint_rules.follow_leaders(q, self.joints, moving)
        return q

    def _read_tables(self) -> None:
        self._tables = tables.build_tables(self.model)
        self.frames = MappingProxyType(tables.read_frames(self.model))
        self._lengths = Lengths(self.model, self.joints.values())

    def _settle(self) -> None:
        self._model_as_read = self._model.copy()
        self._geometry_as_read = None if self._geometry is None else self._geometry.copy()
        self._model.settle()

    def _checked_mimic(self, mimic: Mimic) -> Mimic:
        if not isinstance(mimic, Mimic):
            raise SotError(f"mimics must hold sot.Mimic, not {mimic!r}.")
        what = f"The coupling of joint {mimic.joint!r}"
        if self.joint(mimic.joint).nv != 1 or self.joint(mimic.leader).nv != 1:
            raise SotError(f"{what} needs two joints of one degree of freedom.")
        checks.array(mimic[2:], (2,), what)
        return mimic

    def _made_legal(self, q: Array, *, centre: bool = False) -> Array:
        return joint_rules.made_legal(q, self.limits(), self.joints, self.mimics, centre=centre)

    def _read_postures(self, srdf: PathLike | None) -> None:
        rest = self._made_legal(np.array(pin.neutral(self.model)), centre=True)
        references = self.model.referenceConfigurations
        postures = {entry.key(): np.array(entry.data()) for entry in references}
        if srdf is not None:
            semantics = read_srdf(srdf)
            self.origin.disabled_pairs = semantics.disabled_pairs()
            self.groups = semantics.groups(self.model, self.frames)
            postures = postures | semantics.postures(dict(self.joints), rest)
        for name, q in postures.items():
            postures[name] = references[name] = self.check_configuration(q, f"Posture {name!r}")
            postures[name].flags.writeable = False
        self.postures = MappingProxyType(postures)
        chosen = next((name for name in (*_HOME_NAMES, *postures) if name in postures), None)
        self._home = rest if chosen is None else self._made_legal(postures[chosen].copy())
