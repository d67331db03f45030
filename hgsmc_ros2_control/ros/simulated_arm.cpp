// An ElasticArm as ros2_control hardware. It is braked while no controller has it, and its torque
// is zeroed on every switch.
//
// Parameters: `arm`, its numbers; `delay`, in cycles; and optionally `record`, a file that gets a
// row of doubles a cycle: the time, whether it is free, the command, and the links' q and v.

#include <atomic>
#include <deque>
#include <fstream>
#include <iterator>
#include <sstream>
#include <string>
#include <vector>

#include <hardware_interface/system_interface.hpp>
#include <pluginlib/class_list_macros.hpp>

#include "../core/cycle_clock.hpp"
#include "../core/elastic_arm.hpp"

namespace hgsmc {

class SimulatedArm : public hardware_interface::SystemInterface {
  using Names = std::vector<std::string>;
  using Result = hardware_interface::return_type;

 public:
  // These two are deprecated from Jazzy on, but they are the only form that Humble has.
  std::vector<hardware_interface::StateInterface> export_state_interfaces() override {
    std::vector<hardware_interface::StateInterface> result;
    for (std::size_t i = 0; i < joints(); ++i) {
      result.emplace_back(info_.joints[i].name, "position", position_.data() + i);
      result.emplace_back(info_.joints[i].name, "velocity", velocity_.data() + i);
      result.emplace_back(info_.joints[i].name, "effort", effort_.data() + i);
    }
    return result;
  }

  std::vector<hardware_interface::CommandInterface> export_command_interfaces() override {
    std::vector<hardware_interface::CommandInterface> result;
    for (std::size_t i = 0; i < joints(); ++i)
      result.emplace_back(info_.joints[i].name, "effort", command_.data() + i);
    return result;
  }

  CallbackReturn on_configure(const rclcpp_lifecycle::State&) override {
    std::istringstream text(info_.hardware_parameters["arm"]);
    arm_ = {};
    if (!arm_.read({std::istream_iterator<double>(text), {}}) ||
        static_cast<std::size_t>(arm_.q.size()) != info_.joints.size())
      return CallbackReturn::ERROR;
    clock_ = CycleClock(arm_.period());
    command_.setZero(arm_.q.size());
    on_the_way_.assign(std::stoul("0" + info_.hardware_parameters["delay"]), {false, command_});
    acting_ = {false, command_};
    if (const auto& path = info_.hardware_parameters["record"]; !path.empty())
      record_.open(path, std::ios::binary);
    measure();
    return CallbackReturn::SUCCESS;
  }

  Result perform_command_mode_switch(const Names& start, const Names& stop) override {
    if (start.empty() && stop.empty()) return Result::OK;
    free_ = !start.empty();
    command_.setZero();
    return Result::OK;
  }

  // An arm does not wait for a manager that misses cycles: the last torque stays applied.
  Result read(const rclcpp::Time& time, const rclcpp::Duration&) override {
    const double before = std::exchange(time_, clock_(time.seconds()));
    const double periods = std::round((time_ - before) / arm_.period());
    for (int i = 0; i < periods && i < kMostMissed; ++i) arm_.step(acting_.torque, !acting_.free);
    measure();
    return Result::OK;
  }

  Result write(const rclcpp::Time&, const rclcpp::Duration&) override {
    on_the_way_.push_back({free_, command_.isFinite().select(command_, 0.0)});
    acting_ = on_the_way_.front();
    on_the_way_.pop_front();
    if (record_.is_open()) {
      std::vector<double> row{time_, free_ ? 1.0 : 0.0};
      for (const Vec* x : {&command_, &arm_.q, &arm_.v})
        row.insert(row.end(), x->data(), x->data() + x->size());
      const auto size = static_cast<std::streamsize>(row.size() * sizeof(double));
      record_.write(reinterpret_cast<const char*>(row.data()), size).flush();
    }
    return Result::OK;
  }

 private:
  struct Command {
    bool free;
    Vec torque;
  };
  static constexpr int kMostMissed = 500;

  std::size_t joints() const { return std::min<std::size_t>(info_.joints.size(), kMostJoints); }

  void measure() {
    position_ = arm_.position(), velocity_ = arm_.velocity(), effort_ = arm_.torque;
  }

  ElasticArm arm_;
  CycleClock clock_{1};
  double time_ = NAN;
  Vec position_, velocity_, effort_, command_;  // Their storage never moves.
  std::deque<Command> on_the_way_;
  Command acting_{false, {}};
  std::atomic<bool> free_{false};  // The manager may switch from another thread.
  std::ofstream record_;
};

}  // namespace hgsmc

PLUGINLIB_EXPORT_CLASS(hgsmc::SimulatedArm, hardware_interface::SystemInterface)
