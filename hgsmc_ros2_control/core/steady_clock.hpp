// A time that only goes forward, from the controller manager's, which may step or repeat.
#pragma once

#include <algorithm>
#include <array>
#include <utility>

#include "cycle_clock.hpp"

namespace hgsmc {

// The usual time between cycles, as a multiple of the period that the gains were chosen for.
class RateMeter {
 public:
  explicit RateMeter(double period) : period_(period) {}

  // Takes the time since the last cycle, which a coarse clock may give as zero.
  void add(double step) {
    ++cycles_;
    if (!(step > 0)) return;
    window_[filled_++] = step / period_ / std::exchange(cycles_, 0);
    if (filled_ < window_.size()) return;
    filled_ = 0;
    const auto middle = window_.begin() + window_.size() / 2;
    std::nth_element(window_.begin(), middle, window_.end());
    const bool wrong = *middle > kTolerance || *middle < 1 / kTolerance;
    const bool first = windows_ == 0;
    windows_ = wrong == seemed_wrong_ ? std::min(windows_ + 1, kConfirming) : 1;
    seemed_wrong_ = wrong;
    if ((first || is_sure()) && wrong != is_wrong()) ratio_ = wrong ? *middle : 1;
  }

  // The first verdict comes quickly. Any other must be confirmed, since a busy machine stumbles.
  bool is_wrong() const { return ratio_ != 1; }
  bool is_sure() const { return windows_ == kConfirming; }
  double ratio() const { return ratio_; }

 private:
  static constexpr double kTolerance = 1.6;
  static constexpr int kConfirming = 10;
  double period_, ratio_ = 1;
  std::array<double, 15> window_{};
  std::size_t filled_ = 0;
  int cycles_ = 0, windows_ = 0;
  bool seemed_wrong_ = false;
};

class SteadyClock {
 public:
  explicit SteadyClock(double period) : rate(period), period_(period), cycles_(period) {}

  // The next cycle is the first for a while.
  void restart() { stamp_ = NAN, rate = RateMeter(period_); }

  // The time of a cycle. `elapsed` is the manager's own word on the time since the last, or NaN.
  // From Jazzy on it comes from a steady clock, and so tells a step forward from a pause.
  double operator()(double stamp, double elapsed) {
    const double step = stamp - std::exchange(stamp_, stamp);
    stepped = step < -2 * period_ || (elapsed > 0 && step > elapsed + kSlip);
    interval = step;
    if (stepped) interval = elapsed > 0 && elapsed < std::abs(step) ? elapsed : period_;
    if (stepped) offset += interval - step;
    if (!std::isnan(interval)) rate.add(interval);
    if (stamp + offset < time_ - kSlip) offset = time_ + period_ - stamp;
    return time_ = std::fmax(cycles_(stamp + offset), time_ + period_ / 16);
  }

  RateMeter rate;
  double offset = 0;     // Our time less the manager's.
  double interval = 0;   // Since the last cycle; NaN for the first.
  bool stepped = false;  // The manager's clock did so just now.

 private:
  static constexpr double kSlip = 0.05;
  double period_, stamp_ = NAN, time_ = NAN;
  CycleClock cycles_;
};

}  // namespace hgsmc
