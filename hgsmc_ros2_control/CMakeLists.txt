cmake_minimum_required(VERSION 3.16)
project(hgsmc_ros2_control CXX)

if(NOT CMAKE_BUILD_TYPE)
  set(CMAKE_BUILD_TYPE Release)  # Eigen without optimisation is some fifty times slower.
endif()
add_compile_options(-Wall -Wextra)

find_package(ament_cmake REQUIRED)
find_package(controller_interface REQUIRED)
find_package(Eigen3 3.4 REQUIRED NO_MODULE)
find_package(hardware_interface REQUIRED)
find_package(pluginlib REQUIRED)
find_package(std_msgs REQUIRED)

add_library(hgsmc_controller SHARED
  core/hold.cpp core/inner_loop.cpp core/obedience.cpp core/plan.cpp core/servo.cpp
  core/state_check.cpp ros/controller.cpp)
target_link_libraries(hgsmc_controller
  controller_interface::controller_interface ${std_msgs_TARGETS})
pluginlib_export_plugin_description_file(controller_interface ros/controller.xml)

add_library(hgsmc_simulated_arm SHARED core/elastic_arm.cpp ros/simulated_arm.cpp)
target_link_libraries(hgsmc_simulated_arm hardware_interface::hardware_interface)
target_compile_options(hgsmc_simulated_arm PRIVATE -Wno-deprecated-declarations)
pluginlib_export_plugin_description_file(hardware_interface ros/simulated_arm.xml)

foreach(library hgsmc_controller hgsmc_simulated_arm)
  target_compile_features(${library} PRIVATE cxx_std_17)
  target_link_libraries(${library} Eigen3::Eigen pluginlib::pluginlib)
  install(TARGETS ${library} DESTINATION lib)
endforeach()
install(DIRECTORY launch DESTINATION share/${PROJECT_NAME} PATTERN __pycache__ EXCLUDE)

# The tests drive the node too, so they live with its own. They need the build to be installed.
include(CTest)
if(BUILD_TESTING)
  find_package(Python3 REQUIRED COMPONENTS Interpreter)
  add_test(NAME on_the_controller_manager
    COMMAND ${Python3_EXECUTABLE} -m pytest test/nodes -k test_plugin
    WORKING_DIRECTORY ${PROJECT_SOURCE_DIR}/..)
  set_tests_properties(on_the_controller_manager PROPERTIES TIMEOUT 1800)
endif()

ament_package()
