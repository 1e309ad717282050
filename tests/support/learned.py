"""coal as the judge of a learned field, with none of sot_learned's sampling; and small robots."""

import numpy as np
import pinocchio as pin

import sot


class PairJudge:
    def __init__(self, robot, first, second, joints):
        self.robot, self.joints = robot, [robot.joint(name) for name in joints]
        self.geometry = robot.geometry.copy()
        self.geometry.removeAllCollisionPairs()
        links = [
            robot.model.frames[each.parentFrame].name for each in self.geometry.geometryObjects
        ]
        for a, link_a in enumerate(links):
            for b, link_b in enumerate(links):
                if link_a in first and link_b in second:
                    self.geometry.addCollisionPair(pin.CollisionPair(a, b))

    @classmethod
    def of(cls, robot, field):
        return cls(robot, *field.links, field.joints)

    def uniform(self, rng, count):
        limits = self.robot.limits()
        ends = [
            (limits.lower[j.v.start], limits.upper[j.v.start])
            if j.kind == "prismatic"
            else (-np.pi, np.pi)
            for j in self.joints
        ]
        return rng.uniform(*np.transpose(ends), (count, len(ends)))

    def collides(self, positions):
        model, q = self.robot.model, self.robot.home
        arguments = model, model.createData(), self.geometry, self.geometry.createData()
        found = np.zeros(len(positions), dtype=bool)
        for index, values in enumerate(positions):
            for joint, value in zip(self.joints, values, strict=True):
                q[joint.q] = (np.cos(value), np.sin(value)) if joint.nq == 2 else value
            found[index] = pin.computeCollisions(*arguments, q, True)
        return found

    def just_inside(self, free, hits, halvings=22):
        """Within 2 microradians of the surface, on the way from each free posture to a hit."""
        count = min(len(free), len(hits))
        free, hits = free[:count].copy(), hits[:count].copy()
        for _ in range(halvings):
            middle = (free + hits) / 2
            collides = self.collides(middle)
            hits[collides], free[~collides] = middle[collides], middle[~collides]
        return hits


def verdict(robot, field, count, seed=1):
    """How many colliding postures read as free, uniform and just inside; and the range lost."""
    judge = PairJudge.of(robot, field)
    positions = judge.uniform(np.random.default_rng(seed), count)
    collides, is_free = judge.collides(positions), field.evaluate(positions)[0] > 0
    inside = judge.just_inside(positions[~collides][: count // 100], positions[collides])
    assert len(inside)
    missed = np.sum(collides & is_free) + np.sum(field.evaluate(inside)[0] > 0)
    return missed, np.mean(~collides & ~is_free)


def box(size, at):
    return f'<collision><origin xyz="{at}"/><geometry><box size="{size}"/></geometry></collision>'


def chain(folder, shapes, joints, name="chain"):
    """A robot with the links l0, l1, ...; `joints` are (type, axis, origin[, lower, upper])."""
    text = "".join(f'<link name="l{i}">{shape}</link>' for i, shape in enumerate(shapes))
    for i, (kind, axis, origin, *ends) in enumerate(joints):
        lower, upper = ends or (-3.2, 3.2)
        text += (
            f'<joint name="j{i + 1}" type="{kind}"><parent link="l{i}"/><child link="l{i + 1}"/>'
            f'<origin xyz="{origin}"/><axis xyz="{axis}"/>'
            f'<limit lower="{lower}" upper="{upper}" effort="5" velocity="10"/></joint>'
        )
    (path := folder / f"{name}.urdf").write_text(f'<robot name="{name}">{text}</robot>')
    return sot.Robot.from_urdf(path)


def shoulder(folder, second="revolute", thickness=0.04):
    """A stick on two hinges, 4 mm from a block at home."""
    shapes = [box("0.3 0.3 0.2", "0 -0.174 0"), "", box(f"0.04 {thickness} 0.25", "0 0 -0.175")]
    return chain(folder, shapes, [("revolute", "1 0 0", "0 0 0"), (second, "0 1 0", "0 0 0")])
