// Holding any pose without a node. hgsmc_ros/plugin/hold.py writes the parameter that this reads.
#pragma once

#include "inertia.hpp"
#include "plan.hpp"
#include "trouble.hpp"
#include "weight.hpp"

namespace hgsmc {

// A state to brake from, and what is known of the arm beyond the hold's own formula.
struct Takeover {
  Vec q, v;
  Mat mass;
  Vec extra;     // A torque that is added to the arm's weight.
  Joints blind;  // Nothing can be measured of these.
};

// Lets the joints of a `plan` rest near its last pose. An observer that insists on the pose pushes
// a stuck joint until it breaks away and overshoots, over and over.
void let_rest(Plan& plan);

class Hold {
 public:
  Refusal read(const std::vector<double>& numbers, double joints, int n);
  const Tuning& tuning() const { return tuning_; }

  // The feed of an arm that rests in pose `q`.
  Feed at(const Vec& q) const;

  // How much more the arm weighs on its joints when it is `error` away from pose `q`. Without this
  // term an arm that leans over is pulled further, which soft gains do not withstand.
  Vec lean(const Vec& q, const Vec& error) const;

  // Makes `plan` brake from time `t` on, and stay. Cycles take `slower` times the period.
  void write(Plan& plan, double t, const Takeover& from, double slower) const;

 private:
  Tuning tuning_;
  bool floats_ = false;
  Vec offset_;
  Weight weight_;
  Inertia inertia_;
};

}  // namespace hgsmc
