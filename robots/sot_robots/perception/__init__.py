"""Terrain from LiDAR points: where a wheel may stand, and boxes along the steps' edges."""

from sot_robots.perception._lidar import Lidar
from sot_robots.perception._link import Perception
from sot_robots.perception._mapping import TerrainMap
from sot_robots.perception._terrain import Foothold, Terrain

__all__ = ["Foothold", "Lidar", "Perception", "Terrain", "TerrainMap"]
