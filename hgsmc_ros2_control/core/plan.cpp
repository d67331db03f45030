#include "plan.hpp"

namespace hgsmc {

const char* describe(Refusal refusal) {
  constexpr std::array<const char*, 10> kReasons{
      "",
      "it is malformed",
      "it is of another version",
      "it is for other joints, or another order",
      "it is for another period",
      "it has higher effort limits than the plugin's parameters",
      "it came too late",
      "it does not join the present motion",
      "another node is in command",
      "a joint cannot be read"};
  return kReasons[static_cast<std::size_t>(refusal)];
}

double fingerprint(const std::vector<std::string>& joints) {
  std::uint32_t hash = 2166136261U;  // FNV-1a.
  for (const std::string& name : joints)
    for (const char byte : name + '\n') hash = (hash ^ static_cast<std::uint8_t>(byte)) * 16777619U;
  return hash;
}

Refusal read_heading(Reader& in, double format, double joints, int n) {
  const double version = in.number(), names = in.number(), count = in.number();
  if (version != format) return version >= 1 ? Refusal::kVersion : Refusal::kMalformed;
  return names == joints && count == n ? Refusal::kNone : Refusal::kJoints;
}

Refusal Plan::read(const std::vector<double>& message, double joints, int n) {
  Reader in(message.data(), message.size());
  if (const Refusal refusal = read_heading(in, kFormat, joints, n); refusal != Refusal::kNone)
    return refusal;
  serial = in.number();
  const int entry = in.whole(0, 2);
  takes_over = entry == 1, floats = entry == 2, use_velocity = in.flag(), stop = in.number();
  load = in.vector(n);
  tuning.read(in, n);
  sender = in.number(), interruptions = in.number(), watched = in.flag();
  count = static_cast<std::size_t>(in.whole(1, kMostKnots));
  for (std::size_t i = 0; i < count; ++i) {
    Knot& knot = knots[i];
    knot.t = in.number();
    for (Vec* x : {&knot.motion.q, &knot.motion.v, &knot.motion.a, &knot.feed.bias})
      *x = in.vector(n);
    knot.feed.added = in.vector(n);
    knot.feed.mass = in.inertia(n);
    in.require(i == 0 || knot.t >= knots[i - 1].t);
  }
  const Motion& last = knots[count - 1].motion;
  in.require(serial > 0 && sender > 0 && stop <= end() && (last.v == 0).all() &&
             (last.a == 0).all());
  return in.finished() ? Refusal::kNone : Refusal::kMalformed;
}

Plan::Place Plan::place(double t) const {
  const auto first = knots.begin(), last = first + static_cast<std::ptrdiff_t>(count);
  const auto after = std::partition_point(first, last, [t](const Knot& x) { return x.t <= t; });
  if (after == first) return {*first, *first, 0};
  if (after == last) return {last[-1], last[-1], 0};
  return {after[-1], *after, (t - after[-1].t) / (after->t - after[-1].t)};
}

Motion Plan::motion(double t) const {
  const Place at = place(t);
  const Motion &from = at.before.motion, &to = at.after.motion;
  const double x = at.share, span = at.after.t - at.before.t;
  const auto cubic = [&](const Vec& y0, const Vec& rate0, const Vec& y1, const Vec& rate1) -> Vec {
    return y0 + x * x * (3 - 2 * x) * (y1 - y0) +
           span * x * (1 - x) * ((1 - x) * rate0 - x * rate1);
  };
  return {cubic(from.q, from.v, to.q, to.v), cubic(from.v, from.a, to.v, to.a),
          from.a + x * (to.a - from.a)};
}

Feed Plan::feed(double t) const {
  const Place at = place(t);
  const Feed &from = at.before.feed, &to = at.after.feed;
  return {from.mass + at.share * (to.mass - from.mass),
          from.bias + at.share * (to.bias - from.bias),
          from.added + at.share * (to.added - from.added)};
}

Vec Plan::torque(double t) const {
  const Feed now = feed(t);
  return times(now.mass, motion(t).a) + now.bias;
}

}  // namespace hgsmc
