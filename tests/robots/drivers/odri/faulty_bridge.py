"""The bridge's program, without the protection that the variable BRIDGE_FAULT names."""

import contextlib
import json
import os
import signal
import sys

import bridge

install = signal.signal


def install_all_but_the_bridges(number, handler):
    if not isinstance(getattr(handler, "__self__", None), bridge.Bridge):
        install(number, handler)


FAULTS = {
    "outlives_the_controller": (bridge, "dying_with", contextlib.nullcontext),
    "keeps_the_sdks_handler": (signal, "signal", install_all_but_the_bridges),
    "takes_any_motors": (bridge, "check_motors", lambda joints: None),
}

setattr(*FAULTS[os.environ["BRIDGE_FAULT"]])
bridge.main(bridge.Settings(**json.loads(sys.argv[1])))
