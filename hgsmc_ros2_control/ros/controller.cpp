// The ros2_control controller: interfaces, parameters and two topics around a Servo.

#include <atomic>
#include <chrono>
#include <memory>
#include <sstream>
#include <string>
#include <vector>

#include <controller_interface/controller_interface.hpp>
#include <pluginlib/class_list_macros.hpp>
#include <rcl_interfaces/msg/parameter_type.hpp>
#include <rcl_interfaces/srv/get_parameter_types.hpp>
#include <std_msgs/msg/float64_multi_array.hpp>

#include "../core/servo.hpp"

namespace hgsmc {
namespace {

using controller_interface::CallbackReturn;
using controller_interface::InterfaceConfiguration;
using Numbers = std_msgs::msg::Float64MultiArray;
using AskTypes = rcl_interfaces::srv::GetParameterTypes;
constexpr std::chrono::milliseconds kReportInterval{20};

// From Jazzy on a value may be busy, and is then asked for ten times. Humble has the second form.
template <typename Interface>
auto value_of(const Interface& x, int) -> decltype(x.get_optional(10).value_or(NAN)) {
  return x.get_optional(10).value_or(NAN);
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
    auto_declare<bool>("rehearsal", false);
    auto_declare<std::string>("controller_manager", "controller_manager");
    for (const auto& [name, values] : declared_parameters()) auto_declare(name, *values);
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
    if (node->get_parameter("rehearsal").as_bool() &&
        !node->get_parameter("use_sim_time").as_bool())
      return refuse("the parameters are a rehearsal's: commission the arm, or set use_sim_time");
    Hold hold;
    const auto numbers = node->get_parameter("hold").as_double_array();
    if (const Refusal why = hold.read(numbers, fingerprint(joints_), n); why != Refusal::kNone)
      return refuse(std::string("hold cannot be used: ") + describe(why));
    const double period = hold.tuning().period, rate = get_update_rate();  // Humble may say 0.
    if (rate > 0 && std::abs(rate * period - 1) > 0.01)
      return refuse("the parameters are for another update_rate");

    for (const auto& [name, values] : declared_parameters())
      *values = node->get_parameter(name).as_double_array();
    if (!declared_.fits(joints_.size()))
      return refuse("a list of values is not one for each joint, or has a negative one");

    origin_ = static_cast<std::int64_t>(node->now().seconds());
    servo_ = std::make_shared<Servo>(hold, declared_, fingerprint(joints_), n);
    stream_ = node->create_subscription<Numbers>(
        "~/stream", rclcpp::QoS(1).reliable(),
        [servo = servo_](const Numbers& message) { servo->receive(message.data); });
    start_reporting();
    ask_for_fallback();
    return CallbackReturn::SUCCESS;
  }

  CallbackReturn on_activate(const rclcpp_lifecycle::State&) override {
    const Vec q = read(0);
    News unreadable{Trouble::kUnreadable, {}};
    for (std::size_t i = 0; i < joints_.size(); ++i)
      unreadable.joints[i] = !(std::abs(q.data()[i]) <= kFarthest);
    if (unreadable.joints.any()) {
      RCLCPP_ERROR(get_node()->get_logger(), "not activated, since %s",
                   unreadable.describe(joints_).c_str());
      return CallbackReturn::FAILURE;
    }
    servo_->activate();
    return CallbackReturn::SUCCESS;
  }

  // Many drivers go on applying the last command, so leave one that they may.
  CallbackReturn on_deactivate(const rclcpp_lifecycle::State&) override {
    if (const Vec* torque = servo_->parting_torque()) {
      write(*torque);
      std::ostringstream text;
      text << torque->transpose().format(Eigen::IOFormat(3, Eigen::DontAlignCols, ", "));
      RCLCPP_INFO(get_node()->get_logger(),
                  "deactivated. Unless the hardware or another controller replaces it, the torque "
                  "that bears the arm's weight and load stays applied: %s N m",
                  text.str().c_str());
    }
    return CallbackReturn::SUCCESS;
  }

  CallbackReturn on_cleanup(const rclcpp_lifecycle::State&) override {
    stream_.reset(), timer_.reset(), asking_.reset();
    return CallbackReturn::SUCCESS;
  }

  // An error has the manager deactivate this controller, and start its fallback controllers.
  // Without any, an arm that is partly readable is better off here.
  controller_interface::return_type update(const rclcpp::Time& time,
                                           const rclcpp::Duration& period) override {
    const Vec q = read(0), v = has_velocity_ ? read(joints_.size()) : Vec(q * NAN);
    const double now = static_cast<double>(time.nanoseconds() - origin_ * 1'000'000'000) * 1e-9;
    if (const Vec* torque = servo_->cycle(now, period.seconds(), q, v)) write(*torque);
    const Fitness fitness = servo_->fitness();
    const bool fails =
        fitness == Fitness::kHelpless || (fitness != Fitness::kFit && *has_fallback_);
    return fails ? controller_interface::return_type::ERROR : controller_interface::return_type::OK;
  }

 private:
  // One value for each joint, from the state interface `first` on.
  Vec read(std::size_t first) const {
    Vec values(joints_.size());
    for (std::size_t i = 0; i < joints_.size(); ++i)
      values.data()[i] = value_of(state_interfaces_[first + i], 0);
    return values;
  }

  // From Jazzy on this can fail, and the last command then stays for a cycle.
  void write(const Vec& torque) {
    for (std::size_t i = 0; i < joints_.size(); ++i)
      static_cast<void>(command_interfaces_[i].set_value(torque.data()[i]));
  }

  std::vector<std::pair<std::string, std::vector<double>*>> declared_parameters() {
    return {{"encoder_step", &declared_.encoder_step},
            {"viscous_friction", &declared_.viscous_friction},
            {"coulomb_friction", &declared_.coulomb_friction},
            {"unit", &declared_.unit},
            {"max_displacement", &declared_.max_displacement}};
  }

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
                   names = joints_, told = Refusal::kNone, message = Numbers()]() mutable {
      while (servo->report(static_cast<double>(origin), message.data), !message.data.empty())
        publisher->publish(message);
      while (const News news = servo->next_news())
        RCLCPP_WARN(logger, "%s%s", news.describe(names).c_str(),
                    news.trouble < Trouble::kSilent ? "; the arm is held where it is" : "");
      if (const Refusal why = servo->refusal(); std::exchange(told, why) != why && *describe(why))
        RCLCPP_WARN(logger, "refused a plan: %s", describe(why));
    };
    timer_ = node->create_wall_timer(kReportInterval, std::function<void()>(report));
  }

  // The manager has this controller's fallback_controllers. Ask it until it answers.
  void ask_for_fallback() {
    const auto node = get_node();
    const std::string manager = node->get_parameter("controller_manager").as_string();
    const auto request = std::make_shared<AskTypes::Request>();
    request->names = {std::string(node->get_name()) + ".fallback_controllers"};
    const auto answered = std::make_shared<std::atomic<bool>>(false);
    const auto note = [answered, found = has_fallback_](rclcpp::Client<AskTypes>::SharedFuture x) {
      const auto& types = x.get()->types;
      *found =
          !types.empty() && types[0] == rcl_interfaces::msg::ParameterType::PARAMETER_STRING_ARRAY;
      *answered = true;
    };
    const auto client = node->create_client<AskTypes>(manager + "/get_parameter_types");
    asking_ = node->create_wall_timer(10 * kReportInterval, [=](rclcpp::TimerBase& timer) {
      if (*answered) return timer.cancel();
      if (client->service_is_ready()) client->async_send_request(request, note);
    });
  }

  std::vector<std::string> joints_;
  bool has_velocity_ = true;
  std::int64_t origin_ = 0;  // Times count from this second, so that a double holds them well.
  Declared declared_;
  std::shared_ptr<std::atomic<bool>> has_fallback_ = std::make_shared<std::atomic<bool>>(false);
  std::shared_ptr<Servo> servo_;
  rclcpp::Subscription<Numbers>::SharedPtr stream_;
  rclcpp::TimerBase::SharedPtr timer_, asking_;
};

}  // namespace hgsmc

PLUGINLIB_EXPORT_CLASS(hgsmc::Controller, controller_interface::ControllerInterface)
