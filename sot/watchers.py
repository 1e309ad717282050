"""The base for a watcher of a `Loop` that must know when the run begins and ends."""

from sot._loop.watcher import Watcher

__all__ = ["Watcher"]
