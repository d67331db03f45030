// What the checks and watches know of a joint beforehand.
#pragma once

#include <algorithm>

#include "tuning.hpp"

namespace hgsmc {

// The plugin's parameters of these names. One that is empty has its default for every joint.
struct Declared {
  std::vector<double> encoder_step, viscous_friction, coulomb_friction, unit, max_displacement;

  bool fits(std::size_t n) const {
    for (const auto* x :
         {&encoder_step, &viscous_friction, &coulomb_friction, &unit, &max_displacement}) {
      const bool usable = std::all_of(x->begin(), x->end(), [](double y) { return y >= 0; });
      if (!usable || (!x->empty() && x->size() != n)) return false;
    }
    return true;
  }
};

struct Facts {
  double period = 0, effort_limit = 0, top_speed = 0, coulomb = 0, viscous = 0, encoder_step = 0;
  double unit = 1;  // For a joint that slides, the metres that count as a radian.
  double max_displacement = 0;
  double answer_time = 0;  // After this long a change of torque must show in the reading.
  bool continuous = false;

  Facts() = default;
  Facts(const Tuning& k, const Declared& declared, std::size_t i)
      : period(k.period),
        effort_limit(k.effort.data()[i]),
        top_speed(k.top_speed.data()[i]),
        answer_time(0.02 + 2 * (k.lead + k.period / 2)),
        continuous(k.continuous.data()[i] != 0) {
    const auto value = [i](const std::vector<double>& x, double usual) {
      return x.empty() ? usual : x[i];
    };
    coulomb = value(declared.coulomb_friction, k.coulomb.data()[i]);
    viscous = value(declared.viscous_friction, 0);
    encoder_step = value(declared.encoder_step, 0);
    unit = value(declared.unit, 1);
    max_displacement = value(declared.max_displacement, 0.05);
  }

  // `to - from`, the short way round for a continuous joint.
  double difference(double to, double from) const {
    return continuous ? std::remainder(to - from, 2 * M_PI) : to - from;
  }
};

}  // namespace hgsmc
