"""Thin nodes and vehicle links. Only this package imports rclpy or messages."""
