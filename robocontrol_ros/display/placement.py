"""Where things go in viser's scene."""

from typing import Any

import numpy as np

from robocontrol_ros.arrays import Matrix, Vector
from robocontrol_ros.geometry import to_quaternion
from robocontrol_ros.model.chain import ROOT, Chain

ECHO_TIME = 0.5  # s after a drag, in which what comes from ROS for the dragged thing is taken to be its echo


def wxyz(pose: Matrix) -> Vector:
    return np.roll(to_quaternion(pose), 1)


def place(node: Any, pose: Matrix) -> None:
    node.wxyz, node.position = wxyz(pose), pose[:3, 3]


def scene_frame(chain: Chain, body: int) -> Matrix:
    """The pose of a body's scene node in the chain's frame for that body. The node is its link's, which is turned."""
    return np.eye(4) if body == ROOT else chain.frames[chain.joints[body].child][1]
