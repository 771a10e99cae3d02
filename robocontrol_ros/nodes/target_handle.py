"""target_handle: a six-axis handle in RViz that drags the target."""

import math

import numpy as np
from geometry_msgs.msg import PoseStamped, Quaternion
from interactive_markers import InteractiveMarkerServer
from visualization_msgs.msg import InteractiveMarker, InteractiveMarkerControl, InteractiveMarkerFeedback

from robocontrol_ros.arrays import Matrix
from robocontrol_ros.errors import InputError
from robocontrol_ros.ros import qos
from robocontrol_ros.ros.messages import from_pose, to_header, to_pose
from robocontrol_ros.ros.node import ArmNode
from robocontrol_ros.ros.targets import TargetWatch

NAME = 'target'
_FOLLOW_PERIOD = 0.125  # s. RViz takes one update a frame, and falls ever further behind any more.


class HandleNode(ArmNode):
    """Until it is dragged, and again once another node sends a target, the handle follows the tip."""

    def start(self) -> None:
        self._server = InteractiveMarkerServer(self, 'target_handle')
        self._publisher = self.create_publisher(PoseStamped, 'target_pose', qos.RELIABLE)
        self._shown: Matrix | None = None
        self._sent: list[Matrix] = []  # the latest few, to tell this node's targets from others'
        self._tip: Matrix | None = None
        self.subscribe(PoseStamped, 'current_pose', lambda message: setattr(self, '_tip', from_pose(message.pose)))
        self.loop.every(_FOLLOW_PERIOD, self._follow_tip)
        TargetWatch(self, lambda target: self._give_way(target.pose), lambda: self._sent.clear())

    def _follow_tip(self) -> None:
        tip = self._tip
        if tip is None or self._sent or (self._shown is not None and np.allclose(tip, self._shown, atol=1e-4)):
            return
        if self._shown is None:
            self._server.insert(self._marker(tip), feedback_callback=self._drag)
        else:
            self._server.setPose(NAME, to_pose(tip), to_header(self.arm.root))
        self._shown = tip
        self._server.applyChanges()

    def _drag(self, feedback: InteractiveMarkerFeedback) -> None:
        if feedback.event_type != InteractiveMarkerFeedback.POSE_UPDATE:
            return
        try:
            pose = self.frames.pose(PoseStamped(header=feedback.header, pose=feedback.pose)).pose
        except InputError as error:
            self.drop('target_handle/feedback', error)
            return
        self._sent, self._shown = [*self._sent[-50:], pose], pose
        self._publisher.publish(PoseStamped(header=to_header(self.arm.root), pose=to_pose(pose)))

    def _give_way(self, pose: Matrix) -> None:
        if not any(np.allclose(pose, own) for own in reversed(self._sent)):
            self._sent = []

    def _marker(self, pose: Matrix) -> InteractiveMarker:
        marker = InteractiveMarker(header=to_header(self.arm.root), name=NAME, pose=to_pose(pose))
        marker.scale = 0.25 * self.arm.length
        half = math.sqrt(0.5)
        # A control acts along its own x, which these turns lay on the handle's x, y and z.
        turns = {'x': Quaternion(x=half, w=half), 'y': Quaternion(z=half, w=half), 'z': Quaternion(y=-half, w=half)}
        modes = {'move': InteractiveMarkerControl.MOVE_AXIS, 'rotate': InteractiveMarkerControl.ROTATE_AXIS}
        marker.controls = [
            InteractiveMarkerControl(name=f'{action}_{axis}', orientation=turn, interaction_mode=mode)
            for axis, turn in turns.items()
            for action, mode in modes.items()
        ]
        return marker
