# The paper's two-link experiment: start 2 rad away, then follow a sine under a disturbance.
# The gains are the paper's, and far softer than those that `hgsmc tune` derives.

/**:
  ros__parameters:
    urdf: ../urdf/two_link.urdf
    joints: [shoulder, elbow]
    period: 0.001
    hardware_compensates_gravity: false

/**/hgsmc_controller:
  ros__parameters:
    delay: 0.001
    reference:
      type: sine
      center: 0.0
      amplitude: [0.1, 0.2]
      frequency: 0.5
    gains:
      inner: poly
      floor: true
      switching: implicit
      disturbance_bound: [1.0, 0.1]
      k0: [2.58, 1.4]
      k1: [2.58, 1.4]
      eps0: 0.25
      eps: 0.08
      gamma: 0.7
      alpha: 1.8
      a: 2.5
      b: 1.2
      slope: 0.5
      approach_speed: .inf
      approach_acceleration: .inf

/**/hgsmc_plant:
  ros__parameters:
    duration: 20.0
    initial_position: [2.0, 2.0]
    link:
      delay: 0.001
    disturbance:
      sine:  # (sin t, 0.1 cos t)
        amplitude: [1.0, 0.1]
        omega: 1.0
        phase: [0.0, 1.5707963267948966]
