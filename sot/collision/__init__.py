"""Collision models answer "how far, and which way". Avoidance laws turn that into rows."""

from sot.collision._cache import cache_folder
from sot.collision._field import JointField
from sot.collision._fitted import FittedModel
from sot.collision._model import CollisionModel, Distances, Pair, collision_model
from sot.collision._obstacle import Obstacle
from sot.collision._scene import Body, CompiledScene, Scene
from sot.collision._shape import Contact, Shape, distance
from sot.collision._solid import Solid, find_solids, read_solids

__all__ = [
    "Body",
    "CollisionModel",
    "CompiledScene",
    "Contact",
    "Distances",
    "FittedModel",
    "JointField",
    "Obstacle",
    "Pair",
    "Scene",
    "Shape",
    "Solid",
    "cache_folder",
    "collision_model",
    "distance",
    "find_solids",
    "read_solids",
]
