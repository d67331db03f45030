// The ros2_control controller: interfaces, parameters and two topics around a Servo.

#include <chrono>
#include <memory>
#include <string>
#include <vector>

#include <controller_interface/controller_interface.hpp>
#include <pluginlib/class_list_macros.hpp>
#include <std_msgs/msg/float64_multi_array.hpp>

#include "../core/cycle_clock.hpp"
#include "../core/servo.hpp"

namespace hgsmc {
namespace {

using controller_interface::CallbackReturn;
using controller_interface::InterfaceConfiguration;
using Numbers = std_msgs::msg::Float64MultiArray;
constexpr std::chrono::milliseconds kReportInterval{20};

// From Jazzy on a value may be busy, and is then asked for only once. Humble has the second form.
template <typename Interface>
auto value_of(const Interface& x, int) -> decltype(x.get_optional(1).value_or(NAN)) {
  return x.get_optional(1).value_or(NAN);
}
template <typename Interface>
double value_of(const Interface& x, long) {
  return x.get_value();
}

}  // namespace

class Controller : public controller_interface::ControllerInterface {
 public:
  CallbackReturn on_init() override {
    auto_declare<std::vector<std::string>>("joints", {});
    auto_declare<std::vector<double>>("hold", {});
    auto_declare<bool>("has_velocity", true);
    return CallbackReturn::SUCCESS;
  }

  InterfaceConfiguration command_interface_configuration() const override {
    return claim({"/effort"});
  }

  InterfaceConfiguration state_interface_configuration() const override {
    return has_velocity_ ? claim({"/position", "/velocity"}) : claim({"/position"});
  }

  CallbackReturn on_configure(const rclcpp_lifecycle::State&) override {
    const auto node = get_node();
    joints_ = node->get_parameter("joints").as_string_array();
    has_velocity_ = node->get_parameter("has_velocity").as_bool();
    const int n = static_cast<int>(joints_.size());
    if (n < 1 || n > kMostJoints) return refuse("joints must name 1 to 16 joints");
    Hold hold;
    const auto numbers = node->get_parameter("hold").as_double_array();
    if (const Refusal why = hold.read(numbers, fingerprint(joints_), n); why != Refusal::kNone)
      return refuse(std::string("hold cannot be used: ") + describe(why));
    const double period = hold.tuning().period, rate = get_update_rate();  // Humble may say 0.
    if (rate > 0 && std::abs(rate * period - 1) > 0.01)
      return refuse("the parameters are for another update_rate");

    clock_ = CycleClock(period);
    origin_ = static_cast<std::int64_t>(node->now().seconds());
    servo_ = std::make_shared<Servo>(hold, fingerprint(joints_), n);
    stream_ = node->create_subscription<Numbers>(
        "~/stream", rclcpp::QoS(1).reliable(),
        [servo = servo_](const Numbers& message) { servo->receive(message.data); });
    start_reporting();
    return CallbackReturn::SUCCESS;
  }

  CallbackReturn on_activate(const rclcpp_lifecycle::State&) override {
    servo_->activate();
    return CallbackReturn::SUCCESS;
  }

  CallbackReturn on_cleanup(const rclcpp_lifecycle::State&) override {
    stream_.reset(), timer_.reset();
    return CallbackReturn::SUCCESS;
  }

  controller_interface::return_type update(const rclcpp::Time& time,
                                           const rclcpp::Duration&) override {
    const std::size_t n = joints_.size();
    Vec q(n), v(n);
    for (std::size_t i = 0; i < n; ++i) {
      q.data()[i] = value_of(state_interfaces_[i], 0);
      v.data()[i] = has_velocity_ ? value_of(state_interfaces_[n + i], 0) : NAN;
    }
    const double now = static_cast<double>(time.nanoseconds() - origin_ * 1'000'000'000) * 1e-9;
    const Vec& torque = servo_->cycle(clock_(now), now, q, v);
    // From Jazzy on this can fail, and the last command then stays for a cycle.
    for (std::size_t i = 0; i < n; ++i)
      static_cast<void>(command_interfaces_[i].set_value(torque.data()[i]));
    return controller_interface::return_type::OK;
  }

 private:
  InterfaceConfiguration claim(const std::vector<std::string>& kinds) const {
    InterfaceConfiguration result{controller_interface::interface_configuration_type::INDIVIDUAL,
                                  {}};
    for (const auto& kind : kinds)
      for (const auto& joint : joints_) result.names.push_back(joint + kind);
    return result;
  }

  CallbackReturn refuse(const std::string& problem) {
    RCLCPP_ERROR(get_node()->get_logger(), "%s; write its parameters with hgsmc plugin",
                 problem.c_str());
    return CallbackReturn::FAILURE;
  }

  // In the executor's thread. A plain publisher, since the last cycles are reported when inactive.
  void start_reporting() {
    auto node = get_node();
    const auto publisher =
        rclcpp::create_publisher<Numbers>(*node, "~/report", rclcpp::QoS(100).reliable());
    auto report = [publisher, servo = servo_, origin = origin_, logger = node->get_logger(),
                   told = Refusal::kNone, message = Numbers()]() mutable {
      while (servo->report(static_cast<double>(origin), message.data), !message.data.empty())
        publisher->publish(message);
      if (const Refusal why = servo->refusal(); std::exchange(told, why) != why && *describe(why))
        RCLCPP_WARN(logger, "refused a plan: %s", describe(why));
    };
    timer_ = node->create_wall_timer(kReportInterval, std::function<void()>(report));
  }

  std::vector<std::string> joints_;
  bool has_velocity_ = true;
  std::int64_t origin_ = 0;  // Times count from this second, so that a double holds them well.
  CycleClock clock_{1};
  std::shared_ptr<Servo> servo_;
  rclcpp::Subscription<Numbers>::SharedPtr stream_;
  rclcpp::TimerBase::SharedPtr timer_;
};

}  // namespace hgsmc

PLUGINLIB_EXPORT_CLASS(hgsmc::Controller, controller_interface::ControllerInterface)
