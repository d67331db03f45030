"""Publishing on /diagnostics, and logging what changes."""

from diagnostic_msgs.msg import DiagnosticArray, DiagnosticStatus, KeyValue
from rclpy.node import Node

from hgsmc_ros.supervision.health import Level, Report


class Diagnostics:
    """One status, named after the node."""

    def __init__(self, node: Node) -> None:
        self._node = node
        self._publisher = node.create_publisher(DiagnosticArray, "/diagnostics", 10)
        self._logged: tuple[Level, str] | None = None

    def publish(self, report: Report) -> None:
        """Publish a report, and log its message if that is new."""
        node = self._node
        status = DiagnosticStatus(
            level=bytes([report.level]),
            name=node.get_fully_qualified_name(),
            hardware_id="hgsmc_ros",
            message=report.message,
            values=[KeyValue(key=key, value=value) for key, value in report.values.items()],
        )
        message = DiagnosticArray(status=[status])
        message.header.stamp = node.get_clock().now().to_msg()
        self._publisher.publish(message)
        if (report.level, report.message) == self._logged:
            return
        self._logged = report.level, report.message
        # rclpy ties a severity to each line that logs, so these cannot be one call.
        if report.level is Level.ERROR:
            node.get_logger().error(report.message)
        elif report.level is Level.WARN:
            node.get_logger().warning(report.message)
        else:
            node.get_logger().info(report.message)
