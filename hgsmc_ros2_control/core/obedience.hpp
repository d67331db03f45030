// Whether the arm obeys its torque, joint by joint. See hgsmc_ros/supervision/obedience.py.
#pragma once

#include "displacement.hpp"
#include "inner_loop.hpp"
#include "response.hpp"
#include "trouble.hpp"

namespace hgsmc {

// Why the loop must start afresh, and from what.
struct Verdict {
  News news;
  Vec load;                    // The torque that holds the arm beyond its model's.
  Joints unseen;               // These may be moving, though their readings are not,
  Vec drift, speed;            // and this is how far and how fast they have left their reference.
  bool may_be_braked = false;  // Their readings may be true, and so are to be tried again.
};

class Obedience {
 public:
  Obedience(const Tuning& k, const Declared& declared, int n);

  // Go on with a loop that has started afresh.
  void restart();

  // Looks at a sample that `loop` has answered, and eases joints on which torque builds up in vain.
  Verdict see(double t, const Vec& reading, const Vec& reported, const Sample& sample,
              const Tuning& k, const Feed& feed, InnerLoop& loop);

  Vec slack() const { return each(&Response::slack); }  // To be added to the reference.
  Vec load() const { return each(&Response::load); }
  Vec usual_load() const { return each(&Response::usual_load); }
  Joints silent() const;
  bool has_looked() const { return glanced_ > -kInfinity; }

 private:
  Vec each(double Response::* member) const;
  Verdict give_up(double t, const Vec& reading, const Joints& joints);
  Verdict verdict(const News& news, const Joints& unseen) const;

  std::size_t n_;
  std::array<Facts, kMostJoints> facts_;
  std::array<Response, kMostJoints> responses_;
  std::array<Displacement, kMostJoints> displacements_;
  double glanced_ = -kInfinity;
  int tries_ = 0;
  Vec tried_at_;
};

}  // namespace hgsmc
