"""Shapes from a URDF, obstacles, and the distances between them."""
