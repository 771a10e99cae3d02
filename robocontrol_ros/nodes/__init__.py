"""ROS messages in and out. The mathematics lives below this package."""
