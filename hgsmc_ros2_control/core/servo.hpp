// All of the plugin but ROS: holds, follows the plans that it accepts, and reports every cycle.
#pragma once

#include "handoff.hpp"
#include "plan.hpp"

namespace hgsmc {

class Servo {
 public:
  Servo(Hold hold, double joints, int n);

  // In the real-time thread. `cycle` returns a torque that is finite and within the limits.
  void activate();
  const Vec& cycle(double t, double stamp, const Vec& q, const Vec& v);

  // In one other thread. A report is empty if there has been no cycle since the last.
  void receive(const std::vector<double>& message);
  void report(double origin, std::vector<double>& out);

  // Why the newest plan was not taken.
  Refusal refusal() const { return refusal_; }

 private:
  enum class Status { kFollowing, kStopping, kHolding };

  void consider(const Plan& next, double t);
  Refusal judge(const Plan& next, double t);
  void start(const Plan& next, double t);
  Vec bearing(double t);
  void record(double t, double stamp, const Sample& sample, const Output& out);

  Hold hold_;
  double joints_;
  int n_;
  bool has_plan_ = false;
  InnerLoop loop_;
  Mailbox<Plan> plans_;
  Ring rows_;
  std::atomic<Refusal> refusal_{Refusal::kNone};
};

}  // namespace hgsmc
