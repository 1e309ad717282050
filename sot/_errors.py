class SotError(Exception):
    """The root of every error that the library raises."""

    __module__ = "sot"


class SotWarning(UserWarning):
    """Something suspect that the library worked around."""

    __module__ = "sot"
