"""The executor's thread beside a main thread that changes the node."""

import sys

CHURN = """
from rclpy.node import Node
from std_msgs.msg import Empty
from hgsmc_ros.nodes.shared.process import Process
import sys

sys.setswitchinterval(1e-5)
with Process() as process:
    node = process.own(Node("churn"))
    node.create_timer(1e-4, lambda: None)
    process.spin_aside(node)
    for _ in range(400):
        node.destroy_subscription(node.create_subscription(Empty, "churn", print, 1))
"""


def test_the_executor_survives_subscriptions_that_another_thread_destroys(network):
    child = network.run(sys.executable, "-c", CHURN)
    assert child.end() == 0, child.output
