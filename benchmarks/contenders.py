"""Each library's controller for a workload, behind one `tick`: set the targets, go from q to the
next q. Run as a script, it serves one over a pipe, since PlaCo needs its own interpreter."""

import functools
import gc
import json
import logging
import sys
import time
from typing import Any
from xml.etree import ElementTree

import numpy as np
import pinocchio as pin

GAIN = 20.0  # 1/s
# The peers have no strict levels, so weights stand in: feet, centre of mass, hands, posture.
WEIGHTS = (1e4, 1e2, 1.0, 1e-3)


class Contender:
    def __init__(self, work: dict[str, Any]) -> None:
        self.work, self.dt = work, work["dt"]
        self.matrices = np.array(work["targets"])
        self.targets: list[Any] = [list(poses) for poses in self.matrices]

    def home(self, model: Any) -> Any:
        q = pin.neutral(model)
        if model.nq > len(self.work["joints"]):
            q[:7] = self.work["base"]
        for name, angle in self.work["joints"].items():
            q[model.joints[model.getJointId(name)].idx_q] = angle
        return q

    def load(self) -> Any:
        root = [pin.JointModelFreeFlyer()] if self.work["floating"] else []
        return pin.buildModelFromUrdf(self.work["urdf"], *root)

    def tick(self, targets: list[Any]) -> None:
        raise NotImplementedError

    def hand_position(self) -> Any:
        return np.full(3, np.nan)

    def run(self, first: int, end: int) -> dict[str, list[float]]:
        """Each tick's time in s, and the first hand's distance from its target after it in m."""
        times, misses = [], []
        for index in range(first, end):
            targets = self.targets[index]
            start = time.perf_counter()
            self.tick(targets)
            times.append(time.perf_counter() - start)
            if index % 20 == 0:
                misses.append(
                    float(np.linalg.norm(self.hand_position() - self.matrices[index, 0, :3, 3]))
                )
        return {"times": times, "misses": misses}


class Sot(Contender):
    def __init__(self, work: dict[str, Any]) -> None:
        import sot
        from sot_tasks import ComTask, FrameTask, PostureTask

        super().__init__(work)
        self.robot = sot.Robot.from_urdf(work["urdf"], work["floating"], work.get("srdf"))
        self.q, self.stack = self.home(self.robot.model), sot.Stack(self.robot)
        if work["feet"]:
            self.stack.push(*(FrameTask(foot, gain=GAIN) for foot in work["feet"]))
            self.stack.push(ComTask(gain=GAIN))
        self.hands = [FrameTask(hand, gain=GAIN) for hand in work["hands"]]
        self.stack.push(*self.hands)
        self.stack.push(PostureTask())

    def tick(self, targets: list[Any]) -> None:
        for index, hand in enumerate(self.hands):
            hand.target = targets[index]
        self.q = self.stack.step(self.q, self.dt).q

    def hand_position(self) -> Any:
        import sot

        return sot.State(self.robot, self.q).position(self.work["hands"][0])


class SotWithPython(Sot):
    """With one constraint written in Python."""

    def __init__(self, work: dict[str, Any]) -> None:
        import sot

        class KeepAbove(sot.Constraint):
            def rows(self, state: sot.State) -> sot.Rows:
                clearance = state.pose(work["hands"][0]).translation[2] - floor
                return sot.Rows(state.jacobian(work["hands"][0])[2:3], lower=-10.0 * clearance)

        super().__init__(work)
        floor = self.hand_position()[2] - 0.05
        self.stack.constrain(KeepAbove())


class Pink(Contender):
    def __init__(self, work: dict[str, Any]) -> None:
        import pink
        from pink.tasks import ComTask, FrameTask, PostureTask

        super().__init__(work)
        logging.disable()  # it would spend its time warning of joints that graze a limit
        self.targets = [[pin.SE3(pose) for pose in poses] for poses in self.matrices]
        model = self.load()
        self.configuration = pink.Configuration(model, model.createData(), self.home(model))
        feet, com, hands, posture = np.sqrt(WEIGHTS).tolist()
        gain = GAIN * self.dt
        self.hands = [FrameTask(hand, hands, hands, gain=gain) for hand in work["hands"]]
        self.tasks = [FrameTask(foot, feet, feet, gain=gain) for foot in work["feet"]]
        self.tasks += [ComTask(com, gain=gain)] if work["feet"] else []
        self.tasks += [*self.hands, PostureTask(posture, gain=gain)]
        for task in self.tasks:
            task.set_target_from_configuration(self.configuration)
        self.solve = pink.solve_ik

    def tick(self, targets: list[Any]) -> None:
        for index, hand in enumerate(self.hands):
            hand.set_target(targets[index])
        velocity = self.solve(self.configuration, self.tasks, self.dt, "daqp", safety_break=False)
        self.configuration.integrate_inplace(velocity, self.dt)

    def hand_position(self) -> Any:
        return self.configuration.get_transform_frame_to_world(self.work["hands"][0]).translation


class Placo(Contender):
    def __init__(self, work: dict[str, Any]) -> None:
        import placo

        super().__init__(work)
        self.robot = robot = self.make_robot()
        self.state, self.q = robot.state, self.home(robot.model)
        self.state.q = self.q
        robot.update_kinematics()
        self.solver = solver = placo.KinematicsSolver(robot)
        solver.dt = self.dt
        solver.mask_fbase(not work["floating"])
        solver.enable_joint_limits(True)
        solver.enable_velocity_limits(True)

        def frame_task(frame: str, weight: float) -> Any:
            task = solver.add_frame_task(frame, robot.get_T_world_frame(frame))
            task.configure(frame, "soft", weight, weight)
            return task

        self.feet = [frame_task(foot, WEIGHTS[0]) for foot in work["feet"]]
        if work["feet"]:
            solver.add_com_task(robot.com_world()).configure("com", "soft", WEIGHTS[1])
        self.hands = [frame_task(hand, WEIGHTS[2]) for hand in work["hands"]]
        posture = solver.add_joints_task()
        posture.set_joints(work["joints"])
        posture.configure("posture", "soft", WEIGHTS[3])

    def make_robot(self) -> Any:
        import placo

        bare = ElementTree.parse(self.work["urdf"]).getroot()
        for link in bare.iter("link"):
            link[:] = link.findall("inertial")  # it would look for the meshes
        text = ElementTree.tostring(bare, encoding="unicode")
        return placo.RobotWrapper(self.work["urdf"], placo.Flags.ignore_collisions, text)

    def tick(self, targets: list[Any]) -> None:
        for index, hand in enumerate(self.hands):
            hand.T_world_frame = targets[index]
        self.state.q = self.q
        self.robot.update_kinematics()
        self.solver.solve(True)
        self.q = self.state.q.copy()

    def hand_position(self) -> Any:
        self.robot.update_kinematics()
        return self.robot.get_T_world_frame(self.work["hands"][0])[:3, 3]


class SotAvoiding(Sot):
    """With every pair watched as STP-BVs, and the workload's obstacles."""

    def __init__(self, work: dict[str, Any]) -> None:
        import sot
        from sot_constraints import CollisionAvoidance

        super().__init__(work)
        balls = [sot.Obstacle(sot.Shape.sphere(0.05), place) for place in work.get("obstacles", [])]
        self.stack.constrain(CollisionAvoidance("stpbv", obstacles=balls))


def hull_geometry(work: dict[str, Any], model: Any) -> Any:
    """The workload's pairs, between the convex hulls that its URDF names."""
    geometry = pin.buildGeomFromUrdf(model, work["hull_urdf"], pin.COLLISION)
    use_hulls(geometry, work)
    return geometry


def use_hulls(geometry: Any, work: dict[str, Any]) -> None:
    for shape in geometry.geometryObjects:
        if hasattr(shape.geometry, "buildConvexHull"):
            shape.geometry.buildConvexHull(True, "Qt")
            shape.geometry = shape.geometry.convex
    geometry.removeAllCollisionPairs()
    for pair in work["pairs"]:
        geometry.addCollisionPair(pin.CollisionPair(*map(geometry.getGeometryId, pair)))


class PinkAvoiding(Pink):
    def __init__(self, work: dict[str, Any]) -> None:
        import pink
        from pink.barriers import SelfCollisionBarrier

        super().__init__(work)
        model, q = self.configuration.model, self.configuration.q
        geometry = hull_geometry(work, model)
        self.configuration = pink.Configuration(
            model,
            model.createData(),
            q,
            collision_model=geometry,
            collision_data=geometry.createData(),
        )
        nearest = SelfCollisionBarrier(30, gain=20.0, d_min=0.005)  # about as many as are near
        self.solve = functools.partial(pink.solve_ik, barriers=[nearest])


class PlacoAvoiding(Placo):
    def __init__(self, work: dict[str, Any]) -> None:
        super().__init__(work)
        use_hulls(self.robot.collision_model, work)
        constraint = self.solver.add_avoid_self_collisions_constraint()
        constraint.configure("collisions", "hard")
        constraint.self_collisions_margin, constraint.self_collisions_trigger = 0.005, 0.055

    def make_robot(self) -> Any:
        import placo

        return placo.RobotWrapper(self.work["hull_urdf"], placo.Flags.collision_as_visual)


class CoalDistances(Contender):
    """No control: only coal's distances between the pairs' convex hulls, along sot's path."""

    def __init__(self, work: dict[str, Any]) -> None:
        super().__init__(work)
        self.targets, self.model = list(np.array(work["path"])), self.load()
        self.geometry = hull_geometry(work, self.model)
        self.data, self.found = self.model.createData(), self.geometry.createData()

    def tick(self, targets: Any) -> None:
        pin.computeDistances(self.model, self.data, self.geometry, self.found, targets)


class StpBvDistances(Contender):
    """No control: every pair's STP-BV distance, none culled, along the same path."""

    def __init__(self, work: dict[str, Any]) -> None:
        import sot

        super().__init__(work)
        self.targets, robot = (
            list(np.array(work["path"])),
            sot.Robot.from_urdf(work["urdf"], True, work["srdf"]),
        )
        self.tables = robot.tables
        self.scene: Any = sot.collision_model(robot, "stpbv").scene()

    def tick(self, targets: Any) -> None:
        self.scene.context.native.measure(self.tables.at(targets, self.dt), np.inf, False)


class Kinematics(Contender):
    """No control: only what Pinocchio takes for these poses and Jacobians."""

    def __init__(self, work: dict[str, Any]) -> None:
        super().__init__(work)
        self.model = self.load()
        self.data, self.q = self.model.createData(), self.home(self.model)
        self.frames = [self.model.getFrameId(name) for name in work["feet"] + work["hands"]]

    def tick(self, targets: list[Any]) -> None:
        pin.computeJointJacobians(self.model, self.data, self.q)
        pin.jacobianCenterOfMass(self.model, self.data, False)
        for frame in self.frames:
            pin.getFrameJacobian(self.model, self.data, frame, pin.LOCAL_WORLD_ALIGNED)


CONTENDERS: dict[str, type[Contender]] = {
    "sot": Sot,
    "sot + Python constraint": SotWithPython,
    "PlaCo": Placo,
    "Pink": Pink,
    "Pinocchio kinematics": Kinematics,
    "sot, STP-BV": SotAvoiding,
    "PlaCo, hulls": PlacoAvoiding,
    "Pink, hulls": PinkAvoiding,
    "coal's distances alone": CoalDistances,
    "STP-BV distances alone": StpBvDistances,
}


def serve(name: str) -> None:
    work = json.loads(sys.stdin.readline())
    for line in sys.stdin:
        first, end = json.loads(line)
        if first == 0:
            contender = CONTENDERS[name](work)
            gc.freeze()  # the workload's own objects are not the library's cost
        print("result", json.dumps(contender.run(first, end)), flush=True)


if __name__ == "__main__":
    serve(sys.argv[1])
