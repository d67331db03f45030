// A simulated arm, for trying the controller: rigid links, and on each joint a rotor and a spring.
// hgsmc_ros/plugin/simulated.py works its numbers out from a URDF, and has their order.
#pragma once

#include <Eigen/Geometry>
#include <random>
#include <vector>

#include "arrays.hpp"

namespace hgsmc {

class ElasticArm {
 public:
  bool read(const std::vector<double>& numbers);
  double period() const { return period_; }

  // Advances by a period under a constant command. Brakes hold every joint where it is.
  void step(const Vec& command, bool braked);

  // As the encoders report them.
  Vec position() const;
  Vec velocity();

  Vec q, v;    // The links' true state.
  Vec torque;  // What the motors give.

 private:
  struct Body {
    std::size_t parent;  // Counted from 1; 0 is the base.
    std::size_t joint;
    bool slides;
    Eigen::Matrix3d rotation, inertia;
    Eigen::Vector3d origin, axis, centre;
    double mass;
  };
  Vec inverse_dynamics(const Vec& speed, const Vec& acceleration, bool weighs) const;

  int n_ = 0;
  double period_ = 0;
  bool at_link_ = false, floats_ = false;
  Eigen::Vector3d gravity_;
  std::vector<Body> bodies_;
  Vec rotor_, stiffness_, damper_, play_, viscous_, coulomb_, stiction_, effort_;
  Vec torque_lag_, velocity_lag_, encoder_step_, velocity_noise_;
  Vec angle_, speed_, filtered_;  // The rotors' state, and the encoders' speed.
  std::mt19937 random_{0};        // NOLINT: a simulation should repeat.
};

}  // namespace hgsmc
