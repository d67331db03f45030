# MoveIt's side: it sends goals to hgsmc_controller/follow_joint_trajectory. Not run with MoveIt.
# To keep an existing file instead, launch our controller with name:=<your JTC's name>.

moveit_controller_manager: moveit_simple_controller_manager/MoveItSimpleControllerManager

moveit_simple_controller_manager:
  controller_names: [hgsmc_controller]
  hgsmc_controller:
    type: FollowJointTrajectory
    action_ns: follow_joint_trajectory
    default: true
    joints: [shoulder, elbow]
