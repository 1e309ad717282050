from sot.checks import Array

box: object
box_barrier: object

def first_bad_pose(poses: Array) -> int: ...
def separate(
    maximum: int,
    absolute: int,
    alpha: float,
    half_a: Array,
    pose_a: Array,
    half_b: Array,
    pose_b: Array,
    position_only: bool,
    table: Array,
) -> None: ...
