"""Pink and mink as controllers for the tracking trials, with the settings of their examples.

Both get the robot's position and velocity limits. Neither knows mimic joints, which no trial moves.
"""

import coal
import mink
import mujoco
import numpy as np
import pink
import pinocchio as pin
from pink.barriers import SelfCollisionBarrier

from support.tracking import SUBJECTS, ball_geometry, balls_of, poses, robot_of

MARGIN = 0.005  # m: our default, and mink's


def goals_of(subject, foot_cost, cost):
    """Each frame with its costs for position and orientation: the feet first."""
    feet = foot_cost if len(subject.feet) == 2 else (foot_cost[0], 0.0)
    hand = cost if subject.is_pose else (cost[0], 0.0)
    return [(frame, *feet) for frame in subject.feet] + [(frame, *hand) for frame in subject.frames]


class Pink:
    """As in its arm_ur5, humanoid_g1_com and kukas_self_collision."""

    def __init__(self, trial):
        robot, subject = robot_of(trial.name), SUBJECTS[trial.name]
        self.model, self.dt, is_biped = pin.Model(robot.model), trial.dt, len(subject.feet) == 2
        self.model.velocityLimit = np.minimum(self.model.velocityLimit, 1e4)
        self.barriers, scene = [], {}
        if trial.obstacle:
            geometry = ball_geometry(trial.name)
            sides, centre = trial.obstacle
            box = pin.GeometryObject("box", 0, pin.SE3(np.eye(3), centre), coal.Box(*sides))
            count = geometry.addGeometryObject(box)
            for ball in range(count):
                geometry.addCollisionPair(pin.CollisionPair(ball, count))
            scene = {"collision_model": geometry, "collision_data": geometry.createData()}
            gain = min(20.0, 1 / trial.dt)
            self.barriers = [SelfCollisionBarrier(count, gain, 1.0, d_min=MARGIN)]
        self.state = pink.Configuration(self.model, self.model.createData(), robot.home, **scene)
        cost = (50.0, 10.0) if trial.obstacle else (4.0, 4.0) if is_biped else (1.0, 1.0)
        costs = (200.0, 10.0) if is_biped else cost, cost
        self.tasks = [
            pink.FrameTask(*goal, lm_damping=0.0 if is_biped or trial.obstacle else 1.0)
            for goal in goals_of(subject, *costs)
        ]
        self.moving = self.tasks[len(subject.feet) :]
        self.tasks.append(pink.PostureTask(0.1 if is_biped else 1e-3))
        self.damping = 0.01 if is_biped else 1e-12
        for task in self.tasks:
            task.set_target_from_configuration(self.state)

    def __call__(self, q, targets):
        self.state.update(q)
        for task, target in zip(self.moving, targets, strict=True):
            task.set_target(target)
        try:
            v = pink.solve_ik(
                self.state, self.tasks, self.dt, "daqp", self.damping,
                barriers=self.barriers, safety_break=False,
            )  # fmt: skip
        except pink.exceptions.NoSolutionFound:
            return q
        return pin.integrate(self.model, q, v * self.dt)


def _placed(pose):
    return {"pos": pose.translation, "quat": np.roll(pin.Quaternion(pose.rotation).coeffs(), 1)}


def mujoco_model(trial):
    """The same tree as Pinocchio's, with its joints in the same order."""
    robot, subject = robot_of(trial.name), SUBJECTS[trial.name]
    model, limits, spec = robot.model, robot.limits(), mujoco.MjSpec()
    spec.compiler.degree, spec.compiler.boundmass, spec.compiler.boundinertia = False, 1.0, 1.0
    bodies, data = [spec.worldbody], model.createData()
    pin.forwardKinematics(model, data, robot.home)
    for joint in robot.joints.values():
        body = bodies[model.parents[joint.id]].add_body(**_placed(model.jointPlacements[joint.id]))
        bodies.append(body)
        if joint.is_base:
            body.add_freejoint()
            continue
        motion, slides = np.ravel(data.joints[joint.id].S), joint.kind == "prismatic"
        ends = [limits.lower[joint.v.start], limits.upper[joint.v.start]]
        body.add_joint(
            name=joint.name,
            type=mujoco.mjtJoint.mjJNT_SLIDE if slides else mujoco.mjtJoint.mjJNT_HINGE,
            axis=motion[:3] if slides else motion[3:],
            range=ends if np.isfinite(ends).all() else [0, 0],
        )
    for name in (*subject.feet, *subject.frames):
        frame = model.frames[model.getFrameId(name)]
        bodies[frame.parentJoint].add_site(name=name, **_placed(frame.placement))
    if trial.obstacle:
        for i, (joint, centre, radius) in enumerate(balls_of(trial.name)):
            bodies[joint].add_geom(name=f"ball{i}", pos=centre, size=[radius, 0, 0])
        sides, centre = trial.obstacle
        spec.worldbody.add_geom(
            name="box", type=mujoco.mjtGeom.mjGEOM_BOX, pos=centre, size=sides / 2
        )
    return spec.compile()


class Mink:
    """As in its arm_ur5e, hand_shadow, quadruped_go1 and humanoid_g1, with one solve a tick."""

    def __init__(self, trial):
        self.robot, subject, self.dt = robot_of(trial.name), SUBJECTS[trial.name], trial.dt
        robot, model, is_biped = self.robot, mujoco_model(trial), len(subject.feet) == 2
        self.state = mink.Configuration(model, self._to_mujoco(robot.home))
        speeds = np.minimum(robot.limits().velocity, 1e4)
        self.limits = [
            mink.ConfigurationLimit(model),
            mink.VelocityLimit(model, {j.name: speeds[j.v.start] for j in robot.select(None)}),
        ]
        if trial.obstacle:
            balls = [f"ball{i}" for i in range(len(balls_of(trial.name)))]
            self.limits.append(mink.CollisionAvoidanceLimit(model, [(balls, ["box"])]))
        costs = ((200.0, 10.0), (200.0, 10.0)) if is_biped else ((1.0, 1.0), (1.0, 1.0))
        is_quadruped = len(subject.feet) == 4
        self.tasks = [
            mink.FrameTask(frame, "site", *cost, lm_damping=0.0 if is_quadruped else 1.0)
            for frame, *cost in goals_of(subject, *costs)
        ]
        self.moving = self.tasks[len(subject.feet) :]
        self.tasks.append(
            mink.PostureTask(model, 1.0 if is_biped else 1e-5 if is_quadruped else 1e-2)
        )
        self.damping = 0.1 if is_biped else 1e-3 if subject.is_pose and not is_quadruped else 1e-5
        for task in self.tasks:
            task.set_target_from_configuration(self.state)
        expected = poses(robot.model, robot.home, subject.frames)[0].homogeneous
        assert np.allclose(self.moving[0].transform_target_to_world.as_matrix(), expected)

    def _to_mujoco(self, q):
        values = []
        for joint in self.robot.joints.values():
            own = q[joint.q]
            if joint.is_base:
                own = own[[0, 1, 2, 6, 3, 4, 5]]
            values.append([np.arctan2(own[1], own[0])] if joint.kind == "continuous" else own)
        return np.concatenate(values)

    def _from_mujoco(self, q):
        values = []
        for joint, own in zip(self.robot.joints.values(), self._split(q), strict=True):
            if joint.is_base:
                own = own[[0, 1, 2, 4, 5, 6, 3]]
            values.append([np.cos(own[0]), np.sin(own[0])] if joint.kind == "continuous" else own)
        return np.concatenate(values)

    def _split(self, q):
        return np.split(q, self.state.model.jnt_qposadr[1:])

    def __call__(self, q, targets):
        for task, target in zip(self.moving, targets, strict=True):
            task.set_target(mink.SE3.from_matrix(target.homogeneous))
        try:
            v = mink.solve_ik(
                self.state, self.tasks, self.dt, "daqp", self.damping, limits=self.limits
            )
        except mink.NoSolutionFound:
            return q
        self.state.integrate_inplace(v, self.dt)
        return self._from_mujoco(self.state.q)
