"""What every driver must do."""

from collections.abc import Callable
from functools import partial

import numpy as np
import pinocchio as pin

from sot._errors import SotError
from sot._loop.driver import Command, Driver, Reading
from sot._loop.loop import run
from sot._loop.report import Stopped
from sot._plan.variables import Mode


def check_driver(
    make: Callable[[], Driver], joint: str, *, travel: float = 0.1, torque: float = 1.0
) -> None:
    """Hold a driver to the loop's contract. Raises a `SotError` that says where it fails.

    **It enables the driver and moves the robot**, so give it a simulator or a stand-in.

    Args:
        make: Makes a new driver, not yet open.
        joint: One that is free to move by `travel` (rad or m) within half a second.
        torque: In torque mode, one that moves it so.
    """
    driver = make()
    robot, dt = driver.robot, driver.dt
    unit = np.eye(robot.nv)[robot.joint(joint).v.start]
    ticks, readings = round(0.5 / dt), []

    def require(holds: object, what: str) -> None:
        if not holds:
            raise SotError(f"{type(driver).__name__} does not conform: {what}.")

    def refuses(action: Callable[[], object], what: str) -> None:
        try:
            action()
        except SotError:
            return
        require(False, f"it must refuse {what}")

    def moved(first: Reading, last: Reading) -> float:
        return float(unit @ pin.difference(robot.model, first.q, last.q))

    def ramp(reading: Reading) -> Command:
        readings.append((reading, reading.q.copy()))
        first, count = readings[0][0], len(readings)
        if count > ticks or (driver.mode == Mode.TORQUE and moved(first, reading) > travel):
            raise ArithmeticError("on purpose, at full speed")
        if driver.mode == Mode.TORQUE:
            return Command(torque=torque * unit)
        return Command(robot.integrate(first.q, travel * unit, count / ticks), 2 * travel * unit)

    refuses(driver.read, "to read before it is open")
    if driver.is_hardware:
        refuses(driver.open, "to open before it is enabled")
    driver.enable()
    with driver:
        reading = driver.read()
        robot.check_configuration(reading.q, "A reading's q")
        still = Command(reading.q, 0 * unit, 0 * unit)
        for bad in (
            None,
            np.full_like(getattr(still, driver.mode), np.nan),
            np.zeros(robot.nq + 1),
        ):
            refuses(
                partial(driver.write, still._replace(**{driver.mode: bad})),
                f"the {driver.mode} {bad}",
            )
        try:
            run(ramp, driver)
        except Stopped as stop:
            require(isinstance(stop.__cause__, ArithmeticError), f"a slow ramp ended early. {stop}")
        (first, _), (last, _) = readings[0], readings[-1]
        require(
            all(np.array_equal(each.q, kept) for each, kept in readings),
            "it reuses a reading's arrays",
        )
        require(
            0.5 < moved(first, last) / travel < 1.5,
            f"{joint!r} moved by {moved(first, last):.3g}, not {travel:g}",
        )
        period = (last.time - first.time) / (len(readings) - 1)
        require(0.9 * dt < period < 3 * dt, f"its readings are {period:.3g} s apart, not dt")
        speed = np.mean([unit @ each.v for each, _ in readings])
        require(
            abs(speed * (last.time - first.time) / moved(first, last) - 1) < 0.3,
            "its v is not the rate of its q",
        )
        if driver.is_hardware:
            refuses(lambda: driver.write(still), "commands after a stop, until it is enabled again")
        later = [driver.read() for _ in range(ticks)]
        drift = abs(moved(later[ticks // 2], later[-1]))
        require(drift < 0.1 * travel, f"after its safe stop {joint!r} drifts on, by {drift:.3g}")
    driver.close()
    refuses(driver.read, "to read once it is closed")
