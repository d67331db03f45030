// The constants of the inner loop. hgsmc_ros/plugin/tuning.py works them out, and has their order.
#pragma once

#include <array>

#include "arrays.hpp"

namespace hgsmc {

constexpr int kMostPending = 16;
constexpr std::array<double, 5> kCrossovers{0.5, 1, 2, 4, 8};
using KalmanGain = Eigen::Matrix<double, 3, 2>;

struct Tuning {
  bool rigid = false, erf = false, protect_limits = false;
  int pending = 1;   // Past commands that may still be on their way.
  int catching = 0;  // Cycles after a start in which a slipping joint is braked.
  double period = 0, lead = 0, share = 0, eps = 0, gamma = 0, alpha = 0, knee = 0;
  Vec continuous, lower, upper, top_speed, braking, effort, step;  // The limits.
  Vec k0, k1, centre, a, b, least;                                 // K(s).
  Vec slope, speed, acceleration, decay, bandwidth;                // Λ, its caps, 1/H and ω.
  Vec pull, keep, lightest, coulomb, presliding, stiction, grip;   // For real drives.
  std::array<KalmanGain, kCrossovers.size() + 1> kalman;           // The last without a velocity.
  // No message has this. The observer does not push a joint to remove so small an error.
  Vec tolerance;

  void read(Reader& in, int n) {
    for (bool* flag : {&rigid, &erf, &protect_limits}) *flag = in.flag();
    pending = in.whole(1, kMostPending);
    catching = in.whole(0, 100000);
    for (double* x : {&period, &lead, &share, &eps, &gamma, &alpha, &knee}) {
      *x = in.number();
      in.require(*x >= 0);
    }
    for (Vec* x : {&continuous, &lower, &upper}) *x = in.vector(n);
    for (Vec* x : {&top_speed, &braking, &effort, &step, &slope, &speed, &acceleration, &decay,
                   &lightest, &presliding, &stiction}) {
      *x = in.vector(n);
      in.require((*x > 0).all());
    }
    for (Vec* x : {&k0, &k1, &centre, &a, &b, &least, &bandwidth, &pull, &keep, &coulomb, &grip}) {
      *x = in.vector(n);
      in.require((*x >= 0).all());
    }
    tolerance = Vec::Zero(n);
    for (KalmanGain& gain : kalman)
      for (int i = 0; i < 6; ++i) gain(i / 2, i % 2) = in.number();
    in.require(period > 0 && knee > 0 && share <= 1 && (lower <= upper).all());
  }
};

}  // namespace hgsmc
