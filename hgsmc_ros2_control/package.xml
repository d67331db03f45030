<?xml version="1.0"?>
<package format="3">
  <name>hgsmc_ros2_control</name>
  <version>0.1.0</version>
  <description>
    The inner loop of hgsmc_ros as a ros2_control controller, and a simulated arm to try it on.
  </description>
  <maintainer email="maintainers@example.org">hgsmc_ros maintainers</maintainer>
  <license>Apache-2.0</license>

  <buildtool_depend>ament_cmake</buildtool_depend>
  <build_depend>eigen</build_depend>

  <depend>controller_interface</depend>
  <depend>hardware_interface</depend>
  <depend>pluginlib</depend>
  <depend>std_msgs</depend>

  <exec_depend>controller_manager</exec_depend>
  <exec_depend>hgsmc_ros</exec_depend>
  <exec_depend>joint_state_broadcaster</exec_depend>

  <test_depend>forward_command_controller</test_depend>
  <test_depend>joint_trajectory_controller</test_depend>
  <test_depend>python3-pytest</test_depend>

  <export>
    <build_type>ament_cmake</build_type>
  </export>
</package>
