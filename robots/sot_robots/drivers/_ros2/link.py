"""The driver's node: all that touches rclpy."""

import array
import contextlib
import importlib
import math
import time
import uuid
from collections.abc import Callable, Iterator
from typing import Any

import sot
from sot.checks import Array
from sot_robots.drivers._ros2.controllers import Controller

Listener = Callable[[Any, float, float], None]
"""Takes a message, and the earliest and latest `time.monotonic` at which it can have come."""

_DEPTH = 100  # messages: room for a slow sender's among a fast one's
_ASK_AGAIN, _ACKNOWLEDGED = 0.5, 1.0  # s


def _module(name: str) -> Any:
    try:
        return importlib.import_module(name)
    except ImportError as error:
        raise sot.SotError(
            f"The ros2 driver cannot import {name}: install ROS 2 for this Python (on Ubuntu, "
            "ros-<distribution>-ros-base) and source its setup.bash."
        ) from error


@contextlib.contextmanager
def _failures() -> Iterator[None]:
    try:
        yield
    except sot.SotError:
        raise
    except Exception as error:  # rclpy's have no root of their own
        raise sot.SotError(f"ROS 2 failed: {error}") from error


def _signal_trouble() -> str | None:
    signals = _module("rclpy.signals")
    if signals.get_current_signal_handlers_options() == signals.SignalHandlerOptions.NO:
        return None
    return (
        "rclpy's signal handlers end every context at Ctrl-C, before the safe stop is sent; "
        "give rclpy.init signal_handler_options=SignalHandlerOptions.NO"
    )


class Link:
    """A node in a context of its own, which leaves the program's nodes and signals alone."""

    def __init__(self) -> None:
        rclpy, self._qos = _module("rclpy"), _module("rclpy.qos")
        if trouble := _signal_trouble():
            raise sot.SotError(f"The ros2 driver will not open: {trouble}.")
        self._row = _module("std_msgs.msg").Float64MultiArray
        self._inputs: list[tuple[Any, Listener]] = []
        self._emptied_at: dict[Any, float] = {}
        self._publishers: dict[str, Any] = {}
        self._identities: dict[str, set[bytes]] = {}
        with _failures(), contextlib.ExitStack() as held:
            context = rclpy.Context()
            context.init(args=[], initialize_logging=False)
            held.callback(context.try_shutdown)
            self._node = rclpy.create_node(
                f"sot_{uuid.uuid4().hex[:8]}",
                context=context,
                enable_rosout=False,
                start_parameter_services=False,
            )
            held.callback(self._node.destroy_node)
            self._held = held.pop_all()

    def close(self) -> None:
        with _failures():
            self._held.close()

    def listen(self, package: str, kind: str, topic: str, listener: Listener) -> None:
        # Best effort suits any sender, and never holds new states back for the sake of a lost one.
        qos = self._qos.QoSProfile(
            depth=_DEPTH, reliability=self._qos.ReliabilityPolicy.BEST_EFFORT
        )
        kind, now = getattr(_module(f"{package}.msg"), kind), time.monotonic()
        with _failures():
            subscription = self._node.create_subscription(kind, topic, lambda _: None, qos)
        self._inputs.append((subscription, listener))
        self._emptied_at[subscription] = now

    def poll(self) -> None:
        """Hand what has come to the listeners. An executor could not tell when a queue is empty,
        and one that a signal has broken into may not work for the safe stop."""
        with _failures():
            for subscription, listener in self._inputs:
                for _ in range(2 * _DEPTH):  # so that a flood cannot hold a tick for ever
                    now = time.monotonic()
                    with subscription.handle:
                        taken = subscription.handle.take_message(subscription.msg_type, False)
                    if taken is None:
                        self._emptied_at[subscription] = now
                        break
                    listener(taken[0], self._emptied_at[subscription], time.monotonic())

    def attach(self, controller: Controller, end: float) -> None:
        """Find a controller and verify it, by the `time.monotonic` of `end`. Commands nothing."""
        name = controller.name
        with _failures():
            while not (identities := self._subscribers(name)):
                if time.monotonic() > end:
                    raise sot.SotError(f"No controller {name} listens on {name}/commands.")
                time.sleep(0.01)
            controller.verify(*self._parameters(name, end))
            self._identities[name] = identities
            self._publishers[name] = self._node.create_publisher(self._row, f"{name}/commands", 1)

    def is_verified(self, name: str) -> bool:
        """Counting subscribers would take a recorder, or a new controller of that name, for it."""
        with _failures():
            return self._subscribers(name) == self._identities[name]

    def trouble(self) -> str | None:
        """Why commands may not reach the controllers that were verified, or not alone."""
        with _failures():
            for name, publisher in self._publishers.items():
                if not self.is_verified(name):
                    return f"controller {name} is gone, or is not the one that was verified"
                if not publisher.get_subscription_count():
                    return f"controller {name} does not take our commands"
                if self._node.count_publishers(publisher.topic_name) > 1:
                    return f"something else publishes on {publisher.topic_name}"
        return _signal_trouble()

    def publish(self, name: str, values: Array) -> None:
        with _failures():
            self._publishers[name].publish(self._row(data=array.array("d", values)))

    def is_acknowledged(self, name: str) -> bool:
        """Waits for it. A best-effort subscriber acknowledges nothing, and passes at once."""
        with _failures():
            limit = _module("rclpy.duration").Duration(seconds=_ACKNOWLEDGED)
            return bool(self._publishers[name].wait_for_all_acked(limit))

    def _subscribers(self, name: str) -> set[bytes]:
        return {
            bytes(each.endpoint_gid)
            for each in self._node.get_subscriptions_info_by_topic(f"{name}/commands")
            if f"{each.node_namespace.rstrip('/')}/{each.node_name}" == name
        }

    def _parameters(self, name: str, end: float) -> tuple[list[str], str]:
        service = _module("rcl_interfaces.srv").GetParameters
        client = self._node.create_client(service, f"{name}/get_parameters")
        executor = _module("rclpy.executors").SingleThreadedExecutor(context=self._node.context)
        executor.add_node(self._node)
        request, asked, asked_at = (
            service.Request(names=["joints", "interface_name"]),
            [],
            -math.inf,
        )
        try:
            while (now := time.monotonic()) < end:
                # An answer is lost if the other side has not yet discovered us.
                if now - asked_at > _ASK_AGAIN and client.service_is_ready():
                    asked.append(client.call_async(request))
                    asked_at = now
                executor.spin_once(timeout_sec=0.01)
                for values in (each.result().values for each in asked if each.done()):
                    if len(values) != 2:
                        raise sot.SotError(
                            f"{name} is no forward controller: it lacks the parameter joints or "
                            "interface_name."
                        )
                    return list(values[0].string_array_value), values[1].string_value
        finally:
            executor.remove_node(self._node)
            executor.shutdown()
            self._node.destroy_client(client)
        raise sot.SotError(f"Controller {name} does not tell its parameters.")
