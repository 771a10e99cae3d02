"""Moving a real arm a little, to find what its URDF leaves out."""
