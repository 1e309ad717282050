"""Learned distances in joint space, and the hybrid model that joins them with capsules.

After Noel et al., "A Hybrid Collision Model for Safety Collision Control".
"""

from sot_learned._field import LearnedField, load
from sot_learned._fitting.fourier import Fourier
from sot_learned._fitting.network import Network
from sot_learned._fitting.support_vectors import SupportVectors
from sot_learned._learn import approximate, learn
from sot_learned._truth.distance import JointSpaceDistance
from sot_learned._truth.samples import NothingToLearn

__all__ = [
    "Fourier",
    "JointSpaceDistance",
    "LearnedField",
    "Network",
    "NothingToLearn",
    "SupportVectors",
    "approximate",
    "learn",
    "load",
]
