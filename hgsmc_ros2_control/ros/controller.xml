<library path="hgsmc_controller">
  <class name="hgsmc_ros2_control/Controller" type="hgsmc::Controller"
         base_class_type="controller_interface::ControllerInterface">
    <description>The inner loop of hgsmc_ros, in the manager's cycle.</description>
  </class>
</library>
