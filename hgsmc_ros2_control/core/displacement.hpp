// Noticing that a joint was moved while it could not obey. The constants and their reasons are in
// hgsmc_ros/supervision/displacement.py.
#pragma once

#include <utility>

#include "facts.hpp"

namespace hgsmc {

class Displacement {
 public:
  // Go on with a new reference.
  void restart() { least_ = kInfinity, displaced = leaving = false; }

  void see(const Facts& joint, double t, double q, double error, bool at_bound) {
    const double dt = t - std::exchange(t_, t), way = std::copysign(1.0, error);
    least_ = std::min(least_, std::abs(error));
    const double grown = std::abs(error) - least_, little = joint.max_displacement / 10;
    if (!(grown > 2 * little)) {
      start_ = q, moved_at_ = t, furthest_ = dragged_for_ = loaded_way_ = 0;
      displaced = leaving = false;
      return;
    }
    if (way == gave_way_ && t - gave_way_at_ < kAtOnce) loaded_way_ = way;
    const double away = joint.difference(q, start_) * way;
    if (away > furthest_ + little / 5) furthest_ = away, moved_at_ = t;
    const bool returning = away<furthest_ - little, held = t - moved_at_> kHeld && !returning;
    leaving = !(returning || held);
    if (at_bound && leaving) dragged_for_ += dt;
    const bool far = std::min(grown, 2 * away) > joint.max_displacement && way != loaded_way_;
    const bool dragged = dragged_for_ - (t - moved_at_) > kDragged;
    displaced = far && (dragged || (held && at_bound));
    if (displaced && !leaving) gave_way_ = way, gave_way_at_ = t;
  }

  bool displaced = false;
  bool leaving = false;  // It is still being moved away.

 private:
  static constexpr double kDragged = 0.25, kHeld = 0.2, kAtOnce = 0.1;
  double t_ = NAN, least_ = kInfinity, start_ = NAN, furthest_ = 0, moved_at_ = NAN;
  double dragged_for_ = 0, loaded_way_ = 0, gave_way_ = 0, gave_way_at_ = -kInfinity;
};

}  // namespace hgsmc
