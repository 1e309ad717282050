"""A run with something of everything to record."""

import sot
from sot_constraints import CollisionAvoidance, FrameInHalfSpace
from sot_tasks import PositionTask, PostureTask
from support.robots import HAND, moved, stack_of

ODD = '=hé/<b id="odd">$\\x$,"'


class Scene:
    """The Panda's hand passes a ball."""

    def __init__(self, robot):
        self.ball = sot.Obstacle(sot.Shape.sphere(0.05), (0.45, 0.22, 0.5), name="ball")
        self.hand = PositionTask(HAND, (0.45, 0.4, 0.5), name="hand")
        self.posture = PostureTask(name=ODD)
        self.stack = stack_of(robot, self.hand, self.posture)
        self.avoidance = CollisionAvoidance(obstacles=[self.ball], name="avoid")
        self.stack.constrain(self.avoidance)


class Walled:
    """A wall stands between the Panda's hand and its target."""

    def __init__(self, robot):
        near, far = (moved(robot, HAND, x, 0, 0).translation for x in (0.05, 0.15))
        self.hand = PositionTask(HAND, far, name=ODD)
        self.wall = FrameInHalfSpace(HAND, (-1, 0, 0), near, name=f"{ODD} wall")
        self.stack = stack_of(robot, self.hand)
        self.stack.constrain(self.wall)
