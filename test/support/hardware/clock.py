"""A simulator's /clock, which runs at real speed in steps of a millisecond."""

import signal
import time

import rclpy
from rclpy.time import Time
from rosgraph_msgs.msg import Clock


def main():
    rclpy.init()
    signal.signal(signal.SIGINT, signal.SIG_DFL)
    publisher, start = rclpy.create_node("clock").create_publisher(Clock, "/clock", 1), time.time()
    while True:
        time.sleep(0.001 - (time.time() - start) % 0.001)
        ticks = 1000 + int((time.time() - start) * 1000)
        publisher.publish(Clock(clock=Time(nanoseconds=ticks * 10**6).to_msg()))


if __name__ == "__main__":
    main()
