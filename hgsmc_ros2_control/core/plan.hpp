// What the outer loop sends ahead of time. hgsmc_ros/plugin/wire.py has the format.
#pragma once

#include <cstdint>
#include <string>
#include <vector>

#include "inner_loop.hpp"

namespace hgsmc {

constexpr double kFormat = 2;
constexpr int kMostKnots = 256;

// Why a message was not taken. The node has the same list.
enum class Refusal {
  kNone,
  kMalformed,
  kVersion,
  kJoints,
  kPeriod,
  kLimits,
  kLate,
  kJump,
  kTaken,
  kUnreadable
};
const char* describe(Refusal refusal);

// A number that stands for these names in this order.
double fingerprint(const std::vector<std::string>& joints);

// Reads the version and the joints that every message starts with.
Refusal read_heading(Reader& in, double format, double joints, int n);

struct Knot {
  double t = 0;
  Motion motion;
  Feed feed;
};

// A reference with its feed-forward, which ends at rest and then stays there.
struct Plan {
  double serial = 0;       // A new one starts the loop afresh, or takes it over.
  bool takes_over = true;  // It keeps the torque as it is, in place of starting from `load`.
  bool floats = false;     // Its reference follows the arm, and its gains are too soft to hold it.
  bool use_velocity = true;
  bool watched = true;       // A joint that does not answer its torque, or is displaced, ends it.
  double sender = 0;         // Stands for the node. The plugin's own hold has none.
  double interruptions = 0;  // How many of the plugin's the node knew of.
  double stop = 0;           // From here on the plan only brakes.
  Vec load;
  Tuning tuning;
  std::vector<Knot> knots = std::vector<Knot>(kMostKnots);
  std::size_t count = 0;

  Refusal read(const std::vector<double>& message, double joints, int n);
  double end() const { return knots[count - 1].t; }
  Motion motion(double t) const;
  Feed feed(double t) const;
  Vec torque(double t) const;  // What the model gives for an arm that is on the reference.

 private:
  struct Place {
    const Knot &before, &after;
    double share;
  };
  Place place(double t) const;
};

}  // namespace hgsmc
