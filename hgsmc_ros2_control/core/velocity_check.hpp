// Holding a joint's velocity against its positions. See hgsmc_ros/supervision/velocity_check.py.
#pragma once

#include "facts.hpp"

namespace hgsmc {

class VelocityCheck {
 public:
  void restart() { t_ = NAN; }

  // Whether the velocities up to this one have been shown to be wrong.
  bool contradicts(const Facts& joint, double t, double q, double v) {
    const double dt = t - t_;
    t_ = t;
    if (!(dt >= 0 && dt < kLongest)) {
      began_ = looked_ = t, q_ = seen_ = q, v_ = v, claimed_ = overstated_ = 0;
      return false;
    }
    claimed_ += v * dt;
    pause_ = std::max(dt, pause_ * (1 - dt / kLongest));
    const double span = t - looked_;
    if (span < kEvery) return false;
    const bool too_large =
        std::abs(v) * span > 5 * std::abs(joint.difference(q, seen_)) + 0.1 * span;
    overstated_ += ((too_large ? 1 : 0) - overstated_) * std::min(span / 0.05, 0.25);
    looked_ = t, seen_ = q;
    return disagrees(joint, t, q, v, dt) || overstated_ > 0.7;
  }

 private:
  // Judges a span once either account has the joint travel far enough.
  bool disagrees(const Facts& joint, double t, double q, double v, double dt) {
    const double moved = joint.difference(q, q_);
    const double size = std::max(std::abs(moved), std::abs(claimed_));
    const bool judged = size > std::max(kTravel, 10 * joint.encoder_step);
    if (!judged && t - began_ <= kLongest) return false;
    const bool wrong = std::abs(moved - claimed_) > 0.4 * size + (kLag + dt / 2) * std::abs(v - v_);
    strikes_ = judged && wrong ? strikes_ + 1 : 0;
    const double way = std::copysign(1.0, moved != 0 ? moved : claimed_);
    missing_ = strikes_ > 0 ? missing_ + (moved - claimed_) * way : 0;
    q_ = q, v_ = v, claimed_ = 0, began_ = t;
    return strikes_ >= 3 && std::abs(missing_) > (kStall + pause_) * std::abs(v);
  }

  static constexpr double kEvery = 0.004, kLongest = 0.2, kTravel = 0.004;
  static constexpr double kLag = 0.004, kStall = 0.03;
  double t_ = NAN, began_ = 0, looked_ = 0, pause_ = 0;
  double q_ = 0, v_ = 0, seen_ = 0, claimed_ = 0, missing_ = 0, overstated_ = 0;
  int strikes_ = 0;
};

}  // namespace hgsmc
