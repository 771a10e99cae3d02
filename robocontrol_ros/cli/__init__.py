"""The `robocontrol` command."""
