# The defaults. Written by scripts/write_reference.py.
/**/target_sequence:
  ros__parameters:
    # x, y and z of each target in turn, in the root frame. auto suits the arm. Read at start. [m]
    targets: auto
    # A target is reached when the tip stays this near for 0.1 s. [m]
    tolerance: 0.001
    # Time allowed for each target. [s]
    timeout: 30.0
    # Start again after the last target, instead of exiting.
    repeat: false
