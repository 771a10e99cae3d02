# For programs/custom_controller.py, over user_cell.yaml.
sliding_mode_controller:
  ros__parameters:
    slope: 8
    gain: 12.5
    pose_rate: 20
