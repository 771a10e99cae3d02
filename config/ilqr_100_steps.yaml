# A hundred steps arrive, on a curve.
#   ros2 launch robocontrol_ros reach.launch.py controller:=ilqr params:=config/ilqr_100_steps.yaml
# Each term of the cost is half of its weight times a squared error.
/**/arm_simulator:
  ros__parameters:
    urdf: two_link
    initial_positions: [0.8, 1.2]

/**/target_sequence:
  ros__parameters:
    targets: [1.3, 0.0, 0.2]
    tolerance: 0.03
    timeout: 3.0

/**/ilqr_controller:
  ros__parameters:
    objective: effort
    duration: 1.0
    effort: 2.0
    acceleration: 0.0
    velocity: 0.0
    position: 0.0
    final_position: 20000.0
    final_velocity: 20000.0
    # The plan is played as it is, with no smoothing.
    max_joint_speed: 0.0
