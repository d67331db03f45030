"""Reading and writing rosbag2 bags, without ROS. A bag that is read is never modified."""
