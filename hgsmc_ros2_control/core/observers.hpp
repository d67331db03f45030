// From a measurement to the state at the moment when the next command takes effect.
#pragma once

#include <algorithm>

#include "tuning.hpp"

namespace hgsmc {

struct Motion {
  Vec q, v, a;

  Motion after(double dt) const { return {q + dt * v + dt * dt / 2 * a, v + dt * a, a}; }
};

struct Sample {
  Vec q, v;
  bool has_velocity = true;
  Motion reference;
};

struct Estimate {
  Vec q, v;
  Motion reference;
  bool fresh = false;  // The measurement was taken as it was.
};

// A position further than this from its forecast is a jump, and an observer starts afresh.
inline bool is_motion(const Vec& surprise) { return (surprise.abs() <= 0.05).all(); }

// Moves a continuous joint's position and reference to the turn of its estimate.
inline Sample unwrapped(const Tuning& k, Sample x, const Vec& estimate) {
  const auto near = [](double angle, double to) {
    return std::abs(angle - to) > M_PI ? to + std::remainder(angle - to, 2 * M_PI) : angle;
  };
  for (Eigen::Index i = 0; i < x.q.size(); ++i) {
    if (k.continuous[i] == 0) continue;
    x.q[i] = near(x.q[i], estimate[i]);
    x.reference.q[i] = near(x.reference.q[i], x.q[i]);
  }
  if (!x.has_velocity) x.v.setZero(x.q.size());
  return x;
}

// For real drives: the reference plus a low-passed error. See drive_observer.py.
class ErrorFilter {
 public:
  explicit ErrorFilter(int n) : track_(Vec::Zero(n)), speed_(track_) {}

  Estimate update(const Tuning& k, const Sample& given, double dt, bool started) {
    Sample x = unwrapped(k, given, track_);
    if (!x.has_velocity) x.v = started ? speed_ : x.reference.v;
    const bool fresh = !(started && is_motion(x.q - track_ - dt * x.v));
    if (fresh) track_ = x.q - dt * x.v;
    const double share = x.has_velocity ? -std::expm1(-kFusionRate * dt) : 1;
    const Vec travel = dt * x.v + share * (x.q - track_ - dt * x.v);
    track_ += travel;

    const std::array<Vec, 2> raw{x.q - x.reference.q,
                                 travel / dt - (x.reference.v - x.reference.a * dt / 2)};
    for (std::size_t i = 0; i < raw.size(); ++i) {
      if (fresh) error_[i] = raw[i], change_[i].setZero(x.q.size());
      change_[i] = k.keep * change_[i] + k.pull * (raw[i] - error_[i]);
      error_[i] += change_[i];
    }
    const Motion ahead = x.reference.after(k.lead);
    speed_ = ahead.v + error_[1];
    return {ahead.q + error_[0], speed_, ahead, fresh};
  }

 private:
  static constexpr double kFusionRate = 30;
  Vec track_, speed_;
  std::array<Vec, 2> error_, change_;
};

// For rigid joints: position, velocity and unexplained acceleration. See observer.py.
class KalmanFilter {
 public:
  explicit KalmanFilter(int n) : state_{Vec::Zero(n), Vec::Zero(n), Vec::Zero(n)} {
    commands_.fill(state_.a);
  }

  Estimate update(const Tuning& k, const Sample& given, double dt, bool started) {
    const Sample x = unwrapped(k, given, state_.q);
    const Motion prior = carried(k, dt, 0, dt);
    std::array<Vec, 2> innovation{x.q - prior.q, (x.v - prior.v) * (x.has_velocity ? 1 : 0)};
    const bool fresh = !(started && is_motion(innovation[0]));
    if (fresh) {
      innovation.fill(Vec::Zero(x.q.size()));
      state_ = {x.q, x.v, innovation[0]};
      commands_.fill(x.reference.a);
      dt = 0;
    } else {
      const KalmanGain& gain = k.kalman[x.has_velocity ? level_ : kCrossovers.size()];
      const auto row = [&](int i) -> Vec {
        return gain(i, 0) * innovation[0] + gain(i, 1) * innovation[1];
      };
      state_ = {prior.q + row(0), prior.v + row(1), prior.a + row(2)};
    }
    const Motion ahead = carried(k, dt, dt, dt + k.lead);
    std::copy_backward(commands_.begin(), commands_.begin() + k.pending - 1,
                       commands_.begin() + k.pending);
    weigh_noise(innovation, k.bandwidth[0]);
    return {ahead.q, ahead.v, x.reference.after(k.lead), fresh};
  }

  const Vec& disturbance() const { return state_.a; }

  // Take this for the disturbance, which past commands have balanced.
  void assume(const Vec& disturbance) {
    for (Vec& command : commands_) command += state_.a - disturbance;
    state_.a = disturbance;
  }

  void commanded(const Vec& acceleration) { commands_[0] = acceleration; }

 private:
  // The state, carried from `start` to `end` under the commands that act in that time.
  Motion carried(const Tuning& k, double dt, double start, double end) const {
    Motion result = state_.after(end - start);
    const auto remaining = [&](double t) { return end - std::clamp(k.lead + t, start, end); };
    for (int i = 0; i < k.pending; ++i) {
      const double from = remaining(-k.period * i), to = remaining(i ? k.period * (1 - i) : dt);
      result.q += (from * from - to * to) / 2 * commands_[static_cast<std::size_t>(i)];
      result.v += (from - to) * commands_[static_cast<std::size_t>(i)];
    }
    return result;
  }

  // Trusts the velocity more or less, by how noisy it is beside the position. See noise_meter.py.
  void weigh_noise(const std::array<Vec, 2>& innovation, double bandwidth) {
    for (std::size_t i = 0; i < noise_.size(); ++i)
      noise_[i] = seen_ ? noise_[i] + (innovation[i] - last_[i]).square().sum() : 0;
    last_ = innovation;
    seen_ = (seen_ + 1) % 64;
    if (seen_ != 0) return;
    const double expected = noise_[0] * std::pow(kCrossovers[level_] * bandwidth, 2);
    if (noise_[1] > 4 * expected)
      level_ = std::min(level_ + 1, kCrossovers.size() - 1);
    else if (noise_[1] < expected / 2 && level_ > 0)
      --level_;
  }

  Motion state_;
  std::array<Vec, kMostPending> commands_;  // Accelerations, the newest first.
  std::array<Vec, 2> last_;
  std::array<double, 2> noise_{};
  std::size_t level_ = 1, seen_ = 0;
};

}  // namespace hgsmc
