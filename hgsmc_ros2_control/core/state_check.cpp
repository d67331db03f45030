#include "state_check.hpp"

#include <utility>

namespace hgsmc {

namespace {
constexpr double kAlwaysPossible = 0.02, kFastest = 10, kLate = 0.03, kMemory = 0.1;
constexpr double kPatience = 0.02, kBrisk = 0.05, kCoasting = 0.06, kHaste = 100;
constexpr int kSteady = 3, kRepeats = 5;

bool usable(double value) { return std::abs(value) <= kFarthest; }
}  // namespace

StateCheck::StateCheck(const Tuning& k, const Declared& declared, int n)
    : q(Vec::Constant(n, NAN)),
      v(Vec::Zero(n)),
      jump(Vec::Zero(n)),
      n_(static_cast<std::size_t>(n)) {
  for (std::size_t i = 0; i < n_; ++i) encoders_[i].facts = Facts(k, declared, i);
}

bool StateCheck::see(double t, const Vec& reading, const Vec& reported) {
  news = {};
  jump.setZero();
  if (fresh_ && !start(t, reading, reported)) return false;
  const double dt = std::max(t - t_, encoders_[0].facts.period / 2);
  t_ = t;
  has_velocity = wrong_velocity.none() && has_every_velocity(reading, reported);
  bool all_same = true;
  for (std::size_t i = 0; i < n_; ++i) all_same &= reading.data()[i] == encoders_[i].reading;
  for (std::size_t i = 0; i < n_; ++i)
    see_joint(i, dt, reading.data()[i], reported.data()[i], all_same);

  for (std::size_t i = 0; i < n_; ++i) {
    Encoder& x = encoders_[i];
    if (!has_velocity || news || lost.any())
      x.velocity.restart();
    else if (x.velocity.contradicts(x.facts, t, q.data()[i], v.data()[i]))
      wrong_velocity.set(i);
  }
  return true;
}

bool StateCheck::start(double t, const Vec& reading, const Vec& reported) {
  if (!(reading.abs() <= kFarthest || q.isFinite()).all()) return false;
  for (std::size_t i = 0; i < n_; ++i) {
    Encoder& x = encoders_[i];
    if (lost[i] || !usable(reading.data()[i])) continue;
    x.reading = q.data()[i] = reading.data()[i];
    x.reported = v.data()[i] = usable(reported.data()[i]) ? reported.data()[i] : 0;
    x.changed_at = -kInfinity, x.repeats = kRepeats;
    x.velocity.restart();
  }
  t_ = t - encoders_[0].facts.period, fresh_ = false;
  return true;
}

bool StateCheck::has_every_velocity(const Vec& reading, const Vec& reported) const {
  for (std::size_t i = 0; i < n_; ++i)
    if (!usable(reported.data()[i]) && usable(reading.data()[i]) && !lost[i]) return false;
  return (reported.abs() <= kFarthest).any();
}

void StateCheck::see_joint(std::size_t i, double dt, double reading, double reported,
                           bool all_same) {
  Encoder& x = encoders_[i];
  double &position = q.data()[i], &velocity = v.data()[i];
  const double top = std::min(2 * x.facts.top_speed, kFastest);
  const double patience = std::max(kPatience, kSteady * x.facts.period);
  const double reach =
      std::max(kAlwaysPossible, 4 * x.facts.encoder_step) + top * dt + x.speed * 2 * (kLate + dt);
  const double reading_before = std::exchange(x.reading, reading);
  const double reported_before = std::exchange(x.reported, reported);
  double step = x.facts.difference(reading, position);

  const bool same = reading == reading_before && (!has_velocity || reported == reported_before);
  bool missing = !(std::abs(step) <= reach) || lost[i];
  const double going = velocity == 0 ? x.velocity_before : velocity;
  const bool brisk = std::min(std::abs(going) * dt, x.stride) > std::max(kBrisk * dt, 2 * x.finest);
  const bool confirmed = !same && reported != 0 && 2 * std::abs(reported) <= std::abs(going);
  const bool halted =
      reading == reading_before && brisk && !confirmed && t_ - x.changed_at < kCoasting;
  if (halted) velocity = going;
  if (!same && !halted && !missing) x.changed_at = t_;
  x.repeats = same ? std::min(x.repeats, kRepeats) + 1 : 0;
  const bool repeated = same && x.repeats <= kRepeats && (has_velocity || all_same) &&
                        std::abs(velocity) * dt > 2 * x.finest;

  const bool moves = std::min(std::abs(velocity), x.stride / dt) > kBrisk;
  if (missing && x.missing_for == 0 && (reading == 0 || moves))
    x.doubted = reading, x.forgiven = false;
  const bool agrees =
      usable(reading) && (reading != x.doubted || x.forgiven) &&
      std::abs(x.facts.difference(reading, reading_before)) <= reach - kAlwaysPossible;
  x.steady = missing && agrees ? x.steady + 1 : 0;
  x.missing_for = missing ? x.missing_for + dt : 0;
  if (x.missing_for > patience && x.steady >= kSteady - 1) {
    const bool was_live = t_ - x.changed_at < patience + kMemory;
    const Trouble found = reading == x.doubted ? Trouble::kRetried : Trouble::kReadable;
    tell(lost[i] ? found : was_live ? Trouble::kJumped : Trouble::kAwoke, i);
    jump.data()[i] = std::exchange(step, 0);
    lost.reset(i);
    missing = false, x.missing_for = 0, x.doubted = NAN;
  } else if (x.missing_for > patience && !lost[i]) {
    tell(Trouble::kUnreadable, i);
    lost.set(i);
  }

  if (missing || repeated || halted) {
    position += velocity * dt;
    return;
  }
  if (std::abs(step) > 1e-12) x.finest = std::min(x.finest, std::abs(step));
  x.speed = std::max(std::min(std::abs(step) / dt, x.speed + kHaste * dt),
                     x.speed * std::exp(-dt / kMemory));
  position = reading, x.stride = std::abs(step), x.velocity_before = velocity;
  if (!has_velocity)
    velocity = std::clamp(step / dt, -top, top);
  else if (std::abs(reported - velocity) <= top || std::abs(reported_before - velocity) > top)
    velocity = reported;  // Any other is a lone spike.
}

// Of several troubles in one reading, the one that is later in the list is told.
void StateCheck::tell(Trouble trouble, std::size_t joint) {
  news.trouble = std::max(news.trouble, trouble);
  news.joints.set(joint);
}

void StateCheck::give_up(const Joints& joints) {
  for (std::size_t i = 0; i < n_; ++i) {
    Encoder& x = encoders_[i];
    if (joints[i])
      x.doubted = x.reading, x.forgiven = false, x.steady = 0, x.missing_for = kInfinity;
  }
  lost |= joints;
}

void StateCheck::forgive() {
  for (Encoder& x : encoders_) x.forgiven = true;
}

void StateCheck::assume(const Vec& position, const Vec& velocity) {
  q = choose(lost, position, q);
  v = choose(lost, velocity, v);
}

}  // namespace hgsmc
