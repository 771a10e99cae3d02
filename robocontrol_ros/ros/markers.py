"""RViz markers: the target, trail and plan, the force on the tip, and an ellipsoid that flattens at a singularity."""

from collections import deque
from collections.abc import Sequence

import numpy as np
from geometry_msgs.msg import Point, Vector3
from std_msgs.msg import ColorRGBA
from visualization_msgs.msg import Marker, MarkerArray

from robocontrol_ros.arrays import Matrix
from robocontrol_ros.control.controller import Controller
from robocontrol_ros.display.force_arrow import COLOR, force_arrow
from robocontrol_ros.ros.messages import to_header, to_point, to_pose

TRAIL_POINTS = 150
_COLORS = {
    'target': (0.96, 0.35, 0.2, 0.9),
    'trail': (0.05, 0.58, 0.65, 1.0),
    'plan': (0.96, 0.62, 0.12, 1.0),
    'ellipsoid': (0.45, 0.6, 0.95, 0.3),
    'force': (*(part / 255 for part in COLOR), 1.0),
}


class Markers:
    def __init__(self, controller: Controller, knows_force: bool) -> None:
        self._controller, self._knows_force = controller, knows_force
        self._trail: deque[Point] = deque(maxlen=TRAIL_POINTS)
        self._last = np.full(3, np.inf)

    def build(self, planned: Sequence[Point]) -> MarkerArray:
        state, length = self._controller.state, self._controller.arm.length
        tip = state.pose[:3, 3].copy()
        if np.linalg.norm(tip - self._last) > 2e-3 * length:
            self._trail.append(to_point(tip))
            self._last = tip
        # The tip velocities that a unit of joint speed can give.
        axes, radii, _ = np.linalg.svd(state.jacobian[:3] * self._controller.arm.joint_units)
        ellipsoid = state.pose.copy()
        ellipsoid[:3, :3] = axes * np.linalg.det(axes)
        sizes = np.maximum(0.3 * np.append(radii, (0, 0))[:3], 1e-3 * length)
        force = Controller.estimated_wrench(self._controller)[:3] * self._knows_force
        return MarkerArray(
            markers=[
                self._shape('target', self._controller.tip_target().pose, [0.05 * length] * 3),
                self._shape('ellipsoid', ellipsoid, sizes.tolist()),
                self._line('trail', self._trail),
                self._line('plan', planned),
                self._arrow('force', force_arrow(self._controller.arm, tip, force)),
            ]
        )

    def _shape(self, name: str, pose: Matrix, sizes: list[float]) -> Marker:
        marker = self._marker(name, Marker.SPHERE)
        marker.pose, marker.scale = to_pose(pose), Vector3(x=sizes[0], y=sizes[1], z=sizes[2])
        return marker

    def _line(self, name: str, points: Sequence[Point]) -> Marker:
        marker = self._marker(name, Marker.LINE_STRIP)
        marker.points, marker.scale.x = list(points), 0.005 * self._controller.arm.length
        marker.action = Marker.ADD if len(points) > 1 else Marker.DELETE  # RViz calls a shorter strip an error
        return marker

    def _arrow(self, name: str, ends: Matrix | None) -> Marker:
        marker, width = self._marker(name, Marker.ARROW), 0.012 * self._controller.arm.length
        if ends is None:
            marker.action = Marker.DELETE
        else:
            marker.points, marker.scale = [to_point(end) for end in ends], Vector3(x=width, y=2.5 * width)
        return marker

    def _marker(self, name: str, kind: int) -> Marker:
        r, g, b, a = _COLORS[name]
        # A zero stamp makes RViz use the latest transform, whatever clock the arm keeps.
        return Marker(
            header=to_header(self._controller.arm.root), ns=name, type=kind, color=ColorRGBA(r=r, g=g, b=b, a=a)
        )
