// The one place where a reading becomes a state that can be believed. The constants and their
// reasons are in hgsmc_ros/supervision/position_check.py.
#pragma once

#include "trouble.hpp"
#include "velocity_check.hpp"

namespace hgsmc {

constexpr double kFarthest = 1e6;  // No position or velocity is larger.

class StateCheck {
 public:
  StateCheck(const Tuning& k, const Declared& declared, int n);

  // After a gap of unknown length, take the next reading as it is.
  void restart() { fresh_ = true; }

  // False while some joint has never been read. Otherwise sets the members below.
  bool see(double t, const Vec& reading, const Vec& reported);

  // Count these joints as lost until their readings change, or until `forgive`.
  void give_up(const Joints& joints);
  void forgive();

  // Where the lost joints are thought to be.
  void assume(const Vec& position, const Vec& velocity);

  Vec q, v;
  bool has_velocity = false;  // If not, `v` is differenced from the positions.
  Joints lost;
  Joints wrong_velocity;  // Once there is one, no reported velocity is believed.
  News news;              // What the last reading brought to light,
  Vec jump;               // and by how much the pose changed with that.

 private:
  struct Encoder {
    Facts facts;
    VelocityCheck velocity;
    double reading = NAN, reported = NAN, doubted = NAN;
    bool forgiven = false;  // Otherwise the doubted reading counts only once it has changed.
    double speed = 0, stride = 0, velocity_before = 0;
    double finest = kInfinity, changed_at = -kInfinity, missing_for = 0;
    int steady = 0, repeats = 0;
  };

  bool start(double t, const Vec& reading, const Vec& reported);
  bool has_every_velocity(const Vec& reading, const Vec& reported) const;
  void see_joint(std::size_t i, double dt, double reading, double reported, bool all_same);
  void tell(Trouble trouble, std::size_t joint);

  std::array<Encoder, kMostJoints> encoders_;
  std::size_t n_;
  double t_ = NAN;
  bool fresh_ = true;
};

}  // namespace hgsmc
