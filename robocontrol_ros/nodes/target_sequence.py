"""target_sequence: sends targets one after another, and logs how each was reached."""

import math
import time

from geometry_msgs.msg import PointStamped, PoseStamped

from robocontrol_ros.arrays import Matrix
from robocontrol_ros.configuration.options import SequenceSettings
from robocontrol_ros.errors import InputError
from robocontrol_ros.model.ik import shortfall
from robocontrol_ros.model.targets import TipTarget
from robocontrol_ros.ros import qos
from robocontrol_ros.ros.messages import from_pose, stamp_of, to_header, to_point, to_pose
from robocontrol_ros.ros.node import ArmNode
from robocontrol_ros.ros.targets import TargetWatch

DWELL = 0.1  # s
RESEND_PERIOD = 0.5  # s, for a controller that starts late or starts again


class SequenceNode(ArmNode):
    """It watches the controller's `current_pose`, and keeps that message's time. It exits 0 if all were reached."""

    def start(self) -> None:
        self._targets = self.options[SequenceSettings].sequence(self.arm)
        self._tip: tuple[float, Matrix] | None = None
        self._point_topic = self.create_publisher(PointStamped, 'target_point', qos.RELIABLE)
        self._pose_topic = self.create_publisher(PoseStamped, 'target_pose', qos.RELIABLE)
        self._poses = self.subscribe(PoseStamped, 'current_pose', self._see)
        TargetWatch(self, self._give_way, lambda: self._give_way(None))

    def run(self) -> int:
        missed = 0
        while self.loop.running:
            for number, target in enumerate(self._targets, 1):
                label = f'target {number} of {len(self._targets)} ({", ".join(f"{x:.3f}" for x in target.pose[:3, 3])})'
                try:
                    outcome = self._visit(target)
                except InputError as error:
                    self.get_logger().error(f'missed {label}: {error}')
                    missed += 1
                    continue
                if outcome is None:
                    return 0
                self.get_logger().info(f'reached {label}: error {outcome[0]} after {outcome[1]:.2f} s')
            if not self.options[SequenceSettings].repeat or missed >= len(self._targets):
                return int(missed > 0)
            missed = 0
        return 0

    def _visit(self, target: TipTarget) -> tuple[str, float] | None:
        """The final error and the time to come within the tolerance for good; None if the node was stopped."""
        if miss := shortfall(self.arm, target, self.options[SequenceSettings].tolerance):
            raise InputError(miss)
        elapsed, inside, resend, before = 0.0, None, 0.0, None
        while (tip := self._next_tip()) is not None:
            settings, (stamp, pose) = self.options[SequenceSettings], tip
            if time.monotonic() > resend:
                self._send(target)
                resend = time.monotonic() + RESEND_PERIOD
            if before is not None:  # A driver may leave its stamps at zero, or set its clock.
                elapsed += (
                    stamp - before[0] if 0 < stamp - before[0] < 10 else (time.monotonic() - before[1]) * (not stamp)
                )
            before = stamp, time.monotonic()
            inside = None if not target.is_met(pose, settings.tolerance) else elapsed if inside is None else inside
            if inside is not None and elapsed >= inside + DWELL:
                return _error(target, pose, 2), inside
            if elapsed > settings.timeout:
                raise InputError(f'still {_error(target, pose, 1)} away after {settings.timeout:g} s')
        return None

    def _send(self, target: TipTarget) -> None:
        header = to_header(self.arm.root)
        if target.has_orientation:
            self._pose_topic.publish(PoseStamped(header=header, pose=to_pose(target.pose)))
        else:
            self._point_topic.publish(PointStamped(header=header, point=to_point(target.pose[:3, 3])))

    def _next_tip(self) -> tuple[float, Matrix] | None:
        self._tip, remind = None, time.monotonic() + 10
        while self.loop.running and self._tip is None:
            self.loop.serve(0.05)
            if time.monotonic() > remind:
                remind += 10
                self.warn(f'waiting for a controller to publish {self._poses.topic_name}')
        return self._tip

    def _give_way(self, target: TipTarget | None) -> None:
        own = target and any(each.axes == target.axes and each.is_met(target.pose, 1e-9) for each in self._targets)
        if self.loop.running and not own:
            self.get_logger().info('another node has sent a target, so the sequence ends here')
            self.loop.stop()

    def _see(self, message: PoseStamped) -> None:
        self._tip = stamp_of(message.header) * 1e-9, from_pose(message.pose)


def _error(target: TipTarget, pose: Matrix, digits: int) -> str:
    distance, angle = target.miss(pose)
    return f'{1e3 * distance:.{digits}f} mm' + f' and {math.degrees(angle):.{digits}f} degrees' * target.has_orientation
