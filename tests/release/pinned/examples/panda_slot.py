"""A Panda carries a box through a slot. Its controller aims too low, and alone would hit the sill.

Run it with `python examples/panda_slot.py`. It needs the `robots` extra.
"""

import coal
import numpy as np
import pinocchio as pin

import sot
import sot_robots
from sot.checks import Array
from sot_constraints import CollisionBarrier, JointLimitBarrier
from sot_ssat import BoxBarrier

DT, DURATION = 0.001, 5.0  # s
TOOL = "panda_hand_tcp"
HALF = np.array([0.04, 0.03, 0.03])  # m, of the carried box
START, GOAL = np.array([0.4, 0.0, 0.5]), np.array([0.74, 0.0, 0.35])  # m
FORWARD = pin.rpy.rpyToMatrix(0.0, np.pi / 2, 0.0) @ pin.rpy.rpyToMatrix(0.0, 0.0, np.pi)
WALL = coal.Box(0.12, 0.6, 0.2)
SILL = pin.SE3(np.eye(3), np.array([0.6, 0.0, 0.26]))
LINTEL = pin.SE3(np.eye(3), np.array([0.6, 0.0, 0.64]))


def carry(is_filtered: bool) -> tuple[int, float]:
    """The ticks in which coal finds the box in the wall, and how far past it the box ends."""
    robot = sot_robots.load("panda", locked=["panda_finger_joint1", "panda_finger_joint2"])
    walls = [sot.Obstacle(WALL, SILL, name="sill"), sot.Obstacle(WALL, LINTEL, name="lintel")]
    robot.home = sot.solve_ik(robot, TOOL, pin.SE3(FORWARD, START), q0=robot.home).q

    def nominal(q: Array, v: Array) -> Array:
        """A spring towards the goal. It knows nothing of the wall."""
        state = sot.State(robot, q, DT, v)
        pose = state.pose(TOOL)
        error = np.append(GOAL - pose.translation, pin.log3(FORWARD @ pose.rotation.T))
        wanted = 9 * error - state.bias(TOOL)
        return np.asarray(np.linalg.lstsq(state.jacobian(TOOL), wanted)[0] - 6 * v)

    barriers = [
        BoxBarrier(TOOL, HALF, walls),
        CollisionBarrier("stpbv", walls),
        JointLimitBarrier(),
    ]
    safety = sot.SafetyFilter(robot, barriers, dt=DT, lower=-20.0, upper=20.0)
    controller = safety.wrap(nominal) if is_filtered else nominal

    q, v, contacts, box = robot.home, np.zeros(robot.nv), 0, coal.Box(2 * HALF)
    for _ in range(round(DURATION / DT)):
        v = v + DT * controller(q, v)
        q = robot.integrate(q, v, DT)
        pose = sot.State(robot, q).pose(TOOL)
        contacts += any(
            coal.collide(
                box, pose, WALL, wall.pose, coal.CollisionRequest(), coal.CollisionResult()
            )
            for wall in walls
        )
    return contacts, float(pose.translation[0] - HALF[2] - SILL.translation[0] - WALL.halfSide[0])


if __name__ == "__main__":
    alone, filtered = carry(False), carry(True)
    for name, (ticks, past) in (("alone", alone), ("filtered", filtered)):
        print(f"{name}: {ticks} ticks in contact; the box ends {1e3 * past:.0f} mm past the wall")
    raise SystemExit(not (alone[0] > 0 and filtered[0] == 0 and filtered[1] > 0))
