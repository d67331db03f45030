"""The live page. It needs the extra [view], and knows nothing of ROS."""
