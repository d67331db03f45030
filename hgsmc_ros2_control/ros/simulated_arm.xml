<library path="hgsmc_simulated_arm">
  <class name="hgsmc_ros2_control/SimulatedArm" type="hgsmc::SimulatedArm"
         base_class_type="hardware_interface::SystemInterface">
    <description>A simulated arm with elastic joints.</description>
  </class>
</library>
