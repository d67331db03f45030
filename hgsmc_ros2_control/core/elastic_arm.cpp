#include "elastic_arm.hpp"

#include <array>

namespace hgsmc {

namespace {
using Eigen::Matrix3d;
using Eigen::Vector3d;
constexpr double kLongestStep = 5e-5, kStribeckSpeed = 0.01;
}  // namespace

bool ElasticArm::read(const std::vector<double>& numbers) {
  Reader in(numbers.data(), numbers.size());
  const auto vector = [&in]() -> Vector3d { return in.vector(3).matrix(); };
  const auto matrix = [&in]() -> Matrix3d { return in.vector(9).matrix().reshaped(3, 3); };
  n_ = in.whole(1, kMostJoints);
  period_ = in.number(), at_link_ = in.flag(), floats_ = in.flag();
  gravity_ = vector();
  for (int i = 0; i < n_; ++i) {
    // The elements of a braced list are evaluated in order.
    bodies_.push_back({static_cast<std::size_t>(in.whole(0, i)),
                       static_cast<std::size_t>(in.whole(0, n_ - 1)), in.flag(), matrix(), matrix(),
                       vector(), vector(), vector(), in.number()});
  }
  for (Vec* x : {&q, &rotor_, &stiffness_, &damper_, &play_, &viscous_, &coulomb_, &stiction_,
                 &effort_, &torque_lag_, &velocity_lag_, &encoder_step_, &velocity_noise_})
    *x = in.vector(n_);
  in.require(period_ > 0 && (rotor_ > 0).all() && (stiffness_ > 0).all());
  if (!in.finished()) return false;
  v = speed_ = filtered_ = Vec::Zero(n_);
  torque = inverse_dynamics(v, v, true);
  angle_ = q + torque / stiffness_ + play_ * torque.sign();
  return true;
}

// Newton and Euler's equations, in the frame of the base.
Vec ElasticArm::inverse_dynamics(const Vec& speed, const Vec& acceleration, bool weighs) const {
  struct Frame {
    Matrix3d rotation = Matrix3d::Identity();
    Vector3d origin = Vector3d::Zero(), axis = origin, spin = origin, spin_rate = origin;
    Vector3d linear = origin, force = origin, moment = origin;  // The moment is about the base.
  };
  std::array<Frame, kMostJoints + 1> frames;
  if (weighs) frames[0].linear = -gravity_;
  for (std::size_t i = 0; i < bodies_.size(); ++i) {
    const Body& body = bodies_[i];
    const Frame& parent = frames[body.parent];
    const auto j = static_cast<Eigen::Index>(body.joint);
    Frame& x = frames[i + 1] = parent;
    x.rotation = parent.rotation * body.rotation;
    x.axis = x.rotation * body.axis;
    const auto carried = [&x](const Vector3d& lever) -> Vector3d {
      return x.linear + x.spin_rate.cross(lever) + x.spin.cross(x.spin.cross(lever));
    };
    const Vector3d lever = parent.rotation * body.origin + x.axis * (body.slides ? q[j] : 0);
    const Vector3d turning = x.spin.cross(x.axis) * speed[j];
    x.origin += lever;
    x.linear = carried(lever);
    if (body.slides) {
      x.linear += x.axis * acceleration[j] + 2 * turning;
    } else {
      x.rotation *= Eigen::AngleAxisd(q[j], body.axis).toRotationMatrix();
      x.spin += x.axis * speed[j];
      x.spin_rate += x.axis * acceleration[j] + turning;
    }
    const Vector3d centre = x.rotation * body.centre;
    const Matrix3d inertia = x.rotation * body.inertia * x.rotation.transpose();
    x.force = body.mass * carried(centre);
    x.moment =
        inertia * x.spin_rate + x.spin.cross(inertia * x.spin) + (x.origin + centre).cross(x.force);
  }
  Vec result(n_);
  for (std::size_t i = bodies_.size(); i-- > 0;) {
    const Body& body = bodies_[i];
    const Frame& x = frames[i + 1];
    result[static_cast<Eigen::Index>(body.joint)] =
        x.axis.dot(body.slides ? x.force : Vector3d(x.moment - x.origin.cross(x.force)));
    Frame& parent = frames[body.parent];
    parent.force += x.force, parent.moment += x.moment;
  }
  return result;
}

void ElasticArm::step(const Vec& command, bool braked) {
  const Vec zero = Vec::Zero(n_);
  Vec wanted = clip(floats_ ? Vec(command + inverse_dynamics(zero, zero, true)) : command, -effort_,
                    effort_);
  if (braked) {
    v = speed_ = filtered_ = zero;
    torque = wanted;
    return;
  }
  const int steps = static_cast<int>(std::ceil(period_ / kLongestStep));
  const double h = period_ / steps;
  Mat mass(n_, n_);
  for (int i = 0; i < n_; ++i)
    mass.col(i) = inverse_dynamics(zero, Mat::Identity(n_, n_).col(i).array(), false).matrix();
  // The links take their springs and dampers implicitly, so that a light one needs no short step.
  mass.diagonal() += (h * damper_ + h * h * stiffness_).matrix();
  const Mat mobility = mass.llt().solve(Mat::Identity(n_, n_));
  const Vec bias = inverse_dynamics(v, zero, true);
  const Vec following = 1 - (-h / torque_lag_.max(1e-12)).exp();
  const Vec filtering = 1 - (-h / velocity_lag_.max(1e-12)).exp();
  for (int i = 0; i < steps; ++i) {
    torque += following * (wanted - torque);
    const Vec twist = angle_ - q;
    const Vec spring = stiffness_ * (twist - clip(twist, -play_, play_)) + damper_ * (speed_ - v);
    const Vec change = h * times(mobility, spring - bias);
    const Vec most = coulomb_ * (1 + (stiction_ - 1) / (1 + (speed_ / kStribeckSpeed).square()));
    speed_ += h * (torque - spring + damper_ * change - viscous_ * speed_) / rotor_;
    speed_ -= clip(speed_, -h * most / rotor_, h * most / rotor_);
    v += change;
    q += h * v, angle_ += h * speed_;
    filtered_ += filtering * ((at_link_ ? v : speed_) - filtered_);
  }
}

Vec ElasticArm::position() const {
  const Vec step = encoder_step_.max(1e-15);
  return ((at_link_ ? q : angle_) / step).round() * step;
}

Vec ElasticArm::velocity() {
  std::normal_distribution<double> normal;
  Vec result = filtered_;
  for (int i = 0; i < n_; ++i) result[i] += velocity_noise_[i] * normal(random_);
  return result;
}

}  // namespace hgsmc
