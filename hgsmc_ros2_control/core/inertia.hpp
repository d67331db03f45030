// The arm's mass matrix. hgsmc_ros/plugin/hold.py lists the links that this reads.
#pragma once

#include <Eigen/Geometry>
#include <array>
#include <vector>

#include "arrays.hpp"

namespace hgsmc {

class Inertia {
 public:
  void read(Reader& in, int n) {
    rotors_ = in.vector(n);
    links_.resize(static_cast<std::size_t>(n));
    int count = 0;
    for (Link& link : links_) {
      link.joint = in.whole(0, n - 1), link.parent = in.whole(-1, count++ - 1);
      link.slides = in.flag(), link.mass = in.number();
      for (Eigen::Vector3d* x : {&link.axis, &link.origin, &link.centre}) *x = in.vector(3);
      for (Eigen::Matrix3d* x : {&link.turn, &link.inertia})
        for (int row = 0; row < 3; ++row) x->row(row) = in.vector(3);
    }
    in.require((*this)(Vec::Zero(n)).llt().info() == Eigen::Success);
  }

  bool is_known() const { return !links_.empty(); }

  // M(q): the rotors, and each link's inertia as the joints that move it feel it.
  Mat operator()(const Vec& q) const {
    Mat mass = rotors_.matrix().asDiagonal();
    std::array<Frame, kMostJoints> frames;
    for (std::size_t i = 0; i < links_.size(); ++i) {
      const Link& link = links_[i];
      const Frame base = link.parent < 0 ? Frame() : frames[static_cast<std::size_t>(link.parent)];
      const Frame& frame = frames[i] = link.place(base, q[link.joint]);
      const Eigen::Vector3d centre = frame.origin + frame.turn * link.centre;

      Jacobian linear = Jacobian::Zero(3, q.size()), angular = linear;
      for (int k = static_cast<int>(i); k >= 0; k = links_[static_cast<std::size_t>(k)].parent) {
        const Link& mover = links_[static_cast<std::size_t>(k)];
        const Frame& at = frames[static_cast<std::size_t>(k)];
        const Eigen::Vector3d axis = at.turn * mover.axis;
        linear.col(mover.joint) = mover.slides ? axis : axis.cross(centre - at.origin);
        if (!mover.slides) angular.col(mover.joint) = frame.turn.transpose() * axis;
      }
      const Jacobian momentum = link.inertia.lazyProduct(angular);
      mass += link.mass * linear.transpose().lazyProduct(linear);
      mass += angular.transpose().lazyProduct(momentum);
    }
    return mass;
  }

 private:
  using Jacobian = Eigen::Matrix<double, 3, Eigen::Dynamic, 0, 3, kMostJoints>;

  struct Frame {
    Eigen::Matrix3d turn = Eigen::Matrix3d::Identity();
    Eigen::Vector3d origin = Eigen::Vector3d::Zero();
  };

  struct Link {
    int joint, parent;  // Its place in q, and its parent's among the links: -1 for the base.
    bool slides;
    double mass;
    Eigen::Vector3d axis, centre;  // In its own frame, as is the inertia about the centre.
    Eigen::Matrix3d inertia;
    Eigen::Vector3d origin;  // With `turn`, its frame in the parent's while the joint is at zero.
    Eigen::Matrix3d turn;

    Frame place(const Frame& base, double position) const {
      Frame frame{base.turn * turn, base.origin + base.turn * origin};
      if (slides)
        frame.origin += frame.turn * axis * position;
      else
        frame.turn *= Eigen::AngleAxisd(position, axis).toRotationMatrix();
      return frame;
    }
  };

  Vec rotors_;
  std::vector<Link> links_;  // Each after its parent.
};

}  // namespace hgsmc
