// Why the plugin gave a motion up. hgsmc_ros/supervision/troubles.py has the same list.
#pragma once

#include <array>
#include <bitset>
#include <string>
#include <vector>

#include "arrays.hpp"

namespace hgsmc {

using Joints = std::bitset<kMostJoints>;

enum class Trouble {
  kNone,
  kJumped,
  kAwoke,
  kUnreadable,
  kReadable,
  kFrozen,
  kBlocked,
  kDisplaced,
  kPaused,
  kWrongRate,
  kRetried,
  kSilent,  // These last three end no motion.
  kVelocity,
  kClockStep
};

struct News {
  Trouble trouble = Trouble::kNone;
  Joints joints;

  explicit operator bool() const { return trouble != Trouble::kNone; }

  // A sentence for the log. It allocates.
  std::string describe(const std::vector<std::string>& names) const {
    constexpr std::array<const char*, 14> kTexts{
        "",
        "the reading of {} jumped further than a joint can move: check its encoder",
        "the reading of {} jumped after it had stood still: the driver had not read it yet, or the "
        "arm was moved meanwhile",
        "the position of {} is missing or not finite, or has jumped to where it cannot be",
        "the reading of {} is believed again",
        "no response from {} to its torque: its reading is frozen, or it is blocked or has far "
        "more friction than declared",
        "no response from {} to its torque: are the brakes on, is it blocked or in a protective "
        "stop, or is its reading frozen?",
        "something moved {} against its whole gain, as in a protective stop or freedrive",
        "the controller manager paused, or its clock stepped forward",
        "the controller manager does not run at the rate that period says",
        "the reading of {} is tried again, though it has not changed",
        "the position and velocity of {} have stopped changing: a reading may be frozen, or the "
        "hardware inactive",
        "the reported velocity of {} contradicts its positions, so all are estimated from them",
        "the controller manager's clock stepped, and time is counted on from before"};
    std::string text = kTexts[static_cast<std::size_t>(trouble)], list;
    for (std::size_t i = 0; i < names.size(); ++i)
      if (joints[i]) list += (list.empty() ? "" : ", ") + names[i];
    if (const auto at = text.find("{}"); at != std::string::npos) text.replace(at, 2, list);
    return text;
  }
};

// `chosen` for these joints, and `others` for the rest.
inline Vec choose(const Joints& joints, const Vec& chosen, Vec others) {
  for (Eigen::Index i = 0; i < others.size(); ++i)
    if (joints[static_cast<std::size_t>(i)]) others[i] = chosen[i];
  return others;
}

}  // namespace hgsmc
