"""The byte-level readers and the writer, against rclpy's own serialisation."""

import numpy as np
import pytest
from builtin_interfaces.msg import Duration
from geometry_msgs.msg import PoseStamped
from hypothesis import given, settings
from hypothesis import strategies as st
from nav_msgs.msg import Path
from rclpy.serialization import deserialize_message, serialize_message
from sensor_msgs.msg import JointState
from trajectory_msgs.msg import JointTrajectory, JointTrajectoryPoint

from robocontrol_ros import RobocontrolError
from robocontrol_ros.ros.tables import read_path, read_trajectory
from robocontrol_ros.ros.wire import JointStateReader, JointStateWriter
from support.graph import joint_state, nanoseconds

text = st.text('abé/_ ', max_size=6)
names = st.lists(text, max_size=4)
values = st.lists(st.floats(allow_nan=False), max_size=3)
stamps = st.integers(-(2**31) * 10**9, 2**31 * 10**9 - 1)


@settings(max_examples=200)
@given(st.lists(st.tuples(st.just(['a', 'b']) | names, stamps, values, values, values, text), max_size=6))
def test_any_run_of_states_reads_as_rclpy_wrote_it(messages):
    reader = JointStateReader()
    for joints, stamp, q, v, u, frame in messages * 2:
        message = joint_state(joints, stamp, position=q, velocity=v, effort=u)
        message.header.frame_id = frame
        assert reader.read(serialize_message(message)) == (stamp, *map(tuple, (joints, q, v, u)))


@given(st.lists(text, min_size=1, max_size=4), st.booleans(), st.booleans(), stamps)
def test_what_is_written_reads_in_rclpy(joints, positions, velocities, stamp):
    writer = JointStateWriter(joints, positions, velocities)
    writer.positions[:], writer.velocities[:], writer.efforts[:] = 1, 2, np.arange(len(joints))
    message = deserialize_message(writer.stamped(stamp), JointState)
    assert (message.name, nanoseconds(message), list(message.effort)) == (joints, stamp, list(range(len(joints))))
    assert (list(message.position), list(message.velocity)) == (
        [1] * len(joints) * positions,
        [2] * len(joints) * velocities,
    )


def trajectory(joints, tables, times):
    points = [JointTrajectoryPoint(time_from_start=Duration(sec=int(t), nanosec=500)) for t in times]
    for field, table in tables.items():
        for point, row in zip(points, table):
            setattr(point, field, list(map(float, row)))
    return serialize_message(JointTrajectory(joint_names=joints, points=points))


@given(
    st.lists(text, min_size=1, max_size=4),
    st.integers(1, 5),
    st.sets(st.sampled_from(['velocities', 'accelerations', 'effort'])),
)
def test_trajectories_read_as_rclpy_wrote_them(joints, count, fields):
    random = np.random.default_rng(0)
    tables = {field: random.normal(size=(count, len(joints))) for field in ('positions', *sorted(fields))}
    read = read_trajectory(trajectory(joints, tables, range(count)))
    assert read.names == tuple(joints) and np.allclose(read.times, np.arange(count) + 5e-7, rtol=0, atol=1e-12)
    for field in ('positions', 'velocities', 'accelerations'):
        assert np.array_equal(getattr(read, field), tables.get(field))


@given(st.lists(st.tuples(st.booleans(), st.booleans(), st.integers(0, 3)), min_size=1, max_size=12), text)
def test_each_point_may_have_fields_of_its_own(points, name):
    rows = {
        'positions': [(k, -k) for k in range(len(points))],
        'velocities': [(k, 1) * has for k, (has, _, _) in enumerate(points)],
        'accelerations': [(2, k) * has for k, (_, has, _) in enumerate(points)],
        'effort': [[7] * count for _, _, count in points],
    }
    read = read_trajectory(trajectory(['a', name], rows, range(len(points))))
    assert np.allclose(read.times, np.arange(len(points)), atol=1e-6)
    for field in ('positions', 'velocities', 'accelerations'):
        expected = [row or (np.nan, np.nan) for row in rows[field]]
        assert (
            np.array_equal(getattr(read, field), expected, True) if any(rows[field]) else getattr(read, field) is None
        )


@pytest.mark.parametrize(('field', 'row'), [('positions', []), ('positions', [0, 0]), ('velocities', [0, 0])])
@pytest.mark.parametrize('odd', range(4))
def test_a_point_with_the_wrong_number_of_values_is_named(field, row, odd):
    tables = {'positions': [[0]] * 4} | {field: [row if k == odd else [0] for k in range(4)]}
    with pytest.raises(RobocontrolError, match=f'point {odd} .* has {len(row)} {field}'):
        read_trajectory(trajectory(['a'], tables, range(4)))


@given(text, st.lists(st.tuples(st.sampled_from(['', 'ab', 'ba', 'longer']), stamps), max_size=12))
def test_paths_read_as_rclpy_wrote_them(frame, poses):
    path = Path(poses=[PoseStamped() for _ in poses])
    path.header.frame_id = frame
    for k, (message, (own, stamp)) in enumerate(zip(path.poses, poses)):
        message.header.frame_id, message.pose.position.y, message.pose.orientation.z = own, float(k), 2.0
        message.header.stamp.sec, message.header.stamp.nanosec = divmod(stamp, 10**9)
    read = read_path(serialize_message(path))
    assert read.stamps.tolist() == [stamp for _, stamp in poses]
    assert read.poses.tolist() == [[0, k, 0, 0, 0, 2, 1] for k in range(len(poses))]
    assert [name for name, rows in read.frames for _ in poses[rows]] == [own or frame for own, _ in poses]


def test_the_limit_on_points():
    point = JointTrajectoryPoint(positions=[1.0])
    assert (
        len(read_trajectory(serialize_message(JointTrajectory(joint_names=['a'], points=[point] * 100_000))).times)
        == 100_000
    )
    with pytest.raises(RobocontrolError, match='limit of 100000'):
        read_trajectory(serialize_message(JointTrajectory(joint_names=['a'], points=[point] * 100_001)))


@settings(max_examples=300)
@given(st.integers(0, 200), st.binary(max_size=4), st.booleans())
def test_damaged_bytes_raise_only_our_own_errors(place, junk, cut):
    state = serialize_message(joint_state(['a', 'bc'], 5, position=(1, 2), effort=(3, 4)))
    path = trajectory(['a'], {'positions': [[0]] * 4}, range(4))
    poses = serialize_message(Path(poses=[PoseStamped()] * 3))
    for read, data in ((JointStateReader().read, state), (read_trajectory, path), (read_path, poses)):
        try:
            result = read(data[:place] + junk + data[place + len(junk) :] * (not cut))
        except RobocontrolError as error:
            assert '\n' not in str(error)
        else:
            assert result
