from sot.checks import Array

region: object
cone: object
drive: object
damper: object
spring: object
joint_barrier: object
plane_barrier: object
sphere_barrier: object
scene_barrier: object
distance_barrier: object

def damper_bounds(table: Array, dt: float, distances: Array) -> None: ...
def spring_forces(table: Array, rates: Array, distances: Array) -> None: ...
