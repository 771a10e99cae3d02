"""Reading stamped messages into the root frame."""

from typing import Any

import numpy as np
from geometry_msgs.msg import PointStamped, PoseStamped
from std_msgs.msg import Header

from robocontrol_ros.arrays import Matrix, Vector
from robocontrol_ros.errors import InputError, listing
from robocontrol_ros.model.arm import Arm
from robocontrol_ros.model.targets import TipTarget
from robocontrol_ros.ros.messages import from_pose, from_vector, stamp_of

Place = tuple[str, int]  # a frame, and a time in nanoseconds; 0 is the latest


class UnknownFrame(InputError):
    def __init__(self, text: str, place: Place) -> None:
        super().__init__(text)
        self.place = place


class Frames:
    """The known frames: the links that are fixed to the root, and those that tf has `placed` for this message."""

    def __init__(self, arm: Arm) -> None:
        self._poses = {link: arm.chain.frames[link][1] for link in arm.description.fixed_to(arm.root)}
        self._poses[arm.root] = np.eye(4)  # exactly
        self._arm, self.root = arm, arm.root
        self.placed: dict[Place, Matrix] = {}

    def point(self, message: PointStamped) -> TipTarget:
        frame = self.of(message.header.frame_id, stamp_of(message.header))
        return TipTarget.of(frame[:3, :3] @ from_vector(message.point, 'the point') + frame[:3, 3])

    def pose(self, message: PoseStamped) -> TipTarget:
        return TipTarget.of(self.of(message.header.frame_id, stamp_of(message.header)) @ from_pose(message.pose))

    def pair(self, header: Header, linear: Any, angular: Any) -> Vector:
        """A twist or a wrench at the tip, turned into the root's axes as they now lie."""
        R = self.of(header.frame_id)[:3, :3]
        return np.concatenate(
            [R @ from_vector(linear, 'the linear part'), R @ from_vector(angular, 'the angular part')]
        )

    def of(self, name: str, stamp: int = 0) -> Matrix:
        """A frame's pose in the root."""
        plain = name.lstrip('/') or self.root
        pose = self._poses.get(name, self._poses.get(plain, self.placed.get((plain, stamp))))
        if pose is None:
            fault = 'moves with the arm' if plain in self._arm.description.links else 'is not in the URDF'
            raise UnknownFrame(f'frame {name!r:.80} {fault}. Usable frames: {listing(self._poses)}', (plain, stamp))
        return pose
