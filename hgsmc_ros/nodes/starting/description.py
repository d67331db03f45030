"""Publishes a URDF file on `robot_description`, where a controller manager waits for it."""

import sys
from pathlib import Path

from rclpy.node import Node
from std_msgs.msg import String

from hgsmc_ros.files import read_text
from hgsmc_ros.nodes.shared import qos
from hgsmc_ros.nodes.shared.process import Process

if __name__ == "__main__":
    with Process(sys.argv[2:]) as process:
        node = process.own(Node("hgsmc_description", start_parameter_services=False))
        message = String(data=read_text(Path(sys.argv[1])))
        node.create_publisher(String, "robot_description", qos.LATCHED).publish(message)
        process.wait_until(lambda: False)
