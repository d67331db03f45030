"""A simulated arm with faults, and the closed loop without ROS."""
