"""The stand-in, with a diary of what the motors were told. Tests copy it under the SDK's name."""

import atexit
import os
import pathlib
import time

import stand_in

folder = pathlib.Path(__file__).parent
diary = (folder / "diary").open("a", buffering=1)


class Robot(stand_in.Robot):
    last = None

    def note(self, word):
        if word != self.last:
            print(word, file=diary)
        self.last = word

    def initialize(self, positions):
        (folder / "pid").write_text(str(os.getpid()))
        print("The SDK prints as it likes.", flush=True)
        self.note("calibrating")
        while (folder / "slow").exists():
            time.sleep(0.01)
        super().initialize(positions)
        atexit.register(lambda: self.note("fast" if abs(self._data.qvel).max() > 0.1 else "rest"))
        self.note("calibrated")

    def send_command_and_wait_end_of_cycle(self, dt):
        boards = self._boards
        if self.last != "calibrating":
            is_damped = not boards.stiffness.any() and (boards.damping == 0.2).all()
            self.note("damped" if is_damped else "driven")
        if (folder / "unplugged").exists():
            self.has_error = self.is_timeout = True
        return super().send_command_and_wait_end_of_cycle(dt)


stand_in.Robot, robot_from_yaml_file = Robot, stand_in.robot_from_yaml_file
