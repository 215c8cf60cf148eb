"""Thin ROS shells: the only importers of rclpy."""
