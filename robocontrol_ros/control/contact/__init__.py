"""Touching things: a limit on the force, a slow approach, and a spring that the loop can bear."""
