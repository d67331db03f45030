"""Everything between a driver's joint states and a safe command, without ROS."""
