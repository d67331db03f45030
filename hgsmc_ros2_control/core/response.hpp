// Noticing that a joint does not answer its torque. The constants and their reasons are in
// hgsmc_ros/supervision/response.py.
#pragma once

#include <utility>

#include "facts.hpp"

namespace hgsmc {

// One joint at one instant.
struct Glance {
  double reading, reported, error, v_ref;
  double push;                // The torque beyond what the model asks for on the reference.
  double estimate, friction;  // The observer's part of that, and Coulomb friction's.
  double inertia;
  bool at_bound, learns;
};

enum class Finding { kNothing, kEase, kGiveUp };

// What the reported velocity says of a joint whose position stands still.
class VelocitySigns {
 public:
  void see(double t, double v) {
    if (std::isnan(v)) {
      noisiness_ = 0;
      return;
    }
    if (v == last_) {
      repeats_ = std::min(repeats_ + 1, 2 * kNoisy + 1);
      return;
    }
    const int flipped = v * last_ < 0 && v != -last_ ? 1 : 0;
    noisiness_ = std::clamp(noisiness_ + flipped - repeats_, 0, 2 * kNoisy);
    changes_ = repeats_ > 0 ? 0 : std::min(changes_ + 1, kRestless);
    last_ = v, changed_at_ = t, repeats_ = 0;
  }

  bool is_alive(double since) const { return changed_at_ > since; }
  bool falters() const { return noisiness_ >= kNoisy && repeats_ > 1; }
  bool has_fallen_silent(double t) const {
    const bool hushed = changes_ >= kRestless && repeats_ >= kHushed;
    return noisiness_ >= kNoisy && (hushed || !is_alive(t - kSilence));
  }

 private:
  static constexpr double kSilence = 0.15;
  static constexpr int kNoisy = 10, kRestless = 50, kHushed = 6;
  double last_ = NAN, changed_at_ = -kInfinity;
  int noisiness_ = 0, repeats_ = 0, changes_ = 0;
};

// A joint *answers* whenever its reading changes by more than a flicker.
class Response {
 public:
  // Go on with a loop that has started afresh.
  void restart() {
    anchor_ = born_ = answered_at = NAN;
    slack = speed_before_ = last_speed_ = 0, stands = silent = keeps_on = false;
  }

  Finding see(const Facts& joint, double t, const Glance& now) {
    const bool rests = std::abs(now.v_ref) < kAtRest;
    const double held = now.estimate + (rests ? now.friction : 0);
    const double push = now.push - (rests ? 0 : now.friction);
    if (std::isnan(born_)) born_ = t_ = t, average_ = held;
    const double dt = t - std::exchange(t_, t);
    if (std::abs(now.error) < kCalm * joint.unit && t > born_)
      average_ += (held - average_) * std::min(dt / std::min((t - born_) / 2, kMemory), 1.0);
    signs_.see(t, now.reported);
    if (!rests) slack = 0;
    if (now.reading != last_) changed_at_ = t;
    if (answers(joint, now.reading)) {
      note_answer(joint, now, held, push, rests);
      return Finding::kNothing;
    }

    claimed_ += std::isnan(now.reported) ? 0 : now.reported * dt;
    const double still_for = t - answered_at;
    const bool agrees = std::abs(claimed_) < kCalm * joint.unit * (1 + still_for);
    keeps_on = 2 * std::abs(claimed_) > speed_before_ * still_for && speed_before_ > kMoving;
    stands = agrees && !keeps_on && signs_.is_alive(t - joint.answer_time);
    silent = still_for > joint.answer_time && signs_.has_fallen_silent(t);
    if (stands && signs_.is_alive(t - dt / 2)) drift = speed = 0;
    follow_unseen(joint, dt, push - level_, now, rests);
    return judge(joint, now, push - level_, rests);
  }

  bool falters() const { return signs_.falters(); }

  double answered_at = NAN;
  double usual_load = 0;          // What the loop has held on average, up to the last answer.
  double load = 0, estimate = 0;  // A torque that held the joint then, and the observer's part.
  double drift = 0, speed = 0;    // How it has left its reference, should the reading be frozen.
  double slack = 0;               // The error that has been left since it was eased.
  bool stands = false;            // Its velocity confirms that it stands.
  bool keeps_on = false;          // Its velocity says that it has gone on moving.
  bool silent = false;            // Its velocity has frozen too.

 private:
  static double friction(const Facts& joint) {
    return std::max(joint.coulomb, 0.005 * joint.effort_limit);
  }

  bool answers(const Facts& joint, double reading) {
    const double change = std::abs(reading - std::exchange(last_, reading));
    if (change > 0 && change < step_) step_ = change;
    return !(std::abs(reading - anchor_) <= kFlicker * std::max(step_, joint.encoder_step));
  }

  void note_answer(const Facts& joint, const Glance& now, double held, double push, bool rests) {
    const double way = now.reading - anchor_, heading = std::copysign(1.0, now.v_ref);
    const double pace = t_ > answered_at ? way * heading / (t_ - answered_at) : 0;
    heading_ = pace > kMoving * joint.unit ? heading : 0;
    speed_before_ = std::exchange(last_speed_, pace), slid_ = rests ? way : 0;
    anchor_ = now.reading, answered_at = t_, level_ = push, pushed_at_ = kInfinity;
    claimed_ = drift = speed = slack = 0;
    stands = silent = keeps_on = false;
    load = std::clamp(average_, held - joint.coulomb / 2, held + joint.coulomb / 2);
    if ((load - held) * heading_ > 0) load = held;
    estimate = now.estimate, usual_load = average_;
  }

  // Moves the joint as the `growth` of its torque would, if it were free.
  void follow_unseen(const Facts& joint, double dt, double growth, const Glance& now, bool rests) {
    const double momentum = now.inertia * speed + growth * dt;
    const double share = (rests ? 1 : 0.5) + (growth * slid_ < 0 ? 1 : 0);
    const double left = std::max(std::abs(momentum) - friction(joint) * share * dt, 0.0);
    speed = std::copysign(left, momentum) / (now.inertia + joint.viscous * dt);
    drift += speed * dt;
  }

  Finding judge(const Facts& joint, const Glance& now, double growth, bool rests) {
    const double dry = friction(joint), near = kNear * joint.unit;
    const bool halted = t_ - changed_at_ > joint.answer_time;
    const bool goes_on =
        !stands && 2 * std::abs(now.v_ref) > speed_before_ && speed_before_ > kMoving * joint.unit;
    if (halted && goes_on && now.inertia * speed_before_ > dry * kAbrupt) return Finding::kGiveUp;
    const bool stopped_dead = !stands && now.v_ref * heading_ > kMoving * joint.unit / 2;
    const bool pushed = (now.at_bound && std::abs(growth) > 2.5 * dry) ||
                        (stopped_dead && growth * heading_ > 3 * dry);
    pushed_at_ = pushed ? std::min(pushed_at_, t_) : kInfinity;
    if (t_ - pushed_at_ > joint.answer_time) return Finding::kGiveUp;

    const bool may_be_far = std::abs(drift + kBraking * speed) > kUnseen * joint.unit;
    const bool unsafe = may_be_far && !stands && t_ - answered_at > joint.answer_time;
    const double error = std::abs(now.error + slack) / joint.unit;
    if (silent && std::abs(now.error) > near) return Finding::kGiveUp;
    if (unsafe && (!rests || error > (now.learns ? kStuck : kNear))) return Finding::kGiveUp;
    const bool builds_up = stands ? std::abs(now.estimate - estimate) > dry
                                  : std::abs(growth) > dry / 10 && now.error != 0;
    const bool due = rests && error <= kNear && (silent || t_ - answered_at > kPatience);
    if (!now.learns || !(unsafe || (builds_up && due))) return Finding::kNothing;
    slack += now.error;
    level_ = load, drift = speed = 0;
    return Finding::kEase;
  }

  static constexpr double kFlicker = 2.5, kAtRest = 1e-4, kMoving = 0.05, kNear = 0.01;
  static constexpr double kCalm = 0.02, kUnseen = 0.3, kBraking = 0.08, kPatience = 1, kMemory = 1;
  static constexpr double kAbrupt = 0.08, kStuck = 0.1;
  VelocitySigns signs_;
  double step_ = 8e-5, last_ = NAN, anchor_ = NAN, born_ = NAN, t_ = NAN;
  double average_ = 0, level_ = 0, heading_ = 0, claimed_ = 0, pushed_at_ = kInfinity;
  double speed_before_ = 0, last_speed_ = 0, slid_ = 0, changed_at_ = -kInfinity;
};

}  // namespace hgsmc
