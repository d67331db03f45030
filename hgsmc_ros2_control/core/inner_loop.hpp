// The inner loop of hgsmc_ros/control/inner.py. It never allocates, locks, logs or throws.
#pragma once

#include <limits>
#include <optional>

#include "law.hpp"
#include "observers.hpp"

namespace hgsmc {

// From the outer loop: M, the model's torque besides M a_r, and what the hardware adds.
struct Feed {
  Mat mass;
  Vec bias, added;
};

struct Output {
  Vec torque, sliding, correction;
  Vec disturbance;      // The torque that the model does not explain.
  Vec error, velocity;  // As filtered.
  Vec friction;         // What was added for Coulomb friction.
  Vec wanted;           // The correction before any bound.
  Vec left;             // 1 for a joint that is left where it is, within its tolerance.
  bool denied = false;  // The gain or a limit may have stood in its way.
  bool saturated = false;
};

class InnerLoop {
 public:
  explicit InnerLoop(int n);

  // Forget the past.
  void restart() { time_ = std::numeric_limits<double>::quiet_NaN(); }

  // From the next cycle on, hold a load that takes this torque beyond the model's.
  void carry(const Vec& load) { load_ = load; }

  // The load that the next cycle starts from.
  Vec estimate() const { return load_ ? *load_ : Vec(-out_.disturbance); }

  // Go back to an earlier load and an earlier torque for friction, without a restart.
  void ease(const Vec& load, const Vec& friction) {
    carry(was_rigid_ ? Vec(load + friction) : load);
    friction_ = friction;
  }

  // The command that a limit on the torque's slope counts from.
  void remember(const Vec& torque) { out_.torque = torque; }

  // The torque is finite and within the limits, whatever the sample.
  const Output& update(const Tuning& k, double t, const Sample& sample, const Feed& feed);

  const Output& output() const { return out_; }

 private:
  void rigid(const Tuning& k, const Feed& feed, const Vec& a_r);
  void on_drives(const Tuning& k, const Feed& feed, const Vec& a_r, const Estimate& x, double dt);
  Vec correct(const Tuning& k, const Mat& inertia, const Vec& model, const Vec& added);
  void coast(const Tuning& k, const Feed& feed);
  std::array<Vec, 2> interval(const Tuning& k, const Vec& added) const;

  int n_, to_catch_ = 0;
  bool was_rigid_ = false;
  double time_ = std::numeric_limits<double>::quiet_NaN();
  ErrorFilter filter_;
  KalmanFilter kalman_;
  BoxProjection box_;
  Vec learnt_, expected_, friction_;  // δ̂, ŝ and the bristle's torque.
  std::optional<Vec> load_;
  Output out_;
};

}  // namespace hgsmc
