"""The simulated arm, and a closed loop with no ROS in it."""
