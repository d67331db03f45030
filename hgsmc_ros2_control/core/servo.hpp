// All of the plugin but ROS: checks each reading, follows the plans that it accepts, holds the arm
// by itself when it has none or something is wrong, and reports every cycle.
#pragma once

#include "handoff.hpp"
#include "hold.hpp"
#include "obedience.hpp"
#include "state_check.hpp"
#include "steady_clock.hpp"

namespace hgsmc {

// Whether another controller would do better.
enum class Fitness {
  kFit,
  kImpaired,  // A joint cannot be read, or the rate is wrong. The rest of the arm is held softly.
  kHelpless   // No joint can be read.
};

class Servo {
 public:
  Servo(Hold hold, const Declared& declared, double joints, int n);

  // In the real-time thread. Every torque is finite and within the limits.
  void activate();
  // `stamp` and `elapsed` are the manager's time and period. Null if no pose has been read yet.
  const Vec* cycle(double stamp, double elapsed, const Vec& q, const Vec& v);
  Fitness fitness() const;
  // A torque that may stay applied: it bears the arm's weight and its load. Null as for `cycle`.
  const Vec* parting_torque();

  // In one other thread. A report is empty if there has been no cycle since the last.
  void receive(const std::vector<double>& message);
  void report(double origin, std::vector<double>& out);
  News next_news();

  // Why the newest plan was not taken.
  Refusal refusal() const { return refusal_; }

 private:
  enum class Status { kFollowing, kStopping, kHolding };

  void begin();
  void heed_checks();
  void heed(const Verdict& verdict, const Sample& sample);
  void interrupt(const News& news, const Vec& load);
  void hold_here(const Vec& extra, const Vec& load);
  void end_plan();
  void consider(const Plan& next);
  Refusal judge(const Plan& next);
  void start(const Plan& next);
  const Output& follow(const Vec& reading, const Vec& reported);
  bool is_ready() const { return state_.lost.none() && !clock_.rate.is_wrong(); }
  Vec load();
  Vec beyond_hold();
  void remark();
  void tell(const News& news);
  void record(double stamp, const Output& out);

  Hold hold_;
  double joints_;
  int n_;
  SteadyClock clock_;
  const StateCheck unused_state_;
  const Obedience unused_obedience_;
  StateCheck state_;
  Obedience obedience_;
  InnerLoop loop_;

  double t_ = 0, ran_at_ = 0;
  bool has_plan_ = false, held_at_wrong_rate_ = false;
  Vec parting_;
  News trouble_;              // The last that ended a motion,
  double interruptions_ = 0;  // and how many did. A plan must know of them all.
  double troubled_at_ = 0;
  double forgiven_at_ = kInfinity;  // When joints that may only be braked are believed again.
  Joints told_silent_, told_velocity_;

  Mailbox<Plan> plans_;
  Ring rows_, news_;
  std::atomic<double> commander_{0};  // The sender of the plan that is being followed, if any.
  std::atomic<Refusal> refusal_{Refusal::kNone};
};

}  // namespace hgsmc
