<library path="simulated_arm">
  <class name="hgsmc_test_hardware/SimulatedArm" type="SimulatedArm"
         base_class_type="hardware_interface::SystemInterface">
    <description>A driver for the arm in arm.py.</description>
  </class>
</library>
