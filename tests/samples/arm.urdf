<?xml version="1.0" encoding="UTF-8"?>
<!-- A two-joint arm with a gripper; its names need more than ASCII. -->
<robot name="bras léger">
  <link name="base">
    <collision><geometry><box size="0.2 0.2 0.1"/></geometry></collision>
  </link>
  <link name="bras">
    <inertial>
      <origin xyz="0.15 0 0"/>
      <mass value="1.5"/>
      <inertia ixx="0.01" iyy="0.02" izz="0.02" ixy="0" ixz="0" iyz="0"/>
    </inertial>
    <collision><geometry><cylinder radius="0.03" length="0.3"/></geometry></collision>
  </link>
  <link name="avant-bras">
    <inertial>
      <mass value="0.75"/>
      <inertia ixx="0.01" iyy="0.01" izz="0.01" ixy="0" ixz="0" iyz="0"/>
    </inertial>
    <collision><geometry><sphere radius="0.04"/></geometry></collision>
  </link>
  <link name="pince"/>
  <joint name="épaule" type="revolute">
    <parent link="base"/>
    <child link="bras"/>
    <origin xyz="0 0 0.1"/>
    <axis xyz="0 0 1"/>
    <limit lower="-1.5" upper="2.5" velocity="1.25" effort="10"/>
  </joint>
  <joint name="coude" type="continuous">
    <parent link="bras"/>
    <child link="avant-bras"/>
    <origin xyz="0.3 0 0"/>
    <axis xyz="0 0 1"/>
    <limit velocity="2" effort="5"/>
  </joint>
  <joint name="poignet" type="fixed">
    <parent link="avant-bras"/>
    <child link="pince"/>
    <origin xyz="0.25 0 0"/>
  </joint>
</robot>
