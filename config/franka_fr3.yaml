# A Franka FR3 under franka_ros2. NOT TRIED ON HARDWARE: the names and limits are read from the driver's source.
# docs/hardware.md has the steps. Add the forward controller to the driver's configuration, and then:
#   ros2 launch robocontrol_ros control.launch.py params:=franka_fr3.yaml joint_states:=franka/joint_states
# The driver's own `joint_states` is a slow copy, which goes on after the driver has died.
/**:
  ros__parameters:
    end_effector_frame: fr3_link8
    forward_topic: effort_controller/commands
    forward_joints: [fr3_joint1, fr3_joint2, fr3_joint3, fr3_joint4, fr3_joint5, fr3_joint6, fr3_joint7]
    # The trajectory controller of franka_fr3_moveit_config.
    fallback_controller: fr3_arm_controller
    # The robot holds its own weight. It must be told of a payload too.
    compensate_gravity: false
    # The driver cuts off anything above 1,000 N·m/s, which would make the loop oscillate.
    max_torque_rate: 900.0
    # For the first runs.
    max_joint_speed: 0.5
    start_enabled: false
