# An e-Series or later UR under ur_robot_driver. NOT TRIED ON HARDWARE: the names are read from the driver's source.
# docs/hardware.md has the steps. With the driver running:
#   ros2 launch robocontrol_ros control.launch.py params:=universal_robots.yaml
# Torque needs PolyScope 5.25.1 or 10.12.1. With an older one, add:
#   forward_interface:=position forward_topic:=forward_position_controller/commands
/**:
  ros__parameters:
    end_effector_frame: tool0
    forward_topic: forward_effort_controller/commands
    forward_joints: [shoulder_pan_joint, shoulder_lift_joint, elbow_joint, wrist_1_joint, wrist_2_joint, wrist_3_joint]
    # The one that the driver activates at start. In older drivers that is scaled_joint_trajectory_controller.
    fallback_controller: joint_trajectory_controller
    # The robot holds its own weight. It must be told of a payload too.
    compensate_gravity: false
    # For the first runs.
    max_joint_speed: 0.5
    start_enabled: false
