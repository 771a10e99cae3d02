"""Obstacles in the browser view, one of which has a handle to drag it by; and the spheres that cover the links."""

import contextlib
import math
import time
from collections.abc import Callable
from typing import Any

import numpy as np
import trimesh

from robocontrol_ros.collision.cache import shapes_of
from robocontrol_ros.collision.obstacles import Obstacle
from robocontrol_ros.display.meshes import primitive
from robocontrol_ros.display.placement import ECHO_TIME, place, scene_frame
from robocontrol_ros.errors import InputError, ModelError
from robocontrol_ros.model.arm import Arm

_ROSE, _GREY, _GREEN = (219, 77, 107), (153, 158, 173), (77, 191, 115)


class ObstacleView:
    """The handle starts on the first obstacle, and a click moves it to another."""

    def __init__(self, server: Any, arm: Arm, on_drag: Callable[[str, Obstacle], object]) -> None:
        self._server, self._arm, self._on_drag = server, arm, on_drag
        self._drawn: dict[str, tuple[Obstacle, Any]] = {}
        self._count, self._chosen, self._dragged = 0, '', -math.inf
        self._spheres: list[Any] = []
        self._handle = server.scene.add_transform_controls(
            '/obstacle_handle', scale=0.3 * arm.length, depth_test=False, disable_rotations=True, visible=False
        )
        self._handle.on_update(lambda event: self._drag(event, self._handle.position))
        self._entry = server.gui.add_vector3('Obstacle (m)', (0, 0, 0), step=0.001, visible=False)
        self._entry.on_update(lambda event: self._drag(event, self._entry.value))
        self._shown = server.gui.add_checkbox('Collision shapes', False, hint='The spheres that are kept clear')
        self._shown.on_update(lambda _: self._show_shapes())

    def show(self, name: str, obstacle: Obstacle | None, movable: bool = True) -> None:
        if obstacle and name == self._chosen and time.monotonic() < self._dragged + ECHO_TIME:
            return
        before, node = self._drawn.pop(name, (None, None))
        if before and node and not (obstacle and (obstacle.shape, *obstacle.size) == (before.shape, *before.size)):
            node.remove()
            node = None
        if obstacle:
            node = node or self._draw(name, obstacle, movable)
            place(node, obstacle.pose)
            self._drawn[name] = obstacle, node
        if name == self._chosen or (movable and not self._chosen):
            self._choose(name if obstacle else '')

    def _draw(self, name: str, obstacle: Obstacle, movable: bool) -> Any:
        self._count += 1
        mesh = primitive(obstacle.shape, tuple(obstacle.size))
        node = self._server.scene.add_mesh_simple(
            f'/obstacles/{self._count}',
            mesh.vertices,
            mesh.faces,
            color=_ROSE if movable else _GREY,
            opacity=0.8 if movable else 0.4,
            flat_shading=obstacle.shape != 'sphere',
        )
        if movable:
            node.on_click(lambda _: self._choose(name))
        return node

    def _choose(self, name: str) -> None:
        self._chosen = name
        self._handle.visible = self._entry.visible = bool(name)
        if drawn := self._drawn.get(name):
            self._handle.position = drawn[0].pose[:3, 3]
            self._entry.value = tuple(drawn[0].pose[:3, 3].round(3).tolist())

    def _drag(self, event: Any, position: Any) -> None:
        name = self._chosen
        if event.client and (drawn := self._drawn.get(name)):  # Without a client, it is the server's own update.
            obstacle, node = drawn
            pose = obstacle.pose.copy()
            pose[:3, 3] = position
            with contextlib.suppress(InputError):
                moved, self._dragged = Obstacle(obstacle.shape, obstacle.size, pose), time.monotonic()
                self._drawn[name], node.position = (moved, node), pose[:3, 3]
                self._choose(name)
                self._on_drag(name, moved)

    def _show_shapes(self) -> None:
        if not self._spheres:
            self._draw_shapes()
        for node in self._spheres:
            node.visible = self._shown.value

    def _draw_shapes(self) -> None:
        try:
            shapes, why_none = shapes_of(self._arm), 'the URDF has no collision geometry'
        except ModelError as error:
            shapes, why_none = None, str(error)
        if shapes is None:
            self._shown.disabled = True
            self._server.gui.add_text('No shapes', why_none, disabled=True, multiline=True)
            return
        ball, chain = trimesh.creation.icosphere(2), self._arm.chain
        for part, (body, spheres) in enumerate(zip(shapes.bodies, shapes.spheres)):
            link = scene_frame(chain, body)
            vertices = (spheres[:, None, :3] @ link[:3, :3] + spheres[:, None, 3:] * ball.vertices).reshape(-1, 3)
            faces = (ball.faces + len(ball.vertices) * np.arange(len(spheres))[:, None, None]).reshape(-1, 3)
            self._spheres.append(
                self._server.scene.add_mesh_simple(f'/body{body}/shape{part}', vertices, faces, color=_GREEN)
            )
