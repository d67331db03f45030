// The sliding surface, the hybrid gain, and the implicit step. docs/method.md has the equations.
#pragma once

#include "tuning.hpp"

namespace hgsmc {

struct Closing {
  Vec speed, steepness;
};

// φ(e) and φ'(e): Λe, then the speed from which a joint can still stop, and at most `top`.
inline Closing approach(const Vec& error, const Vec& slope, const Vec& top, const Vec& braking) {
  const Vec size = error.abs(), knee = braking / slope.square();
  const Vec stoppable = (braking * (2 * size.max(knee) - knee)).sqrt();
  const Vec speed = (size < knee).select(slope * size, stoppable);
  return {speed.min(top) * error.sign(), (speed < top).select(braking / stoppable, 0.0)};
}

// Caps v_r at the velocity limit, and at the speed from which a joint stops within its range.
inline void respect_limits(const Tuning& k, const Vec& q, const Vec& v, Vec& v_r, Vec& a_r) {
  const Closing low = approach((k.lower - q).min(0.0), k.slope, k.top_speed, k.braking);
  const Closing high = approach((k.upper - q).max(0.0), k.slope, k.top_speed, k.braking);
  a_r = (v_r > high.speed)
            .select(-high.steepness * v, (v_r < low.speed).select(-low.steepness * v, a_r));
  v_r = clip(v_r, low.speed, high.speed);
}

// K(s).
inline Vec gain(const Tuning& k, const Vec& s) {
  Vec result(s.size());
  for (Eigen::Index i = 0; i < s.size(); ++i) {
    const double r = std::abs(s[i]), power = std::pow(r, k.gamma);
    if (r > k.eps)
      result[i] = k.k0[i] + k.k1[i] * power / (k.knee + power);
    else if (k.erf)
      result[i] = k.centre[i] * std::exp(r * r);
    else
      result[i] = k.centre[i] + k.a[i] * power + k.b[i] * std::pow(r, k.alpha);
  }
  return result;
}

// The u in a box that is nearest to `wanted` in the metric M⁻¹, by an active-set method.
class BoxProjection {
 public:
  explicit BoxProjection(int n) : side_(Vec::Zero(n)) {}

  Vec operator()(const Mat& mass, const Vec& wanted, const Vec& low, const Vec& high) {
    const Eigen::Index n = wanted.size();
    Vec allowed;
    for (int pass = 0; pass < kMostPasses; ++pass) {
      const Vec bound = side_.abs();
      Mat reduced = bound.matrix().asDiagonal() * mass * bound.matrix().asDiagonal();
      reduced.diagonal() += (1 - bound).matrix();
      const Vec y = solve(reduced, ((side_ > 0).select(high, low) - wanted) * bound);
      const Vec u = wanted + times(mass, y);
      allowed = clip(u, low, high);
      // Changing all wrong guesses at once can cycle. Changing only the first cannot.
      bool changed = false;
      for (Eigen::Index i = 0; i < n && !(changed && pass >= kBlockPasses); ++i) {
        if (side_[i] == 0 ? u[i] == allowed[i] : side_[i] * y[i] <= 0) continue;
        side_[i] = side_[i] == 0 ? std::copysign(1.0, u[i] - allowed[i]) : 0;
        changed = true;
      }
      if (!changed) break;
    }
    return allowed;  // Within the box even if the passes ran out, which bounds a cycle's time.
  }

 private:
  static constexpr int kBlockPasses = 6, kMostPasses = 60;
  Vec side_;  // -1 at the lower bound, 1 at the upper, 0 if free. The last answer is the guess.
};

}  // namespace hgsmc
