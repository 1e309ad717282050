"""Recording a run, showing it in a browser, and reading a recording back."""

from sot_monitor._live.monitor import Monitor
from sot_monitor._recording.recording import Recording

__all__ = ["Monitor", "Recording"]
