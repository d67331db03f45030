# Built by the tests, which is why there is no package.xml for colcon to find.
cmake_minimum_required(VERSION 3.16)
project(hgsmc_test_hardware CXX)
find_package(hardware_interface REQUIRED)
find_package(pluginlib REQUIRED)

add_library(simulated_arm SHARED simulated_arm.cpp)
target_compile_features(simulated_arm PRIVATE cxx_std_17)
target_link_libraries(simulated_arm hardware_interface::hardware_interface pluginlib::pluginlib)
install(TARGETS simulated_arm DESTINATION lib)

# What pluginlib needs to find the library under AMENT_PREFIX_PATH.
set(share ${CMAKE_BINARY_DIR}/share)
set(index ${share}/ament_index/resource_index)
file(WRITE ${index}/packages/${PROJECT_NAME} "")
file(WRITE ${index}/hardware_interface__pluginlib__plugin/${PROJECT_NAME}
  "share/${PROJECT_NAME}/plugin.xml\n")
file(WRITE ${share}/${PROJECT_NAME}/package.xml "<package><name>${PROJECT_NAME}</name></package>")
install(DIRECTORY ${share} DESTINATION .)
install(FILES plugin.xml DESTINATION share/${PROJECT_NAME})
