// Vectors and matrices that never touch the heap, and reading them from a message of doubles.
#pragma once

#include <Eigen/Cholesky>
#include <Eigen/Core>
#include <cmath>
#include <cstddef>
#include <limits>

namespace hgsmc {

constexpr int kMostJoints = 16;
constexpr double kInfinity = std::numeric_limits<double>::infinity();
using Vec = Eigen::Array<double, Eigen::Dynamic, 1, 0, kMostJoints, 1>;
using Mat = Eigen::Matrix<double, Eigen::Dynamic, Eigen::Dynamic, 0, kMostJoints, kMostJoints>;

inline Vec clip(const Vec& x, const Vec& low, const Vec& high) { return x.max(low).min(high); }

// False for NaN.
inline bool within(const Vec& x, const Vec& limit) { return (x.abs() <= limit).all(); }

inline Vec times(const Mat& m, const Vec& x) { return m.lazyProduct(x.matrix()).array(); }

// M⁻¹ x, for a positive definite M.
inline Vec solve(const Mat& m, const Vec& x) { return m.llt().solve(x.matrix()).array(); }

// Takes numbers from the front of a message. A fault makes `ok` false, and gives harmless values.
class Reader {
 public:
  Reader(const double* data, std::size_t size) : next_(data), left_(size) {}

  double number() {
    if (!require(left_ > 0)) return 0;
    --left_;
    const double value = *next_++;
    return require(std::abs(value) <= 1e30) ? value : 0;
  }

  int whole(int least, int most) {
    const double value = number();
    const bool fits = value >= least && value <= most && value == std::floor(value);
    return require(fits) ? static_cast<int>(value) : least;
  }

  bool flag() { return whole(0, 1) == 1; }

  Vec vector(int n) {
    Vec result(n);
    for (int i = 0; i < n; ++i) result[i] = number();
    return result;
  }

  // A positive definite matrix, from the rows of its lower triangle.
  Mat inertia(int n) {
    Mat result(n, n);
    for (int i = 0; i < n; ++i)
      for (int j = 0; j <= i; ++j) result(i, j) = result(j, i) = number();
    require(result.llt().info() == Eigen::Success);
    return result;
  }

  bool require(bool condition) {
    ok_ = ok_ && condition;
    return condition;
  }

  // Whether all was well, and nothing is left.
  bool finished() const { return ok_ && left_ == 0; }

 private:
  const double* next_;
  std::size_t left_;
  bool ok_ = true;
};

}  // namespace hgsmc
