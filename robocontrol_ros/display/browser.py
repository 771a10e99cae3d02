"""The browser view, with viser: the arm, its trail and plan, the force on it, a target to drag, gains and the error."""

import contextlib
import io
import math
import time
from collections import deque
from collections.abc import Callable
from typing import Any

import numpy as np

from robocontrol_ros.arrays import Matrix, Vector
from robocontrol_ros.collision.obstacles import Obstacle
from robocontrol_ros.display.access import start_server
from robocontrol_ros.display.force_arrow import COLOR, force_arrow
from robocontrol_ros.display.meshes import shapes
from robocontrol_ros.display.obstacles import ObstacleView
from robocontrol_ros.display.placement import ECHO_TIME, place, scene_frame, wxyz
from robocontrol_ros.display.ports import check_port
from robocontrol_ros.errors import InputError, listing
from robocontrol_ros.geometry import from_quaternion
from robocontrol_ros.model.arm import Arm
from robocontrol_ros.model.targets import TipTarget

_TEAL, _AMBER, _RED, _WOOD = (13, 148, 166), (245, 158, 31), (245, 89, 51), (194, 163, 120)
_TRAIL_POINTS = 300
_WRENCH_LASTS = 0.5  # s
# The top of each slider, unless the gain is higher already, and its step.
_SLIDERS = {
    'kp': (400, 1),
    'kv': (80, 0.5),
    'bandwidth': (30, 0.5),
    'stiffness': (3000, 10),
    'max_speed': (2, 0.05),
    'max_joint_speed': (5, 0.05),
    'observer_bandwidth': (30, 0.5),
}


class BrowserView:
    """Scene nodes are numbered, and a name from the URDF only ever goes into a text field, so it stays text."""

    def __init__(
        self,
        arm: Arm,
        host: str,
        port: int,
        on_target: Callable[[TipTarget], object],
        on_gain: Callable[[str, float], object],
        on_refusal: Callable[[str], object],
        on_obstacle: Callable[[str, Obstacle], object],
    ) -> None:
        check_port(host, port)
        with contextlib.redirect_stdout(io.StringIO()):  # its banner
            self._server = start_server(host, port, 'robocontrol', on_refusal)
        self.url = f'http://{f"[{host}]" if ":" in host else host}:{self._server.get_port()}'
        self._arm, self._on_target, self._on_gain = arm, on_target, on_gain
        self._target: TipTarget | None = None
        self._trail: deque[Vector] = deque(maxlen=_TRAIL_POINTS)
        self._lines: dict[str, Any] = {}
        self._sliders: list[Any] = []
        self._dragged = -math.inf
        self._tip = np.eye(4)
        self._wrench, self._wrench_until = np.zeros(6), -math.inf
        self.warnings: list[str] = []
        self._build_scene()
        self._build_panel(on_obstacle)

    def close(self) -> None:
        with contextlib.redirect_stdout(io.StringIO()):
            self._server.stop()

    def show_state(self, positions: Vector) -> None:
        arm = self._arm
        self._tip = arm.forward_kinematics(positions)
        tip = self._tip[:3, 3]
        with self._server.atomic():
            for joint, frame in zip(arm.chain.joints, self._bodies):
                place(frame, arm.forward_kinematics(positions, joint.child))
            if not self._trail or np.linalg.norm(tip - self._trail[-1]) > 2e-3 * arm.length:
                self._trail.append(tip)
                self._draw_line('/trail', np.array(self._trail), _TEAL)
            self._where.value = ', '.join(f'{x:.3f}' for x in tip)
            self._draw_wrench()
            if self._target is None:
                self._show_handle(self._tip)
            else:
                distance, angle = self._target.miss(self._tip)
                turn = f', {math.degrees(angle):.2f}°' if self._target.has_orientation else ''
                self._error.value = f'{1e3 * distance:.2f} mm{turn}'
                if not self._target.has_orientation and not self._turn.value and not self._dragging():
                    self._handle.wxyz = wxyz(self._tip)

    def show_target(self, target: TipTarget) -> None:
        echo = self._target is not None and max(self._target.miss(target.pose)) < 1e-9
        self._target = target
        if not (echo or self._dragging()):
            pose = target.pose.copy()
            pose[:3, :3] = (pose if target.has_orientation else self._tip)[:3, :3]
            self._show_handle(pose)

    def show_plan(self, points: Matrix) -> None:
        self._draw_line('/plan', points, _AMBER)

    def show_wrench(self, wrench: Vector) -> None:
        """The wrench is drawn with the next state."""
        self._wrench, self._wrench_until = wrench, time.monotonic() + _WRENCH_LASTS

    def show_plane(self, pose: Matrix | None, size: tuple[float, float, float]) -> None:
        self._plane.visible = pose is not None
        if pose is not None:
            self._plane.dimensions = size
            place(self._plane, pose)

    def show_gains(self, controller: str, gains: dict[str, float]) -> None:
        self._controller.value = controller.rpartition('/')[2]
        for slider in self._sliders:
            slider.remove()
        with self._gain_folder:
            self._sliders = [self._slider(name, value) for name, value in gains.items()]

    def show_notice(self, text: str) -> None:
        self._notice.value, self._notice.visible = text, bool(text)

    def _build_scene(self) -> None:
        arm, scene, length = self._arm, self._server.scene, self._arm.length
        scene.add_grid(
            '/floor',
            4 * length,
            4 * length,
            cell_size=length / 10,
            section_size=length / 2,
            position=(0, 0, self._floor()),
        )
        self._bodies = [scene.add_frame(f'/body{i}', show_axes=False) for i in range(len(arm))]
        lost, drawn = [], set()
        for number, (name, (body, offset)) in enumerate(arm.chain.frames.items()):
            link = scene_frame(arm.chain, body)
            for index, visual in enumerate(arm.description.links[name].visuals):
                parts = shapes(arm, visual)
                if not parts:
                    lost.append(visual.filename)
                for part, (mesh, color) in enumerate(parts):
                    mesh.apply_transform(np.linalg.inv(link) @ offset)
                    scene.add_mesh_simple(
                        f'/body{body}/{number}_{index}_{part}', mesh.vertices, mesh.faces, color=color
                    )
                    drawn.add(body)
        for body in set(range(len(arm))) - drawn:
            self._draw_bone(body)
        if lost:
            self.warnings.append(f'meshes that cannot be found or read are drawn as lines: {listing(lost, 3)}')

        self._plane = scene.add_box('/plane', _WOOD, opacity=0.7, visible=False)
        self._arrow = scene.add_arrows(
            '/force',
            np.array([[(0, 0, 0), (0, 0, length)]], np.float32),
            (255 * (np.array(COLOR) / 255) ** 2.2).astype(np.uint8),  # An arrow's colour is taken as linear.
            shaft_radius=0.008 * length,
            head_radius=0.02 * length,
            head_length=0.03 * length,
            visible=False,
        )
        self._handle = scene.add_transform_controls('/target', scale=0.22 * length, depth_test=False)
        scene.add_icosphere('/target/ball', 0.018 * length, color=_RED)
        self._handle.on_update(lambda event: self._moved(event, self._handle.position))
        centre = arm.chain.placements[0][:3, 3] + (0.1 * length, 0, 0.3 * length)
        self._server.initial_camera.look_at = centre
        self._server.initial_camera.position = centre + length * np.array([1.15, -1.05, 0.5])

    def _floor(self) -> float:
        """The root's level, unless the arm's own primitives stand lower."""
        lowest = [visual.origin[2, 3] for visual in self._arm.description.links[self._arm.root].visuals]
        return float(min([0.0, *lowest]))

    def _draw_bone(self, body: int) -> None:
        chain = self._arm.chain
        end = chain.placements[body + 1] if body + 1 < len(self._arm) else chain.tip
        reach = (np.linalg.inv(scene_frame(chain, body)) @ end)[:3, 3]
        self._server.scene.add_line_segments(
            f'/body{body}/bone', np.array([[np.zeros(3), reach]]), (90, 95, 110), thickness=0.015 * self._arm.length
        )
        self._server.scene.add_icosphere(f'/body{body}/joint', 0.02 * self._arm.length, color=_TEAL)

    def _build_panel(self, on_obstacle: Callable[[str, Obstacle], object]) -> None:
        gui: Any = self._server.gui  # Its annotations call a handle's value read-only, which it is not.
        gui.configure_theme(show_logo=False, show_share_button=False, brand_color=_TEAL, control_width='medium')
        gui.add_text('Arm', f'{self._arm.name}: {self._arm.tip}', disabled=True)
        self._controller = gui.add_text('Controller', 'none found yet', disabled=True)
        self._error = gui.add_text('Error', 'no target yet', disabled=True)
        self._where = gui.add_text('Tip (m)', 'no state yet', disabled=True)
        self._push = gui.add_text('Pushed by', 'no estimate', disabled=True)
        self._entry = gui.add_vector3('Target (m)', (0, 0, 0), step=0.001)
        self._entry.on_update(lambda event: self._moved(event, self._entry.value))
        self._turn = gui.add_checkbox('Orientation', False, hint="Follow the handle's orientation as well")
        self._turn.on_update(lambda event: self._moved(event, self._handle.position))
        self.obstacles = ObstacleView(self._server, self._arm, on_obstacle)
        self._gain_folder = gui.add_folder('Gains')
        self._notice = gui.add_text('Refused', '', disabled=True, visible=False, multiline=True)

    def _slider(self, name: str, value: float) -> Any:
        top, step = _SLIDERS[name]
        # 0 would lift a speed cap, so those sliders stop a step short of it.
        least = 0 if name in ('observer_bandwidth', 'stiffness') else min(step, value)
        slider: Any = self._server.gui.add_slider(name, float(least), max(top, 2.0 * value), float(step), float(value))
        slider.on_update(lambda event: event.client and self._on_gain(name, slider.value))
        return slider

    def _moved(self, event: Any, position: Any) -> None:
        if event.client is None:  # the server's own update
            return
        pose, (w, x, y, z) = np.eye(4), self._handle.wxyz
        with contextlib.suppress(InputError):
            pose[:3, :3], pose[:3, 3] = from_quaternion((x, y, z, w)), position
            self._target = TipTarget.of(pose if self._turn.value else position)
            self._dragged = time.monotonic()
            if event.target is self._entry:
                self._handle.position = pose[:3, 3]
            else:
                self._entry.value = _rounded(position)
            self._on_target(self._target)

    def _dragging(self) -> bool:
        return time.monotonic() < self._dragged + ECHO_TIME

    def _show_handle(self, pose: Matrix) -> None:
        place(self._handle, pose)
        self._entry.value = _rounded(pose[:3, 3])

    def _draw_wrench(self) -> None:
        known, (force, moment) = time.monotonic() < self._wrench_until, self._wrench.reshape(2, 3)
        ends = force_arrow(self._arm, self._tip[:3, 3], force) if known else None
        self._push.value = (
            f'{np.linalg.norm(force):.1f} N, {np.linalg.norm(moment):.2f} N·m' if known else 'no estimate'
        )
        self._arrow.visible = ends is not None
        if ends is not None:
            self._arrow.points = ends[None].astype(np.float32)

    def _draw_line(self, name: str, points: Matrix, color: tuple[int, int, int]) -> None:
        if len(points) > 1 and np.isfinite(points).all():
            segments = np.stack([points[:-1], points[1:]], axis=1).astype(np.float32)
            if name in self._lines:
                self._lines[name].points = segments
            else:
                self._lines[name] = self._server.scene.add_line_segments(
                    name, segments, color, thickness=0.005 * self._arm.length
                )


def _rounded(position: Any) -> tuple[float, float, float]:
    x, y, z = (round(float(value), 3) for value in position)
    return x, y, z
