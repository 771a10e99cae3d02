"""Reading stamped messages into the root frame."""

from typing import Any

import numpy as np
from geometry_msgs.msg import PointStamped, PoseStamped
from std_msgs.msg import Header

from robocontrol_ros.arrays import Matrix, Vector
from robocontrol_ros.errors import InputError, listing
from robocontrol_ros.model.arm import Arm
from robocontrol_ros.model.targets import TipTarget
from robocontrol_ros.ros.messages import from_pose, from_vector


class Frames:
    """Reads stamped messages in any link that is fixed to the root."""

    def __init__(self, arm: Arm) -> None:
        self._poses = {link: arm.chain.frames[link][1] for link in arm.description.fixed_to(arm.root)}
        self._arm = arm

    def point(self, message: PointStamped) -> TipTarget:
        frame = self.of(message.header.frame_id)
        return TipTarget.of(frame[:3, :3] @ from_vector(message.point, 'the point') + frame[:3, 3])

    def pose(self, message: PoseStamped) -> TipTarget:
        return TipTarget.of(self.of(message.header.frame_id) @ from_pose(message.pose))

    def pair(self, header: Header, linear: Any, angular: Any) -> Vector:
        """A twist or a wrench at the tip, turned into the root's axes."""
        R = self.of(header.frame_id)[:3, :3]
        return np.concatenate(
            [R @ from_vector(linear, 'the linear part'), R @ from_vector(angular, 'the angular part')]
        )

    def of(self, name: str) -> Matrix:
        """A frame's pose in the root."""
        pose = self._poses.get(name, self._poses.get(name.lstrip('/') or self._arm.root))
        if pose is None:
            fault = 'moves with the arm' if name.lstrip('/') in self._arm.description.links else 'is not in the URDF'
            raise InputError(f'frame {name!r:.80} {fault}. Usable frames: {listing(self._poses)}')
        return pose
