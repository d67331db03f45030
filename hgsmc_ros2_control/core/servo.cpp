#include "servo.hpp"

namespace hgsmc {

namespace {
constexpr std::size_t kScalars = 14, kVectors = 11, kRows = 2048, kRowsAtOnce = 64, kNews = 32;
constexpr double kNearPosition = 0.005, kNearVelocity = 0.05;
constexpr double kLongestCycle = 0.1;  // After a longer one the arm may be anywhere.
constexpr double kSettling = 0.25;     // Added to the time that blind braking takes.
constexpr double kHelplessAfter = 1;

double number(const Joints& joints) { return static_cast<double>(joints.to_ulong()); }
}  // namespace

Servo::Servo(Hold hold, const Declared& declared, double joints, int n)
    : hold_(std::move(hold)),
      joints_(joints),
      n_(n),
      clock_(hold_.tuning().period),
      unused_state_(hold_.tuning(), declared, n),
      unused_obedience_(hold_.tuning(), declared, n),
      state_(unused_state_),
      obedience_(unused_obedience_),
      loop_(n),
      rows_(kRows, kScalars + kVectors * static_cast<std::size_t>(n)),
      news_(kNews, 2) {}

void Servo::activate() {
  plans_.offer();  // Whatever was sent before is for a pose that the arm may have left.
  loop_ = InnerLoop(n_), state_ = unused_state_, obedience_ = unused_obedience_;
  clock_.restart();
  has_plan_ = held_at_wrong_rate_ = false;
  trouble_ = {}, told_silent_ = told_velocity_ = {}, forgiven_at_ = kInfinity;
  commander_ = 0, refusal_ = Refusal::kNone;
}

const Vec* Servo::cycle(double stamp, double elapsed, const Vec& q, const Vec& v) {
  t_ = clock_(stamp, elapsed);
  if (clock_.interval > kLongestCycle) state_.restart();
  if (t_ > forgiven_at_) state_.forgive(), forgiven_at_ = kInfinity;
  if (!state_.see(t_, q, v)) return nullptr;
  if (!has_plan_) begin();
  heed_checks();
  if (const Plan* next = plans_.offer()) consider(*next);
  end_plan();

  // Cycles that come too quickly are thinned out, since the filters count in cycles.
  const bool early = clock_.rate.ratio() < 1 && t_ < ran_at_ + 0.9 * hold_.tuning().period;
  const Output& out = early ? loop_.output() : follow(q, v);
  remark();
  record(stamp, out);
  return &out.torque;
}

Fitness Servo::fitness() const {
  const bool all_lost = state_.lost.count() == static_cast<std::size_t>(n_);
  const bool lost = state_.lost.any() && std::isinf(forgiven_at_);
  if (!has_plan_ || (lost && all_lost && t_ > troubled_at_ + kHelplessAfter))
    return Fitness::kHelpless;
  return lost || (clock_.rate.is_wrong() && clock_.rate.is_sure()) ? Fitness::kImpaired
                                                                   : Fitness::kFit;
}

const Vec* Servo::parting_torque() {
  if (!has_plan_) return nullptr;
  const Vec& effort = hold_.tuning().effort;
  parting_ = clip(hold_.at(state_.q).bias + beyond_hold() + load(), -effort, effort);
  return &parting_;
}

void Servo::begin() {
  const Vec zero = Vec::Zero(n_), &effort = hold_.tuning().effort;
  hold_.write(plans_.current(), t_, {state_.q, zero, hold_.at(state_.q).mass, zero, {}}, 1);
  loop_.remember(clip(plans_.current().feed(t_).bias, -effort, effort));
  has_plan_ = true;
}

void Servo::heed_checks() {
  const Plan& plan = plans_.current();
  const Trouble trouble = state_.news.trouble;
  if (state_.wrong_velocity != told_velocity_) {  // The loop has learnt from bad numbers.
    const Vec known = load();
    loop_.restart();
    loop_.carry(known);
  }
  if (trouble == Trouble::kJumped || trouble == Trouble::kRetried) {
    // The arm is where it was, and so needs the same torque.
    const Vec change = hold_.at(state_.q).bias - hold_.at(state_.q - state_.jump).bias;
    interrupt(state_.news, load() - change);
  } else if (trouble == Trouble::kAwoke) {  // What was learnt of a false pose is of no use.
    interrupt(state_.news, obedience_.usual_load());
  } else if (state_.news) {
    interrupt(state_.news, load());
  } else if (clock_.interval > kLongestCycle && plan.serial != 0 && t_ > plan.stop) {
    interrupt({Trouble::kPaused, {}}, load());
  } else if (clock_.rate.is_wrong() && !held_at_wrong_rate_) {
    interrupt({Trouble::kWrongRate, {}}, load());
  } else if (held_at_wrong_rate_ && !clock_.rate.is_wrong()) {
    hold_here(beyond_hold(), load());
  }
}

void Servo::heed(const Verdict& verdict, const Sample& sample) {
  state_.give_up(verdict.unseen);
  state_.assume(choose(verdict.unseen, sample.reference.q + verdict.drift, state_.q),
                choose(verdict.unseen, sample.reference.v + verdict.speed, state_.v));
  interrupt(verdict.news, verdict.load);
  if (verdict.unseen.any() && verdict.may_be_braked)
    forgiven_at_ = plans_.current().end() + kSettling;
}

// Drops the plan, and holds the arm where it is.
void Servo::interrupt(const News& news, const Vec& load) {
  hold_here(beyond_hold(), load);
  trouble_ = news, troubled_at_ = t_;
  ++interruptions_;
  tell(news);
}

void Servo::hold_here(const Vec& extra, const Vec& load) {
  Plan& plan = plans_.current();
  const Vec learnt =
      choose(state_.lost, Vec::Zero(n_), (hold_.tuning().bandwidth > 0).select(load, 0.0));
  const Takeover from{state_.q, state_.v, plan.feed(t_).mass, extra + load - learnt, state_.lost};
  hold_.write(plan, t_, from, clock_.rate.ratio());
  held_at_wrong_rate_ = clock_.rate.is_wrong();
  loop_.restart();
  loop_.carry(learnt);
  obedience_.restart();
}

// What comes after a plan that no other has followed.
void Servo::end_plan() {
  Plan& plan = plans_.current();
  if (plan.floats && plan.end() < t_) {
    hold_here(plan.torque(t_) - hold_.at(state_.q).bias, load());
  } else if (plan.stop < plan.end() && plan.end() <= t_) {
    // The stop has been played. Nobody asked for its last pose, so the arm stays where it is.
    Knot& last = plan.knots[plan.count - 1];
    const Vec q = choose(state_.lost, last.motion.q, state_.q);
    last.feed.bias += hold_.at(q).bias - hold_.at(last.motion.q).bias;
    last.motion.q = q, plan.stop = plan.end();
  }
  if (plan.end() <= t_) let_rest(plan);
  commander_ = t_ < plan.end() ? plan.sender : 0;
}

void Servo::consider(const Plan& next) {
  const Refusal refusal = judge(next);
  refusal_ = refusal;
  // A node that knows of a frozen reading sends a plan only after it has been reset.
  if (refusal == Refusal::kUnreadable) state_.forgive();
  if (refusal != Refusal::kNone) return;
  if (next.serial != plans_.current().serial) start(next);
  plans_.accept();
}

Refusal Servo::judge(const Plan& next) {
  const Plan& present = plans_.current();
  if (next.sender != present.sender && present.sender != 0 && t_ < present.end())
    return Refusal::kTaken;
  if (clock_.rate.is_wrong()) return Refusal::kPeriod;
  if (next.interruptions != interruptions_) return Refusal::kLate;
  if (state_.lost.any()) return Refusal::kUnreadable;
  if (t_ < next.knots[0].t) return Refusal::kJump;
  if (t_ > next.stop) return Refusal::kLate;
  if (next.floats || (next.serial != present.serial && !next.takes_over)) return Refusal::kNone;
  if (next.serial == present.serial && t_ > present.stop) return Refusal::kLate;
  const Motion from = present.motion(t_), to = next.motion(t_);
  const bool joins = ((to.q - from.q).abs() < kNearPosition).all() &&
                     ((to.v - from.v).abs() < kNearVelocity).all();
  return joins ? Refusal::kNone : Refusal::kJump;
}

void Servo::start(const Plan& next) {
  if (next.takes_over) {
    loop_.carry(plans_.current().torque(t_) + loop_.estimate() - next.torque(t_));
  } else {
    loop_.restart();
    loop_.carry(next.load);
  }
  obedience_.restart();
}

// One cycle of the inner loop. A joint that cannot be read is taken to be on its reference.
const Output& Servo::follow(const Vec& reading, const Vec& reported) {
  const Plan& plan = plans_.current();
  Motion reference = plan.motion(t_);
  state_.assume(reference.q, reference.v);
  Feed feed = plan.feed(t_ + plan.tuning.lead);
  reference.q += obedience_.slack();
  if (!plan.floats && (plan.tuning.k0 > 0).any())
    feed.bias += hold_.lean(reference.q, loop_.output().error);

  const Sample sample{state_.q, state_.v, plan.use_velocity && state_.has_velocity, reference};
  const Output& out = loop_.update(plan.tuning, t_, sample, feed);
  ran_at_ = t_;
  if (!plan.watched) return out;
  // A lost joint gives the watch no reading, and so no cause to act.
  const Vec seen = choose(state_.lost, Vec::Constant(n_, NAN), reading);
  const Verdict verdict = obedience_.see(t_, seen, reported, sample, plan.tuning, feed, loop_);
  if (verdict.news) heed(verdict, sample);
  return out;
}

// The torque that holds the arm beyond the present plan's.
Vec Servo::load() { return obedience_.has_looked() ? obedience_.load() : loop_.estimate(); }

// What the present plan's model weighs beyond the hold's, such as a payload that was declared
// since.
Vec Servo::beyond_hold() {
  const Plan& plan = plans_.current();
  const Knot& last = plan.knots[plan.count - 1];
  return last.feed.bias - hold_.at(plan.floats ? state_.q - state_.jump : last.motion.q).bias;
}

// Tells, once, what ends no motion.
void Servo::remark() {
  const Joints silent = obedience_.silent();
  if ((silent & ~told_silent_).any() && state_.wrong_velocity.none())
    tell({Trouble::kSilent, silent});
  if (state_.wrong_velocity != told_velocity_) tell({Trouble::kVelocity, state_.wrong_velocity});
  if (clock_.stepped) tell({Trouble::kClockStep, {}});
  told_silent_ = silent, told_velocity_ = state_.wrong_velocity;
}

void Servo::tell(const News& news) {
  if (double* row = news_.row()) {
    row[0] = static_cast<double>(news.trouble), row[1] = number(news.joints);
    news_.commit();
  }
}

News Servo::next_news() {
  std::vector<double> row;
  if (news_.drain(row, 1) == 0) return {};
  return {static_cast<Trouble>(static_cast<int>(row[0])), static_cast<std::uint32_t>(row[1])};
}

void Servo::record(double stamp, const Output& out) {
  double* row = rows_.row();
  if (row == nullptr) return;
  const Plan& plan = plans_.current();
  const Status status = t_ < plan.stop    ? Status::kFollowing
                        : t_ < plan.end() ? Status::kStopping
                                          : Status::kHolding;
  const std::array<double, kScalars> scalars{t_,
                                             stamp,
                                             plan.serial,
                                             static_cast<double>(status),
                                             static_cast<double>(out.denied),
                                             static_cast<double>(out.saturated),
                                             clock_.offset,
                                             plan.sender,
                                             interruptions_,
                                             static_cast<double>(trouble_.trouble),
                                             number(trouble_.joints),
                                             number(obedience_.silent()),
                                             number(state_.wrong_velocity),
                                             static_cast<double>(is_ready())};
  const Motion reference = plan.motion(t_);
  const Vec v = state_.has_velocity ? state_.v : Vec(Vec::Constant(n_, NAN));
  const std::array<const Vec*, kVectors> vectors{&state_.q,       &v,
                                                 &reference.q,    &reference.v,
                                                 &out.torque,     &out.sliding,
                                                 &out.correction, &out.disturbance,
                                                 &out.error,      &out.velocity,
                                                 &out.wanted};
  row = std::copy(scalars.begin(), scalars.end(), row);
  for (const Vec* x : vectors) row = std::copy_n(x->data(), n_, row);
  rows_.commit();
}

void Servo::receive(const std::vector<double>& message) {
  Plan& plan = plans_.draft();
  Refusal refusal = plan.read(message, joints_, n_);
  if (refusal == Refusal::kNone) {
    const Tuning &theirs = plan.tuning, &ours = hold_.tuning();
    const double commander = commander_;  // A rival's plan must not even displace one that waits.
    if (commander != 0 && plan.sender != commander) refusal = Refusal::kTaken;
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
