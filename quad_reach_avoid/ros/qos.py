"""The qualities of service, and the frames, that the nodes agree on."""

from rclpy.qos import DurabilityPolicy, QoSProfile, ReliabilityPolicy

WORLD_FRAME = "map"
BODY_FRAME = "base_link"
REPLAY_NAMESPACE = "replay"  # the end of the only namespace in which a recording is played

# Matches every publisher: best effort or reliable, volatile or transient local.
NEWEST = QoSProfile(depth=1, reliability=ReliabilityPolicy.BEST_EFFORT)
RECENT = QoSProfile(depth=50, reliability=ReliabilityPolicy.BEST_EFFORT)
# Per-sample topics are offered reliably, so that a recorder can have every message.
STREAM = QoSProfile(depth=1000)
REQUESTS = QoSProfile(depth=10)
LATCHED = QoSProfile(depth=1, durability=DurabilityPolicy.TRANSIENT_LOCAL)
PLANS = QoSProfile(depth=10, durability=DurabilityPolicy.TRANSIENT_LOCAL)
