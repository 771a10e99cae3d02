"""The nodes' settings, parameter files and the demo's plan. Nothing here needs ROS."""
