<?xml version="1.0"?>
<package format="3">
  <name>px4_msgs</name>
  <version>0.0.0</version>
  <description>Only the fields that the tests need. It cannot talk to a real PX4.</description>
  <maintainer email="maintainers@quad-reach-avoid.example">The quad-reach-avoid maintainers</maintainer>
  <license>Apache-2.0</license>
  <member_of_group>rosidl_interface_packages</member_of_group>
  <export><build_type>ament_cmake</build_type></export>
</package>
