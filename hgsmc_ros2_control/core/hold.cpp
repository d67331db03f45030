#include "hold.hpp"

namespace hgsmc {

namespace {
constexpr double kHoldFormat = 1;
constexpr double kUpright = 0.002;  // A smaller error is not worth weighing.
constexpr double kSlipping = 0.2;   // A slower joint that can be measured is held at once.
constexpr double kShortestStop = 0.16, kBrakingShare = 0.4;

// The same loop in slow motion, which keeps its margins when the cycles are so much longer.
void slow_down(Tuning& k, double factor) {
  k.period *= factor, k.lead *= factor, k.step *= factor;
  k.slope /= factor, k.decay /= factor, k.bandwidth /= factor, k.grip /= factor;
  for (KalmanGain& gain : k.kalman) {
    gain.col(1) *= factor;
    gain.row(1) /= factor, gain.row(2) /= factor * factor;
  }
}
}  // namespace

Refusal Hold::read(const std::vector<double>& numbers, double joints, int n) {
  Reader in(numbers.data(), numbers.size());
  if (const Refusal refusal = read_heading(in, kHoldFormat, joints, n); refusal != Refusal::kNone)
    return refusal;
  tuning_.read(in, n);
  floats_ = in.flag();
  offset_ = in.vector(n);
  weight_.read(in, n, numbers.size());
  return in.finished() ? Refusal::kNone : Refusal::kMalformed;
}

Feed Hold::at(const Vec& q) const {
  const Vec weight = weight_(q);
  if (floats_) return {lightest(), offset_, weight};
  return {lightest(), offset_ + weight, Vec::Zero(q.size())};
}

Vec Hold::lean(const Vec& q, const Vec& error) const {
  const Vec beyond = error - error.max(-kUpright).min(kUpright);
  if (floats_ || (beyond == 0).all()) return Vec::Zero(q.size());
  return weight_(q + beyond) - weight_(q);
}

void Hold::write(Plan& plan, double t, const Takeover& from, double slower) const {
  const Vec zero = Vec::Zero(from.q.size());
  plan.serial = plan.sender = 0, plan.stop = t, plan.count = 0;
  plan.floats = false, plan.use_velocity = plan.watched = true;
  plan.tuning = tuning_;
  // A blind joint gets no friction and no observer, since nothing would take their torque back.
  plan.tuning.coulomb = choose(from.blind, zero, tuning_.coulomb);
  plan.tuning.bandwidth = choose(from.blind, zero, tuning_.bandwidth);
  if (slower > 1) slow_down(plan.tuning, slower);

  const auto add = [&](double then, const Motion& motion) {
    Feed feed = at(motion.q);
    feed.bias += from.extra + times(from.mass - feed.mass, motion.a);
    plan.knots[plan.count++] = {then, motion, feed};
  };
  const Vec v = choose(from.blind, from.v, (from.v.abs() > kSlipping).select(from.v, 0.0));
  if ((v == 0).all()) return add(t, {from.q, zero, zero});
  const double least = (times(from.mass, v).abs() / (kBrakingShare * tuning_.effort)).maxCoeff();
  const double duration = std::max(least, kShortestStop);
  const Vec a = -v / duration, rest = from.q + v * duration / 2;
  add(t, {from.q, v, a});
  add(t + duration, {rest, zero, a});
  add(t + duration, {rest, zero, zero});
}

}  // namespace hgsmc
