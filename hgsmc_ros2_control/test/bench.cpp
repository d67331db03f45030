// Runs the core without ROS, for the tests in test/plugin. Requests come on stdin and answers go
// to stdout, each as a count and so many doubles. The last of an answer is how often the real-time
// part allocated, which needs the linker's --wrap=malloc.

#include <cstdio>
#include <cstdlib>
#include <memory>
#include <new>

#include "../core/cycle_clock.hpp"
#include "../core/elastic_arm.hpp"
#include "../core/servo.hpp"

namespace {
std::size_t allocations = 0;
}

// NOLINTBEGIN: the linker fixes these names.
extern "C" void* __real_malloc(std::size_t size);
extern "C" void* __wrap_malloc(std::size_t size) { return ++allocations, __real_malloc(size); }
void* operator new(std::size_t size) { return std::malloc(size); }
void operator delete(void* memory) noexcept { std::free(memory); }
void operator delete(void* memory, std::size_t) noexcept { std::free(memory); }
// NOLINTEND

namespace hgsmc {
namespace {

using Numbers = std::vector<double>;
enum class Request {
  kTune,
  kRestart,
  kUpdate,
  kHold,
  kActivate,
  kReceive,
  kCycle,
  kReport,
  kArm,
  kStep,
  kClock,
  kAllocate,
  kDeclare,
  kNews,
  kFitness,
  kPart
};

class Bench {
 public:
  Numbers answer(Request request, Numbers numbers) {
    given_ = std::move(numbers), at_ = 0, counted_ = 0;
    out_.clear();
    serve(request);
    out_.push_back(static_cast<double>(counted_));
    return out_;
  }

 private:
  void serve(Request request) {
    switch (request) {
      case Request::kTune: {
        n_ = static_cast<int>(number());
        Reader in(given_.data() + 1, given_.size() - 1);
        tuning_.read(in, n_);
        if (!loop_) loop_ = std::make_unique<InnerLoop>(n_);
        return out_.push_back(in.finished());
      }
      case Request::kRestart:
        loop_->restart();
        loop_->carry(vector());
        return loop_->remember(vector());
      case Request::kUpdate:
        return update();
      case Request::kHold: {
        Hold hold;
        n_ = static_cast<int>(given_.at(2));
        out_.push_back(static_cast<double>(hold.read(given_, given_.at(1), n_)));
        servo_ = std::make_unique<Servo>(hold, declared_, given_.at(1), n_);
        return;
      }
      case Request::kActivate:
        return counting([&] { servo_->activate(); });
      case Request::kReceive:
        return servo_->receive(given_);
      case Request::kCycle: {
        const double t = number();
        const Vec q = vector(), v = vector();
        const double elapsed = at_ < given_.size() ? number() : NAN;
        const Vec* torque = nullptr;
        counting([&] { torque = servo_->cycle(t, elapsed, q, v); });
        return torque ? put({*torque}) : void();
      }
      case Request::kDeclare: {
        const auto each = static_cast<std::ptrdiff_t>(given_.size() / 5);
        auto from = given_.begin();
        for (Numbers* x :
             {&declared_.encoder_step, &declared_.viscous_friction, &declared_.coulomb_friction,
              &declared_.unit, &declared_.max_displacement})
          x->assign(from, from + each), from += each;
        return;
      }
      case Request::kNews: {  // The next line of the log. The joints are named a, b, c and so on.
        std::vector<std::string> names;
        for (int i = 0; i < n_; ++i) names.emplace_back(1, static_cast<char>('a' + i));
        const std::string text = servo_->next_news().describe(names);
        return out_.assign(text.begin(), text.end());
      }
      case Request::kFitness:
        return out_.push_back(static_cast<double>(servo_->fitness()));
      case Request::kPart: {
        const Vec* torque = nullptr;
        counting([&] { torque = servo_->parting_torque(); });
        return torque ? put({*torque}) : void();
      }
      case Request::kReport:
        return servo_->report(0, out_);
      case Request::kArm:
        arm_ = {};
        n_ = static_cast<int>(given_.at(0));
        return out_.push_back(arm_.read(given_));
      case Request::kStep:
        arm_.step(vector(), false);
        return put({arm_.q, arm_.v, arm_.position(), arm_.velocity()});
      case Request::kClock:
        for (CycleClock clock(number()); at_ < given_.size();) out_.push_back(clock(number()));
        return;
      case Request::kAllocate:
        return counting([&] { out_.push_back(Eigen::VectorXd::Random(99).eval().sum()); });
    }
  }

  void update() {
    const double t = number();
    const Sample sample{vector(), vector(), number() != 0, {vector(), vector(), vector()}};
    Feed feed{Mat(n_, n_), vector(), vector()};
    for (int i = 0; i < n_; ++i) feed.mass.col(i) = vector().matrix();
    counting([&] { loop_->update(tuning_, t, sample, feed); });
    const Output& x = loop_->output();
    put({x.torque, x.sliding, x.correction, x.disturbance});
    out_.push_back(x.saturated);
  }

  template <typename Work>
  void counting(Work work) {
    const std::size_t before = allocations;
    work();
    counted_ = allocations - before;
  }

  double number() { return given_.at(at_++); }

  Vec vector() {
    Vec result(n_);
    for (int i = 0; i < n_; ++i) result[i] = number();
    return result;
  }

  void put(std::initializer_list<Vec> vectors) {
    for (const Vec& x : vectors) out_.insert(out_.end(), x.data(), x.data() + n_);
  }

  Numbers given_, out_;
  std::size_t at_ = 0, counted_ = 0;
  int n_ = 0;
  Tuning tuning_;
  Declared declared_;
  std::unique_ptr<InnerLoop> loop_;
  std::unique_ptr<Servo> servo_;
  ElasticArm arm_;
};

}  // namespace
}  // namespace hgsmc

int main() {
  const auto bench = std::make_unique<hgsmc::Bench>();
  for (std::array<double, 2> head{}; std::fread(head.data(), 8, 2, stdin) == 2;) {
    hgsmc::Numbers numbers(static_cast<std::size_t>(head[1]));
    if (!numbers.empty() && std::fread(numbers.data(), 8, numbers.size(), stdin) < numbers.size())
      return 1;
    numbers = bench->answer(static_cast<hgsmc::Request>(static_cast<int>(head[0])), numbers);
    numbers.insert(numbers.begin(), static_cast<double>(numbers.size()));
    std::fwrite(numbers.data(), 8, numbers.size(), stdout);
    std::fflush(stdout);
  }
}
