"""The outer loop's side of the ros2_control plugin in hgsmc_ros2_control/."""
