#include "servo.hpp"

namespace hgsmc {

namespace {
constexpr std::size_t kScalars = 6, kVectors = 11, kRows = 2048, kRowsAtOnce = 64;
constexpr double kFarthest = 1e6;
constexpr double kNearPosition = 0.005, kNearVelocity = 0.05;
}  // namespace

Servo::Servo(Hold hold, double joints, int n)
    : hold_(std::move(hold)),
      joints_(joints),
      n_(n),
      loop_(n),
      rows_(kRows, kScalars + kVectors * static_cast<std::size_t>(n)) {}

void Servo::activate() {
  plans_.offer();  // Whatever was sent before is for a pose that the arm may have left.
  loop_ = InnerLoop(n_);
  has_plan_ = false;
  refusal_ = Refusal::kNone;
}

const Vec& Servo::cycle(double t, double stamp, const Vec& q, const Vec& v) {
  if (!has_plan_) {
    if (!(q.abs() < kFarthest).all()) return loop_.output().torque;  // Nothing is known yet.
    hold_.write(plans_.current(), t, q);
    const Vec& effort = hold_.tuning().effort;
    loop_.remember(clip(plans_.current().feed(t).bias, -effort, effort));
    has_plan_ = true;
  }
  if (const Plan* next = plans_.offer()) consider(*next, t);
  Plan& plan = plans_.current();
  if (plan.floats && plan.end() < t && (q.abs() < kFarthest).all()) {
    const Vec before = bearing(t);
    hold_.write(plan, t, q);
    loop_.restart();
    loop_.carry(before - plan.torque(t));
  }
  if (plan.stop < plan.end() && plan.end() <= t && (q.abs() < kFarthest).all()) {
    // The stop has been played. Nobody asked for its last pose, so the arm stays where it is.
    plan.knots[plan.count - 1].motion.q = q;
    plan.stop = plan.end();
  }
  const Sample sample{q, v, plan.use_velocity && v.allFinite(), plan.motion(t)};
  Feed feed = plan.feed(t + plan.tuning.lead);
  if (!plan.floats && (plan.tuning.k0 > 0).any())
    feed.bias += hold_.lean(sample.reference.q, loop_.output().error);
  const Output& out = loop_.update(plan.tuning, t, sample, feed);
  record(t, stamp, sample, out);
  return out.torque;
}

void Servo::consider(const Plan& next, double t) {
  const Refusal refusal = judge(next, t);
  refusal_ = refusal;
  if (refusal != Refusal::kNone) return;
  if (next.serial != plans_.current().serial) start(next, t);
  plans_.accept();
}

Refusal Servo::judge(const Plan& next, double t) {
  const Plan& present = plans_.current();
  if (t < next.knots[0].t) return Refusal::kJump;
  if (t > next.stop) return Refusal::kLate;
  if (next.floats || (next.serial != present.serial && !next.takes_over)) return Refusal::kNone;
  if (next.serial == present.serial && t > present.stop) return Refusal::kLate;
  const Motion from = present.motion(t), to = next.motion(t);
  const bool joins = ((to.q - from.q).abs() < kNearPosition).all() &&
                     ((to.v - from.v).abs() < kNearVelocity).all();
  return joins ? Refusal::kNone : Refusal::kJump;
}

void Servo::start(const Plan& next, double t) {
  if (next.takes_over) {
    loop_.carry(bearing(t) - next.torque(t));
  } else {
    loop_.restart();
    loop_.carry(next.load);
  }
}

// The torque that the plan and the estimate give between them.
Vec Servo::bearing(double t) { return plans_.current().torque(t) - loop_.output().disturbance; }

void Servo::record(double t, double stamp, const Sample& sample, const Output& out) {
  double* row = rows_.row();
  if (row == nullptr) return;
  const Plan& plan = plans_.current();
  const Status status = t < plan.stop    ? Status::kFollowing
                        : t < plan.end() ? Status::kStopping
                                         : Status::kHolding;
  const std::array<double, kScalars> scalars{t,
                                             stamp,
                                             plan.serial,
                                             static_cast<double>(status),
                                             static_cast<double>(out.denied),
                                             static_cast<double>(out.saturated)};
  const std::array<const Vec*, kVectors> vectors{
      &sample.q,   &sample.v,     &sample.reference.q, &sample.reference.v,
      &out.torque, &out.sliding,  &out.correction,     &out.disturbance,
      &out.error,  &out.velocity, &out.wanted};
  row = std::copy(scalars.begin(), scalars.end(), row);
  for (const Vec* x : vectors) row = std::copy_n(x->data(), n_, row);
  rows_.commit();
}

void Servo::receive(const std::vector<double>& message) {
  Plan& plan = plans_.draft();
  Refusal refusal = plan.read(message, joints_, n_);
  if (refusal == Refusal::kNone) {
    const Tuning &theirs = plan.tuning, &ours = hold_.tuning();
    if (std::abs(theirs.period / ours.period - 1) > 0.01) refusal = Refusal::kPeriod;
    if (!within(theirs.effort, ours.effort)) refusal = Refusal::kLimits;
  }
  if (refusal == Refusal::kNone)
    plans_.post();
  else
    refusal_ = refusal;
}

void Servo::report(double origin, std::vector<double>& out) {
  out = {kFormat, joints_, static_cast<double>(n_), origin, static_cast<double>(refusal_.load())};
  if (rows_.drain(out, kRowsAtOnce) == 0) out.clear();
}

}  // namespace hgsmc
