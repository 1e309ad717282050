"""The page's 3D scene."""

import math
import time
from collections.abc import Callable, Sequence
from typing import Any

import numpy as np
import pinocchio as pin

from sot.checks import Array
from sot_monitor._recording.samples import CONTACT, FAR, Sample, Schema
from sot_monitor._recording.visual import Mesh, VisualModel

Ask = Callable[[str, str, Any], None]

_ROBOT, _VOLUME, _OBSTACLE, _TARGET = (190, 195, 205), (70, 150, 255), (235, 140, 60), (200, 0, 200)
# By distance, in m: red in contact, then yellow, then green.
_STOPS, _COLOURS = (0.0, 0.02, 0.08), ((230, 20, 20), (250, 200, 0), (30, 170, 60))
_ECHO = 0.3  # s, in which a handle that was let go waits for the loop to follow


class Viewport:
    """Nodes are named by number, since a user's name may hold a slash.

    Attributes:
        layers: By label, a function that shows or hides it from the next `draw`.
    """

    def __init__(self, server: Any, visual: VisualModel, ask: Ask | None) -> None:
        self._server, self._scene, self._visual, self._ask = server, server.scene, visual, ask
        self._scene.add_grid("/floor", 20, 20, cell_size=0.25, shadow_opacity=0.0)
        self._scene.configure_default_lights(cast_shadow=False)
        self._joints = [
            self._scene.add_frame(f"/robot/{joint}", show_axes=False)
            for joint in range(len(visual.parents))
        ]
        self._bodies = self._attach("body", visual.meshes, color=_ROBOT, side="double")
        nothing = np.zeros((1, 2, 3))
        self._bones = self._scene.add_line_segments("/bones", nothing, (60, 60, 60))
        self._gaps = self._scene.add_line_segments("/gaps", nothing, nothing, thickness=0.004)
        self._ends = self._scene.add_point_cloud(
            "/ends",
            nothing[:, 0],
            (0, 0, 0),
            point_size=0.02,
            point_shape="circle",
            precision="float32",
        )
        self._volumes: list[Any] = []
        self._volume_keys: Sequence[int] = ()
        self._markers: dict[tuple[str, object], _Marker] = {}
        self._hidden: set[str] = set()
        self._has_framed = False
        self.layers = {
            label: lambda is_on, label=label: (self._hidden.discard if is_on else self._hidden.add)(
                label
            )
            for label in ("Robot", "Collision volumes", "Closest points", *["Handles"] * bool(ask))
        }

    def lay_out(self, schema: Schema) -> None:
        if schema.volumes != self._volume_keys:
            for volume in self._volumes:
                volume.remove()
            meshes = [mesh for key in schema.volumes for mesh in schema.shapes[key]]
            self._volumes = self._attach("volume", meshes, color=_VOLUME, opacity=0.3)
            self._volume_keys = schema.volumes
        wanted: dict[tuple[str, object], int] = {
            (f"target/{name}", at.stop - at.start): 0 for name, at in schema.group("target").items()
        }
        wanted |= {(f"obstacle/{name}", key): key for name, key in schema.obstacles.items()}
        for key in self._markers.keys() - wanted.keys():
            self._markers.pop(key).remove()
        for key in (key for key in wanted if key not in self._markers):
            kind, _, name = key[0].partition("/")
            # Names are used again, since viser remembers each one that it has removed.
            free = set(range(len(self._markers) + 1)) - {m.slot for m in self._markers.values()}
            ask = self._ask if kind == "target" or name in schema.movable else None
            meshes = list(schema.shapes.get(wanted[key], ()))
            has_rotation = schema.columns[key[0]] == 16
            self._markers[key] = _Marker(self._scene, min(free), key[0], has_rotation, meshes, ask)

    def draw(self, sample: Sample) -> None:
        q = sample.column("q")
        if np.isfinite(q).all():
            self._pose_robot(self._visual.poses(q))
        for (column, _), marker in self._markers.items():
            marker.follow(sample.column(column), "Handles" not in self._hidden)
        listed = [sample.values[at] for at in sample.schema.group("closest").values()]
        contacts = np.concatenate([np.zeros(0), *listed]).reshape(-1, CONTACT)
        contacts = contacts[contacts[:, 0] < FAR]
        shades = [np.interp(contacts[:, 0], _STOPS, each) for each in np.transpose(_COLOURS)]
        colours = np.repeat(np.transpose(shades), 2, axis=0).astype(np.uint8)
        ends = contacts[:, 1:].reshape(-1, 3).astype(np.float32)
        self._gaps.points, self._gaps.colors = ends.reshape(-1, 2, 3), colours.reshape(-1, 2, 3)
        self._ends.points, self._ends.colors = ends, colours
        for label, handles in (
            ("Robot", self._bodies),
            ("Collision volumes", self._volumes),
            ("Closest points", (self._gaps, self._ends)),
        ):
            for handle in handles:
                handle.visible = label not in self._hidden

    def _pose_robot(self, poses: Array) -> None:
        for handle, pose in zip(self._joints, poses, strict=True):
            handle.position, handle.wxyz = pose[:3], pose[[6, 3, 4, 5]]
        if not self._bodies:
            bones = np.stack([poses[self._visual.parents, :3], poses[:, :3]], axis=1)
            self._bones.points = bones[2:].astype(np.float32)
        if not self._has_framed and len(poses) > 1:
            self._has_framed = True
            low, high = poses[1:, :3].min(axis=0), poses[1:, :3].max(axis=0)
            low[2] = min(low[2], 0.0)
            centre, size = (low + high) / 2, max(float(np.linalg.norm(high - low)), 0.3)
            clients = self._server.get_clients().values()
            for camera in (self._server.initial_camera, *(client.camera for client in clients)):
                camera.position, camera.fov = centre + size * np.array([1.6, 1.2, 0.6]), 0.75
                camera.look_at = centre

    def _attach(self, kind: str, meshes: Sequence[Mesh], **style: Any) -> list[Any]:
        return [
            self._scene.add_mesh_simple(
                f"/robot/{mesh.joint}/{kind}{index}", *mesh[1:], flat_shading=True, **style
            )
            for index, mesh in enumerate(meshes)
        ]


class _Marker:
    """A target or an obstacle where the loop has it, and perhaps a handle to drag it by."""

    def __init__(
        self,
        scene: Any,
        slot: int,
        column: str,
        has_rotation: bool,
        meshes: Sequence[Mesh],
        ask: Ask | None,
    ) -> None:
        self.slot, self._has_rotation, self._held_until = slot, has_rotation, 0.0
        path, shows_axes = f"/markers/{slot}", has_rotation and not meshes
        self._node = scene.add_frame(path, shows_axes, axes_length=0.06, axes_radius=0.003)
        for index, mesh in enumerate(meshes):
            scene.add_mesh_simple(
                f"{path}/{index}", *mesh[1:], color=_OBSTACLE, opacity=0.85, flat_shading=True
            )
        if not meshes:
            scene.add_icosphere(f"{path}/point", 0.012, _TARGET, subdivisions=2)
        self._handle = None
        if ask:
            self._handle = scene.add_transform_controls(
                f"/handles/{slot}", 0.15, disable_rotations=not has_rotation, depth_test=False
            )

            async def dragged(event: Any) -> None:
                is_over = event.phase == "end"
                self._held_until = time.monotonic() + _ECHO if is_over else math.inf
                w, x, y, z = event.target.wxyz
                rotation = pin.Quaternion(w, x, y, z).normalized().matrix()
                pose = pin.SE3(rotation, np.array(event.target.position, dtype=float))
                value = pose.homogeneous if has_rotation else pose.translation
                ask(*column.split("/", 1), value.tolist())  # type: ignore[call-arg]

            self._handle.on_update(dragged)

    def follow(self, values: Array, shows_handle: bool) -> None:
        if not np.isfinite(values).all():
            return
        position, turn = values[:3], np.array([1.0, 0.0, 0.0, 0.0])
        if self._has_rotation:
            coordinates = pin.SE3ToXYZQUAT(pin.SE3(values.reshape(4, 4)))
            position, turn = coordinates[:3], coordinates[[6, 3, 4, 5]]
        self._node.position, self._node.wxyz = position, turn
        if self._handle:
            self._handle.visible = shows_handle
            if time.monotonic() > self._held_until:
                self._handle.position, self._handle.wxyz = position, turn

    def remove(self) -> None:
        for node in filter(None, (self._node, self._handle)):
            node.remove()
