# One file for a whole cell: a shared section, bare names, an anchor, a mixed list and another package's node.
/**:
  ros__parameters:
    urdf: two_link
    payload_mass: 0.5
    payload_centre: [0.1, 0, 0]

arm_simulator:
  ros__parameters:
    initial_positions: [0.8, 1.2]
    lockstep: true

target_sequence:
  ros__parameters:
    targets: [0.9, 0, 1.2]
    tolerance: 1e-4

joint_pd_controller:
  ros__parameters: &slow
    max_joint_speed: 0.2
    kp: [150, 120.5]

ilqr_controller:
  ros__parameters:
    duration: 3

osc_controller:
  ros__parameters:
    <<: *slow
    max_joint_speed: 2
    axes: [x, z]
    max_speed: 0.2

camera_driver:
  ros__parameters:
    exposure: 20
