# The defaults. Written by scripts/write_reference.py.
/**/target_handle:
  ros__parameters:
    # It has only the parameters that name the arm.
