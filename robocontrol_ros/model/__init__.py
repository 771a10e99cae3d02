"""From URDF to `Arm`."""
