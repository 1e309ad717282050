"""Collision models answer "how far, and which way". Avoidance laws turn that into rows."""

from sot.collision._fitted import FittedModel
from sot.collision._model import CollisionModel, Distances, Pair, collision_model
from sot.collision._obstacle import Obstacle
from sot.collision._shape import Contact, Shape, distance
from sot.collision._solid import Solid

__all__ = [
    "CollisionModel",
    "Contact",
    "Distances",
    "FittedModel",
    "Obstacle",
    "Pair",
    "Shape",
    "Solid",
    "collision_model",
    "distance",
]
