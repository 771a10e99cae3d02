import pytest
from visualization_msgs.msg import InteractiveMarkerFeedback
from visualization_msgs.srv import GetInteractiveMarkers

from support import needs
from support.arms import home, load, nearby
from support.graph import Watcher, target_message


@needs('interactive_markers')
def test_the_handle_starts_on_the_tip_and_drags_the_arm(ros):
    ros.start('arm_simulator', urdf='arm7', initial_positions=home('arm7'))
    ros.start('osc')
    handle, watcher = ros.start('target_handle'), Watcher(ros, load('arm7'))
    service = (GetInteractiveMarkers, 'target_handle/get_interactive_markers', GetInteractiveMarkers.Request())
    (marker,) = ros.wait(lambda: ros.call(*service).markers)
    assert len(marker.controls) == 6
    assert marker.pose.position.x == pytest.approx(watcher.arm.forward_kinematics(home('arm7'))[0, 3], abs=1e-3)

    target = watcher.arm.forward_kinematics(nearby('arm7'))
    drag = InteractiveMarkerFeedback(header=marker.header, marker_name=marker.name, pose=target_message(target)[1].pose)
    drag.event_type = InteractiveMarkerFeedback.POSE_UPDATE
    ros.insist('target_handle/feedback', drag, lambda: watcher.at(target))
    assert handle.stop() == 0
