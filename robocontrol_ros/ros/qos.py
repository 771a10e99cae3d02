"""Qualities of service. Only a best-effort, volatile subscription hears every kind of publisher."""

from rclpy.qos import DurabilityPolicy, QoSProfile, ReliabilityPolicy

# Deep enough for the parts of a split state; the loop drains it and answers the newest.
STREAM = QoSProfile(depth=64, reliability=ReliabilityPolicy.BEST_EFFORT)
NEWEST = QoSProfile(depth=1, reliability=ReliabilityPolicy.BEST_EFFORT)
RELIABLE = QoSProfile(depth=1)
RELIABLE_STREAM = QoSProfile(depth=10)
EVERY_ONE = QoSProfile(depth=300)  # for messages that each change something else
LATCHED = QoSProfile(depth=1, durability=DurabilityPolicy.TRANSIENT_LOCAL)
RECORD = QoSProfile(depth=2000, reliability=ReliabilityPolicy.BEST_EFFORT)
