// A driver for the arm in arm.py, over an inherited socket: one packet of doubles each way a cycle.

#include <sys/socket.h>

#include <atomic>
#include <cerrno>
#include <cmath>
#include <string>
#include <vector>

#include <hardware_interface/system_interface.hpp>
#include <pluginlib/class_list_macros.hpp>

using hardware_interface::return_type;
using Names = std::vector<std::string>;

class SimulatedArm : public hardware_interface::SystemInterface {
  enum Mode { UNCLAIMED, EFFORT, POSITION };

  CallbackReturn on_configure(const rclcpp_lifecycle::State &) override {
    socket_ = std::stoi(info_.hardware_parameters.at("socket"));
    return CallbackReturn::SUCCESS;
  }

  // Nothing of the last controller's command is left for the next one.
  return_type perform_command_mode_switch(const Names & start, const Names & stop) override {
    if (start.empty() && stop.empty()) return return_type::OK;
    if (start.empty()) mode_ = UNCLAIMED;
    else mode_ = start[0].find("/effort") != std::string::npos ? EFFORT : POSITION;
    for (const auto & joint : info_.joints) {
      set_command(joint.name + "/effort", 0.0);
      set_command(joint.name + "/position", std::nan(""));
    }
    return return_type::OK;
  }

  // The arm answers each write, and has the rest of the period to do it.
  return_type read(const rclcpp::Time & time, const rclcpp::Duration &) override {
    stamp_ = time.seconds();
    if (!answer_due_) return return_type::OK;
    answer_due_ = false;
    std::vector<double> packet(3 * info_.joints.size());
    const ssize_t size = packet.size() * sizeof(double);
    ssize_t received;
    do received = recv(socket_, packet.data(), size, 0);
    while (received < 0 && errno == EINTR);
    if (received != size) return return_type::ERROR;
    auto value = packet.begin();
    for (const char * kind : {"/position", "/velocity", "/effort"})
      for (const auto & joint : info_.joints) set_state(joint.name + kind, *value++);
    return return_type::OK;
  }

  return_type write(const rclcpp::Time &, const rclcpp::Duration &) override {
    if (answer_due_ || stamp_ == 0) return return_type::OK;
    const Mode mode = mode_;
    std::vector<double> packet{stamp_, static_cast<double>(mode)};
    for (const auto & joint : info_.joints) {
      const auto name = joint.name + (mode == POSITION ? "/position" : "/effort");
      packet.push_back(mode == UNCLAIMED ? 0.0 : get_command(name));
    }
    answer_due_ = send(socket_, packet.data(), packet.size() * sizeof(double), MSG_NOSIGNAL) > 0;
    return answer_due_ ? return_type::OK : return_type::ERROR;
  }

  int socket_ = -1;
  std::atomic<Mode> mode_{UNCLAIMED};  // The manager may switch from another thread.
  double stamp_ = 0;
  bool answer_due_ = false;
};

PLUGINLIB_EXPORT_CLASS(SimulatedArm, hardware_interface::SystemInterface)
