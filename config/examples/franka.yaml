# A Franka FR3 through a forward controller: see ros2_control.yaml. Not run on hardware.
# The URDF comes from the driver's robot_description topic.

/**/hgsmc_controller:
  ros__parameters:
    joints: [fr3_joint1, fr3_joint2, fr3_joint3, fr3_joint4, fr3_joint5, fr3_joint6, fr3_joint7]
    # Not joint_states, which is a merge with the gripper's at 30 Hz.
    state_topic: franka/joint_states
    period: 0.001
    delay: 0.002
    hardware_compensates_gravity: true
    hardware_compensates_friction: true
    # Just inside the driver's own limit, so that our observer knows what is applied.
    torque_slope_limit: 950.0
    drives: torque_sensing
