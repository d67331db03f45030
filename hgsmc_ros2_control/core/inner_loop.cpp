#include "inner_loop.hpp"

namespace hgsmc {

namespace {
constexpr double kTicks = 128;  // Intervals are counted in so many parts of a period.
constexpr double kAtRest = 1e-4, kSliding = 0.1;
constexpr double kTouch = 1e-9;  // A torque this near a limit is at it, in effort limits.

Output at_rest(int n) {
  const Vec zero = Vec::Zero(n);
  return {zero, zero, zero, zero, zero, zero, zero, zero, zero};
}
}  // namespace

InnerLoop::InnerLoop(int n) : n_(n), filter_(n), kalman_(n), box_(n), out_(at_rest(n)) {}

const Output& InnerLoop::update(const Tuning& k, double t, const Sample& sample, const Feed& feed) {
  const double interval = t - time_, ticks = std::round(interval * kTicks / k.period);
  const bool started =
      interval >= 0 && interval <= std::max(0.5, 4 * k.period) && k.rigid == was_rigid_;
  const double dt = started && ticks > 0 ? k.period * ticks / kTicks : k.period;
  const Vec last = out_.torque, known = out_.disturbance;
  time_ = t, was_rigid_ = k.rigid;

  if (sample.q.allFinite()) {
    const Estimate x =
        k.rigid ? kalman_.update(k, sample, dt, started) : filter_.update(k, sample, dt, started);
    out_.error = x.q - x.reference.q;
    out_.velocity = x.v;
    const Closing closing = approach(out_.error, k.slope, k.speed, k.acceleration);
    Vec v_r = x.reference.v - closing.speed;
    Vec a_r = x.reference.a - closing.steepness * (x.v - x.reference.v);
    if (k.protect_limits) respect_limits(k, x.q, x.v, v_r, a_r);
    out_.sliding = x.v - v_r;
    k.rigid ? rigid(k, feed, a_r) : on_drives(k, feed, a_r, x, dt);
    load_.reset();
    if ((out_.torque + out_.wanted + out_.disturbance).allFinite()) return out_;
  }
  // Without a usable state, only a torque that bears the arm's weight may stay applied.
  *this = InnerLoop(n_);
  out_.torque = last, out_.disturbance = known;
  coast(k, feed);
  return out_;
}

void InnerLoop::coast(const Tuning& k, const Feed& feed) {
  const auto [low, high] = interval(k, feed.added);
  out_.torque = clip(feed.bias - out_.disturbance, low, high);
  carry(-out_.disturbance);
}

void InnerLoop::rigid(const Tuning& k, const Feed& feed, const Vec& a_r) {
  if (load_) kalman_.assume(-solve(feed.mass, *load_) * (k.bandwidth[0] > 0 ? 1 : 0));
  const Vec model = times(feed.mass, a_r) + feed.bias;
  const Vec wanted = -out_.sliding * k.decay - kalman_.disturbance();
  out_.wanted = times(feed.mass, wanted);
  out_.torque = correct(k, feed.mass, model, feed.added);
  kalman_.commanded(a_r + (out_.denied ? solve(feed.mass, out_.torque - model) : wanted));
  out_.disturbance = times(feed.mass, kalman_.disturbance());
  out_.friction.setZero(), out_.left.setZero();
}

void InnerLoop::on_drives(const Tuning& k, const Feed& feed, const Vec& a_r, const Estimate& x,
                          double dt) {
  const Vec &s = out_.sliding, &v_ref = x.reference.v;
  if (x.fresh) {
    learnt_.setZero(n_);
    expected_ = s;
    friction_ = clip(k.coulomb * v_ref / kSliding, -k.coulomb, k.coulomb);
    to_catch_ = k.catching;
  }
  Mat inertia = k.share * feed.mass;
  inertia.diagonal() += ((1 - k.share) * k.lightest).matrix();
  if (load_) learnt_ = -solve(inertia, *load_);
  learnt_ = (k.bandwidth > 0).select(learnt_, 0.0);

  // Friction is a stiff spring that the reference drags along. See bristle.py.
  const Vec speed = v_ref.abs();
  const Vec most = k.coulomb * (1 + (k.stiction - 1) * (1 - (speed / kSliding).min(1.0)).cube());
  const Vec stuck = (speed < kAtRest || (2 * x.v.abs() < speed && speed < kSliding)).cast<double>();
  const auto absorb = [&](const Vec& torque) -> Vec {
    const Vec before = friction_;
    friction_ = clip(before + torque * stuck, -most, most);
    return friction_ - before;
  };
  friction_ = clip(friction_ + dt * k.coulomb / k.presliding * v_ref, -most, most);

  // A joint that has left its tolerance is brought well back into it, so that it has room again.
  const Vec room = k.tolerance * (1 + out_.left) / 2;
  out_.left = (out_.error.abs() < room).cast<double>();
  const Vec surprise = s - expected_ - out_.left * k.slope * out_.error,
            own = inertia.diagonal().array();
  const Vec change = k.period * k.bandwidth.square() * surprise;
  learnt_ += change + absorb(-own * change) / own;
  if (to_catch_ > 0) --to_catch_, absorb(-k.grip * s);

  const Vec model = times(feed.mass, a_r) + feed.bias + friction_;
  out_.wanted = times(inertia, -s * k.decay - learnt_);
  out_.torque = correct(k, inertia, model, feed.added);
  out_.disturbance = times(inertia, learnt_), out_.friction = friction_;

  // What a bound took from the correction explains that much of s, so δ̂ does not wind up.
  const Vec lost = model + out_.wanted - out_.torque;
  expected_ *= 1 - k.period * k.decay;
  if (out_.denied && !within(lost, kTouch * k.effort))
    expected_ += k.period * (k.bandwidth * surprise - solve(inertia, lost));
  else if (expected_.square().sum() <= 1e-18)
    expected_.setZero();
}

// The model's torque plus the allowed correction that is nearest to the wanted one.
Vec InnerLoop::correct(const Tuning& k, const Mat& inertia, const Vec& model, const Vec& added) {
  const auto [low, high] = interval(k, added);
  Vec& u = out_.correction;
  u = out_.wanted;
  out_.denied = !within(u, k.least), out_.saturated = false;
  if (out_.denied) {
    const Vec most = gain(k, out_.sliding);
    u = box_(inertia, out_.wanted, -most, most);
  }
  if ((low <= model + u && model + u <= high).all()) return model + u;

  const Vec most = gain(k, out_.sliding);
  u = box_(inertia, out_.wanted, clip(low - model, -most, most), clip(high - model, -most, most));
  const Vec torque = clip(model + u, low, high);
  out_.denied = true;
  out_.saturated = ((torque - low).min(high - torque) < kTouch * k.effort).any();
  return (model + u).allFinite() ? torque : Vec(model + u);  // Clipping must not hide a NaN.
}

// The lowest and highest command. The effort limit wins over every other wish.
std::array<Vec, 2> InnerLoop::interval(const Tuning& k, const Vec& added) const {
  const Vec low = clip(-k.effort - added, -k.effort, k.effort);
  const Vec high = clip(k.effort - added, -k.effort, k.effort);
  return {clip(out_.torque - k.step, low, high), clip(out_.torque + k.step, low, high)};
}

}  // namespace hgsmc
