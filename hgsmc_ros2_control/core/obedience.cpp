#include "obedience.hpp"

namespace hgsmc {

namespace {
constexpr double kGlance = 0.0075;
constexpr int kTries = 3;
}  // namespace

Obedience::Obedience(const Tuning& k, const Declared& declared, int n)
    : n_(static_cast<std::size_t>(n)), tried_at_(Vec::Constant(n, NAN)) {
  for (std::size_t i = 0; i < n_; ++i) facts_[i] = Facts(k, declared, i);
}

void Obedience::restart() {
  for (std::size_t i = 0; i < n_; ++i) responses_[i].restart(), displacements_[i].restart();
  glanced_ = -kInfinity;
}

Verdict Obedience::see(double t, const Vec& reading, const Vec& reported, const Sample& sample,
                       const Tuning& k, const Feed& feed, InnerLoop& loop) {
  if (t - glanced_ < kGlance) return {};
  glanced_ = t;
  const Output& out = loop.output();
  const Vec push = out.torque - times(feed.mass, sample.reference.a) - feed.bias;
  Joints given_up, eased, displaced, leaving;
  for (std::size_t i = 0; i < n_; ++i) {
    const auto j = static_cast<Eigen::Index>(i);
    Glance now{};
    now.reading = reading[j], now.reported = reported[j], now.v_ref = sample.reference.v[j];
    const double error = facts_[i].difference(sample.q[j], sample.reference.q[j]);
    now.error = out.left[j] > 0 ? 0 : error;
    now.push = push[j], now.estimate = -out.disturbance[j], now.friction = out.friction[j];
    now.inertia = feed.mass(j, j), now.learns = k.bandwidth[j] > 0;
    now.at_bound = k.least[j] > 0 && std::abs(out.correction[j]) >= k.least[j];
    const Finding finding = responses_[i].see(facts_[i], t, now);
    given_up[i] = finding == Finding::kGiveUp, eased[i] = finding == Finding::kEase;

    Displacement& watch = displacements_[i];
    if (std::isfinite(now.reading)) watch.see(facts_[i], t, sample.q[j], error, now.at_bound);
    displaced[i] = watch.displaced, leaving[i] = watch.displaced && watch.leaving;
  }
  if (displaced.any() && leaving.none()) return verdict({Trouble::kDisplaced, displaced}, {});
  if (given_up.any()) return give_up(t, reading, given_up);
  if (eased.any()) {
    const Vec estimate = choose(eased, each(&Response::estimate), -out.disturbance);
    loop.ease(estimate, choose(eased, load() - estimate, out.friction));
  }
  return {};
}

Joints Obedience::silent() const {
  Joints result;
  for (std::size_t i = 0; i < n_; ++i) result[i] = responses_[i].silent;
  return result;
}

Vec Obedience::each(double Response::* member) const {
  Vec result(n_);
  for (std::size_t i = 0; i < n_; ++i) result.data()[i] = responses_[i].*member;
  return result;
}

// A frozen reading if the other joints go on; if all stand, more likely the brakes.
Verdict Obedience::give_up(double t, const Vec& reading, const Joints& joints) {
  Joints still, doubted, tried, falters;
  for (std::size_t i = 0; i < n_; ++i) {
    still[i] = t - responses_[i].answered_at > facts_[i].answer_time;
    doubted[i] = !responses_[i].stands, falters[i] = responses_[i].falters();
    tried[i] = reading.data()[i] == tried_at_.data()[i];
  }
  const bool all_still = still.count() == n_;
  const Joints unseen = still & doubted & (all_still ? still : joints | silent());
  if ((joints & unseen).none()) return verdict({Trouble::kBlocked, joints}, {});
  tries_ = (joints & tried).any() ? tries_ + 1 : 1;
  tried_at_ = reading;
  const bool only_these = !all_still || ((falters & joints).any() && doubted.count() < n_);
  const bool frozen = only_these || tries_ >= kTries;
  return verdict({frozen ? Trouble::kFrozen : Trouble::kBlocked, joints}, unseen);
}

Verdict Obedience::verdict(const News& news, const Joints& unseen) const {
  bool is_false = news.trouble == Trouble::kFrozen;
  for (std::size_t i = 0; i < n_; ++i) is_false |= responses_[i].keeps_on;
  return {news,
          choose(unseen, load(), usual_load()),
          unseen,
          each(&Response::drift),
          each(&Response::speed),
          !is_false};
}

}  // namespace hgsmc
