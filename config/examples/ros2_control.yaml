# The ros2_control side, and our controller beside it. The tests run the like on Jazzy.
#
# ForwardCommandController exists on every distribution; JointGroupEffortController was removed
# in ros2_controllers 6.7.

controller_manager:
  ros__parameters:
    update_rate: 1000
    joint_state_broadcaster:
      type: joint_state_broadcaster/JointStateBroadcaster
    effort_controller:
      type: forward_command_controller/ForwardCommandController
      # From ros2_control 6.5 (Lyrical) on, a controller gets only the file that is named here, or
      # that its spawner is given with --param-file. For switch_controllers, name this file:
      # params_file: /absolute/path/to/ros2_control.yaml

effort_controller:
  ros__parameters:
    type: forward_command_controller/ForwardCommandController  # For a spawner.
    interface_name: effort
    joints: [shoulder, elbow]

/**/hgsmc_controller:
  ros__parameters:
    joints: [shoulder, elbow]  # The same order as above. The node checks it.
    period: 0.001
    drives: geared  # Or torque_sensing, or quasi_direct.
    hardware_compensates_gravity: false
    constraints:
      goal_time: 0.5
      shoulder: {trajectory: 0.05, goal: 0.005}
      elbow: {trajectory: 0.05, goal: 0.005}
