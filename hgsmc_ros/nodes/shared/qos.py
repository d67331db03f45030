"""Quality of service, chosen to match ros2_control's defaults on Fast DDS and on Cyclone."""

from rclpy.qos import DurabilityPolicy, QoSProfile, ReliabilityPolicy

COMMANDS = QoSProfile(depth=1, reliability=ReliabilityPolicy.RELIABLE)
"""Reliable, because a default subscriber is reliable on Cyclone and would not match otherwise."""

ANY_PUBLISHER = QoSProfile(depth=10, reliability=ReliabilityPolicy.BEST_EFFORT)
"""Matches every publisher. Deeper than 1, so a gripper's message cannot push out the arm's."""

GLANCES = QoSProfile(depth=100, reliability=ReliabilityPolicy.BEST_EFFORT)
"""For an onlooker that reads now and then, and that no publisher should have to wait for."""

STREAM = QoSProfile(depth=2000, reliability=ReliabilityPolicy.RELIABLE)
"""For signals that a recorder wants whole."""

LATCHED = QoSProfile(
    depth=1, reliability=ReliabilityPolicy.RELIABLE, durability=DurabilityPolicy.TRANSIENT_LOCAL
)
