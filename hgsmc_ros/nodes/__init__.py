"""The ROS nodes: thin, and the only code that imports rclpy."""
