"""What the tests of the ODRI driver share."""

import inspect
import sys
import time

import numpy as np
import pytest

HANGING, BENT = np.zeros(12), np.tile([0.0, 0.2, -0.2], 4)
LONG = 20.0  # s: a wait that only a fault uses up
linux_only = pytest.mark.skipif(sys.platform != "linux", reason="the bridge is for Linux")


def twinned(*faults):
    """Runs a test as it is, and again with each fault, when it must fail.

    A fault is a function of pytest's `monkeypatch`, which takes a protection away.
    """

    def decorate(test):
        def both(*, fault, monkeypatch, **fixtures):
            if fault is None:
                return test(**fixtures)
            fault(monkeypatch)
            with pytest.raises((AssertionError, pytest.fail.Exception)):
                test(**fixtures)

        names = *inspect.signature(test).parameters, "fault", "monkeypatch"
        both.__signature__ = inspect.Signature(
            [inspect.Parameter(name, inspect.Parameter.KEYWORD_ONLY) for name in names]
        )
        ids = ["protected", *(fault.__name__ for fault in faults)]
        return pytest.mark.parametrize("fault", [None, *faults], ids=ids)(both)

    return decorate


def comes_true(condition):
    end = time.monotonic() + LONG
    while not condition() and time.monotonic() < end:
        time.sleep(0.005)
    return condition()
