# A Universal Robots e-Series arm through its driver's forward_effort_controller.
# Not run on hardware. The URDF comes from the driver's robot_description topic.
#
# The driver needs PolyScope 5.25.1 or 10.12.1 and up for torque control. Its joint_states may
# report motor current as effort: see --effort-scale of `hgsmc identify`.

/**/hgsmc_controller:
  ros__parameters:
    joints:
      - shoulder_pan_joint
      - shoulder_lift_joint
      - elbow_joint
      - wrist_1_joint
      - wrist_2_joint
      - wrist_3_joint
    command_topic: forward_effort_controller/commands
    period: 0.002
    delay: 0.004
    hardware_compensates_gravity: true
    # The robot cancels most of its friction: the driver's default scales are 0.7 to 0.9, and the
    # rest is a disturbance to us. Its friction_model_controller sets the scales. If you set them
    # to 0, make this false and identify the friction.
    hardware_compensates_friction: true
    # The gains follow from this, and are cautious until the rotor inertia is known too.
    drives: geared
    # armature: measure it with `hgsmc identify`, and set encoder_side with it.
