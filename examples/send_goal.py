"""Sends the simulated two-link arm one goal, and prints its outcome. It needs `control_msgs`.

ros2 launch hgsmc_ros simulation.launch.py urdf:=urdf/two_link.urdf duration:=0.0
python3 examples/send_goal.py --ros-args -r __ns:=/hgsmc_sim
"""

import sys

import rclpy
from action_msgs.msg import GoalStatus
from builtin_interfaces.msg import Duration
from control_msgs.action import FollowJointTrajectory
from rclpy.action import ActionClient
from trajectory_msgs.msg import JointTrajectoryPoint

rclpy.init()
node = rclpy.create_node("send_goal")
client = ActionClient(node, FollowJointTrajectory, "hgsmc_controller/follow_joint_trajectory")
if not client.wait_for_server(timeout_sec=10):
    sys.exit("No controller answers.")

goal = FollowJointTrajectory.Goal()
goal.trajectory.joint_names = ["shoulder", "elbow"]
# With velocities the motion is smooth. Without them it jolts at each point.
goal.trajectory.points = [
    JointTrajectoryPoint(
        positions=pose, velocities=[0.0, 0.0], time_from_start=Duration(sec=seconds)
    )
    for seconds, pose in ((3, [0.5, -0.5]), (5, [0.0, 0.5]))
]

rclpy.spin_until_future_complete(node, sending := client.send_goal_async(goal))
if not (handle := sending.result()).accepted:
    sys.exit("The goal was refused. The controller's log says why.")
rclpy.spin_until_future_complete(node, ending := handle.get_result_async())
if ending.result().status != GoalStatus.STATUS_SUCCEEDED:
    sys.exit(f"The goal failed: {ending.result().result.error_string}")
print("Arrived.")
