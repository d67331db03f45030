// The times at which the hardware sampled, from the times at which a cycle woke up.
#pragma once

#include <cmath>

namespace hgsmc {

// A cycle is never early, and often late. So this follows the earliest ones, in whole periods.
class CycleClock {
 public:
  explicit CycleClock(double period) : period_(period) {}

  double operator()(double now) {
    const double late = now - time_ - period_;
    if (!(late >= 0)) return time_ = now;
    const double missed = std::floor(late / period_ + 0.05) * period_;
    return time_ += period_ + missed + std::fmin(late - missed, kCreep * period_);
  }

 private:
  static constexpr double kCreep = 1e-3;  // The two clocks may drift apart by so much.
  double period_, time_ = NAN;
};

}  // namespace hgsmc
