"""Between ROS messages and arrays."""

from collections.abc import Sequence
from typing import Any

import numpy as np
from builtin_interfaces.msg import Time
from geometry_msgs.msg import Point, Pose, Quaternion, Vector3, Wrench
from sensor_msgs.msg import JointState
from std_msgs.msg import Header

from robocontrol_ros.arrays import Matrix, Vector, as_array
from robocontrol_ros.control.intake.assembly import place_names
from robocontrol_ros.errors import InputError, listing
from robocontrol_ros.geometry import from_quaternion, to_quaternion
from robocontrol_ros.model.targets import FARTHEST, JointTarget


def joint_target(message: JointState, joints: Sequence[str], others: Vector) -> JointTarget:
    """Joints that the message does not name get their position from `others`."""
    places = named_places(joints, message.name)
    count = len(message.name)
    if len(message.position) != count or len(message.velocity) not in (0, count):
        raise InputError(
            f'it has {count} names, {len(message.position)} positions and {len(message.velocity)} velocities'
        )
    positions, velocities = others.copy(), np.zeros(len(joints))
    for joint, index in places:
        positions[joint] = message.position[index]
        velocities[joint] = message.velocity[index] if message.velocity else 0.0
    return JointTarget(positions, velocities)


def named_places(joints: Sequence[str], names: Sequence[str]) -> list[tuple[int, int]]:
    places = place_names(joints, names)
    if not places:
        raise InputError(f"it names none of the chain's joints, {listing(joints)}; it names: {listing(names)}")
    return places


def from_pose(pose: Pose) -> Matrix:
    T, q = np.eye(4), pose.orientation
    T[:3, :3], T[:3, 3] = from_quaternion((q.x, q.y, q.z, q.w)), from_vector(pose.position, 'the position')
    return T


def to_point(position: Vector) -> Point:
    x, y, z = position.tolist()
    return Point(x=x, y=y, z=z)


def to_pose(pose: Matrix) -> Pose:
    x, y, z, w = to_quaternion(pose)
    return Pose(position=to_point(pose[:3, 3]), orientation=Quaternion(x=x, y=y, z=z, w=w))


def to_wrench(wrench: Vector) -> Wrench:
    force, moment = (Vector3(x=x, y=y, z=z) for x, y, z in wrench.reshape(2, 3).tolist())
    return Wrench(force=force, torque=moment)


def to_time(stamp: int) -> Time:
    seconds, nanoseconds = divmod(stamp, 10**9)
    return Time(sec=seconds, nanosec=nanoseconds)


def to_header(frame: str, stamp: int = 0) -> Header:
    return Header(frame_id=frame, stamp=to_time(stamp))


def stamp_of(header: Header) -> int:
    return int(header.stamp.sec * 10**9 + header.stamp.nanosec)


def from_vector(message: Any, name: str) -> Vector:
    vector = as_array((message.x, message.y, message.z), name)
    if np.abs(vector).max() > FARTHEST:
        raise InputError(f'{name} has a value of {np.abs(vector).max():g} in it, beyond the limit of {FARTHEST:g}')
    return vector
