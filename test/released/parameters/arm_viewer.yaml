# The defaults. Written by scripts/write_reference.py.
/**/arm_viewer:
  ros__parameters:
    # The address to serve on. Whoever can reach it can move the arm. Read at start.
    host: 127.0.0.1
    # The port to serve on. Read at start.
    port: 8080
