"""Where should the arm be now? Any kind of target, as a smooth position, velocity and acceleration."""
