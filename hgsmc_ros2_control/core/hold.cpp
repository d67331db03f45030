#include "hold.hpp"

namespace hgsmc {

namespace {
constexpr double kHoldFormat = 2;
constexpr double kWithoutLinks = 1;  // The format whose gains go with the lightest inertias.
constexpr double kUpright = 0.002;   // A smaller error is not worth weighing.
constexpr double kSlipping = 0.2;    // A slower joint that can be measured is held at once.
constexpr double kMostTolerated = 0.05;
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

Mat inverse(const Mat& mass) {
  Mat result = Mat::Identity(mass.rows(), mass.cols());
  const auto factors = mass.llt();
  for (Eigen::Index i = 0; i < mass.cols(); ++i) factors.solveInPlace(result.col(i));
  return result;
}

// The inertia that is felt while the `blind` joints give way. No correction for the other joints
// then reaches them, where nothing would notice what it does.
Mat uncoupled(const Mat& mass, const Joints& blind) {
  if (blind.none()) return mass;
  Mat mobility = inverse(mass);
  for (Eigen::Index i = 0; i < mass.rows(); ++i) {
    if (!blind[static_cast<std::size_t>(i)]) continue;
    const double own = mobility(i, i);
    mobility.row(i).setZero(), mobility.col(i).setZero();
    mobility(i, i) = own;
  }
  return inverse(mobility);
}
}  // namespace

// A joint is left as far away as friction alone could keep it against the loop's spring.
void let_rest(Plan& plan) {
  Tuning& k = plan.tuning;
  const Vec own = plan.knots[plan.count - 1].feed.mass.diagonal();
  const Vec inertia = k.share * own + (1 - k.share) * k.lightest;
  const Vec stiffness = inertia * (k.slope * k.decay + k.bandwidth.square());
  k.tolerance = (k.coulomb / stiffness).min(kMostTolerated);
}

Refusal Hold::read(const std::vector<double>& numbers, double joints, int n) {
  Reader in(numbers.data(), numbers.size());
  const bool has_links = numbers.empty() || numbers[0] != kWithoutLinks;
  const double format = has_links ? kHoldFormat : kWithoutLinks;
  if (const Refusal refusal = read_heading(in, format, joints, n); refusal != Refusal::kNone)
    return refusal;
  tuning_.read(in, n);
  floats_ = in.flag();
  offset_ = in.vector(n);
  weight_.read(in, n, numbers.size());
  inertia_ = {};
  if (has_links) inertia_.read(in, n);
  return in.finished() ? Refusal::kNone : Refusal::kMalformed;
}

Feed Hold::at(const Vec& q) const {
  const Vec weight = weight_(q);
  const Mat mass = inertia_.is_known() ? inertia_(q) : Mat(tuning_.lightest.matrix().asDiagonal());
  if (floats_) return {mass, offset_, weight};
  return {mass, offset_ + weight, Vec::Zero(q.size())};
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
    feed.mass = uncoupled(feed.mass, from.blind);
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
