// The torque that bears the arm's weight. hgsmc_ros/plugin/hold.py works its formula out.
#pragma once

#include <array>
#include <cstdint>
#include <vector>

#include "arrays.hpp"

namespace hgsmc {

// The gradient of the potential energy, which is a sum of products of 1, cos q, sin q and q.
class Weight {
 public:
  void read(Reader& in, int n, std::size_t most_terms) {
    terms_.resize(static_cast<std::size_t>(in.whole(0, static_cast<int>(most_terms))));
    for (Term& term : terms_) {
      term.size = in.number();
      const double factors = in.number();
      if (in.require(factors >= 0 && factors < std::pow(4.0, n)))
        term.factors = static_cast<std::uint64_t>(factors);
    }
  }

  Vec operator()(const Vec& q) const {
    const auto n = static_cast<std::size_t>(q.size());
    std::array<std::array<double, 4>, kMostJoints> value{}, rate{};
    for (std::size_t i = 0; i < n; ++i) {
      const double angle = q.data()[i], cos = std::cos(angle), sin = std::sin(angle);
      value[i] = {1, cos, sin, angle}, rate[i] = {0, -sin, cos, 1};
    }
    Vec torque = Vec::Zero(q.size());
    std::array<double, kMostJoints + 1> before{};  // The product of the factors before a joint's.
    for (const Term& term : terms_) {
      before[0] = term.size;
      for (std::size_t i = 0; i < n; ++i) before[i + 1] = before[i] * value[i][term.factor(i)];
      double after = 1;
      for (std::size_t i = n; i-- > 0;) {
        torque.data()[i] += before[i] * rate[i][term.factor(i)] * after;
        after *= value[i][term.factor(i)];
      }
    }
    return torque;
  }

 private:
  struct Term {
    double size;
    std::uint64_t factors;  // Two bits a joint.

    std::size_t factor(std::size_t joint) const { return factors >> (2 * joint) & 3U; }
  };
  std::vector<Term> terms_;
};

}  // namespace hgsmc
