# The defaults. Written by scripts/write_reference.py.
/**/target_sequence:
  ros__parameters:
    # x, y and z of each target in turn, in the root frame. auto suits the arm. Read at start. [m]
    targets: auto
    # A target is reached when the tip stays this near for 0.1 s; 1 mm allows 0.01 rad. [m]
    tolerance: 0.001
    # Time allowed for each target. [s]
    timeout: 30.0
    # Start again after the last target, instead of exiting.
    repeat: false
    # A quaternion x, y, z, w for each of targets. Four zeros, or auto, leave it free. Read at start.
    orientations: auto
