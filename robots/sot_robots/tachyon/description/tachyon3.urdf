<?xml version="1.0"?>
<robot name="tachyon3">
  <!-- An approximation of Tachyon 3, not its maker's model. -->
  <link name="body">
    <inertial>
      <origin xyz="0 0 -0.067080437" />
      <mass value="30" />
      <inertia ixx="0.490933421" ixy="0" ixz="0" iyy="2.10463749" iyz="0" izz="2.4081598" />
    </inertial>
    <visual>
      <geometry>
        <mesh filename="meshes/body.obj" />
      </geometry>
    </visual>
    <collision>
      <geometry>
        <mesh filename="meshes/body.obj" />
      </geometry>
    </collision>
    <visual>
      <geometry>
        <mesh filename="meshes/body_1.obj" />
      </geometry>
    </visual>
    <collision>
      <geometry>
        <mesh filename="meshes/body_1.obj" />
      </geometry>
    </collision>
  </link>
  <joint name="LF_hip" type="revolute">
    <parent link="body" />
    <child link="LF_thigh" />
    <origin xyz="0.1 0.28 0" />
    <axis xyz="0 -1 0" />
    <limit lower="0" upper="0.785398163" effort="300" velocity="6" />
  </joint>
  <joint name="LF_knee" type="prismatic">
    <parent link="LF_thigh" />
    <child link="LF_shin" />
    <origin xyz="0 0 0" />
    <axis xyz="0 0 -1" />
    <limit lower="0.25" upper="0.75" effort="3000" velocity="2" />
  </joint>
  <joint name="LF_wheel" type="continuous">
    <parent link="LF_shin" />
    <child link="LF_tyre" />
    <origin xyz="0 0 0" />
    <axis xyz="0 1 0" />
    <limit effort="20" velocity="30" />
  </joint>
  <link name="LF_thigh">
    <inertial>
      <origin xyz="0 0 -0.03" />
      <mass value="1" />
      <inertia ixx="0.004376042" ixy="0" ixz="0" iyy="0.004376042" iyz="0" izz="0.000685417" />
    </inertial>
    <visual>
      <geometry>
        <mesh filename="meshes/LF_thigh.obj" />
      </geometry>
    </visual>
    <collision>
      <geometry>
        <mesh filename="meshes/LF_thigh.obj" />
      </geometry>
    </collision>
  </link>
  <link name="LF_shin">
    <inertial>
      <origin xyz="0 0 0.31" />
      <mass value="0.6" />
      <inertia ixx="0.019244171" ixy="0" ixz="0" iyy="0.019244171" iyz="0" izz="4.8343e-05" />
    </inertial>
    <visual>
      <geometry>
        <mesh filename="meshes/LF_shin.obj" />
      </geometry>
    </visual>
    <collision>
      <geometry>
        <mesh filename="meshes/LF_shin.obj" />
      </geometry>
    </collision>
  </link>
  <link name="LF_tyre">
    <inertial>
      <mass value="0.6" />
      <inertia ixx="0.000864" iyy="0.000864" izz="0.000864" ixy="0" ixz="0" iyz="0" />
    </inertial>
    <visual>
      <geometry>
        <sphere radius="0.06" />
      </geometry>
    </visual>
    <collision>
      <geometry>
        <sphere radius="0.06" />
      </geometry>
    </collision>
  </link>
  <joint name="MF_hip" type="revolute">
    <parent link="body" />
    <child link="MF_thigh" />
    <origin xyz="0.1 0 0" />
    <axis xyz="0 -1 0" />
    <limit lower="-0.087266463" upper="0.785398163" effort="300" velocity="6" />
  </joint>
  <joint name="MF_knee" type="prismatic">
    <parent link="MF_thigh" />
    <child link="MF_shin" />
    <origin xyz="0 0 0" />
    <axis xyz="0 0 -1" />
    <limit lower="0.25" upper="0.75" effort="3000" velocity="2" />
  </joint>
  <joint name="MF_wheel" type="continuous">
    <parent link="MF_shin" />
    <child link="MF_tyre" />
    <origin xyz="0 0 0" />
    <axis xyz="0 1 0" />
    <limit effort="20" velocity="30" />
  </joint>
  <link name="MF_thigh">
    <inertial>
      <origin xyz="0 0 -0.03" />
      <mass value="1" />
      <inertia ixx="0.004376042" ixy="0" ixz="0" iyy="0.004376042" iyz="0" izz="0.000685417" />
    </inertial>
    <visual>
      <geometry>
        <mesh filename="meshes/MF_thigh.obj" />
      </geometry>
    </visual>
    <collision>
      <geometry>
        <mesh filename="meshes/MF_thigh.obj" />
      </geometry>
    </collision>
  </link>
  <link name="MF_shin">
    <inertial>
      <origin xyz="0 0 0.31" />
      <mass value="0.6" />
      <inertia ixx="0.019244171" ixy="0" ixz="0" iyy="0.019244171" iyz="0" izz="4.8343e-05" />
    </inertial>
    <visual>
      <geometry>
        <mesh filename="meshes/MF_shin.obj" />
      </geometry>
    </visual>
    <collision>
      <geometry>
        <mesh filename="meshes/MF_shin.obj" />
      </geometry>
    </collision>
  </link>
  <link name="MF_tyre">
    <inertial>
      <mass value="0.6" />
      <inertia ixx="0.000864" iyy="0.000864" izz="0.000864" ixy="0" ixz="0" iyz="0" />
    </inertial>
    <visual>
      <geometry>
        <sphere radius="0.06" />
      </geometry>
    </visual>
    <collision>
      <geometry>
        <sphere radius="0.06" />
      </geometry>
    </collision>
  </link>
  <joint name="RF_hip" type="revolute">
    <parent link="body" />
    <child link="RF_thigh" />
    <origin xyz="0.1 -0.28 0" />
    <axis xyz="0 -1 0" />
    <limit lower="0" upper="0.785398163" effort="300" velocity="6" />
  </joint>
  <joint name="RF_knee" type="prismatic">
    <parent link="RF_thigh" />
    <child link="RF_shin" />
    <origin xyz="0 0 0" />
    <axis xyz="0 0 -1" />
    <limit lower="0.25" upper="0.75" effort="3000" velocity="2" />
  </joint>
  <joint name="RF_wheel" type="continuous">
    <parent link="RF_shin" />
    <child link="RF_tyre" />
    <origin xyz="0 0 0" />
    <axis xyz="0 1 0" />
    <limit effort="20" velocity="30" />
  </joint>
  <link name="RF_thigh">
    <inertial>
      <origin xyz="0 0 -0.03" />
      <mass value="1" />
      <inertia ixx="0.004376042" ixy="0" ixz="0" iyy="0.004376042" iyz="0" izz="0.000685417" />
    </inertial>
    <visual>
      <geometry>
        <mesh filename="meshes/RF_thigh.obj" />
      </geometry>
    </visual>
    <collision>
      <geometry>
        <mesh filename="meshes/RF_thigh.obj" />
      </geometry>
    </collision>
  </link>
  <link name="RF_shin">
    <inertial>
      <origin xyz="0 0 0.31" />
      <mass value="0.6" />
      <inertia ixx="0.019244171" ixy="0" ixz="0" iyy="0.019244171" iyz="0" izz="4.8343e-05" />
    </inertial>
    <visual>
      <geometry>
        <mesh filename="meshes/RF_shin.obj" />
      </geometry>
    </visual>
    <collision>
      <geometry>
        <mesh filename="meshes/RF_shin.obj" />
      </geometry>
    </collision>
  </link>
  <link name="RF_tyre">
    <inertial>
      <mass value="0.6" />
      <inertia ixx="0.000864" iyy="0.000864" izz="0.000864" ixy="0" ixz="0" iyz="0" />
    </inertial>
    <visual>
      <geometry>
        <sphere radius="0.06" />
      </geometry>
    </visual>
    <collision>
      <geometry>
        <sphere radius="0.06" />
      </geometry>
    </collision>
  </link>
  <joint name="LR_hip" type="revolute">
    <parent link="body" />
    <child link="LR_thigh" />
    <origin xyz="-0.1 0.28 0" />
    <axis xyz="0 1 0" />
    <limit lower="0" upper="0.785398163" effort="300" velocity="6" />
  </joint>
  <joint name="LR_knee" type="prismatic">
    <parent link="LR_thigh" />
    <child link="LR_shin" />
    <origin xyz="0 0 0" />
    <axis xyz="0 0 -1" />
    <limit lower="0.25" upper="0.75" effort="3000" velocity="2" />
  </joint>
  <joint name="LR_wheel" type="continuous">
    <parent link="LR_shin" />
    <child link="LR_tyre" />
    <origin xyz="0 0 0" />
    <axis xyz="0 1 0" />
    <limit effort="20" velocity="30" />
  </joint>
  <link name="LR_thigh">
    <inertial>
      <origin xyz="0 0 -0.03" />
      <mass value="1" />
      <inertia ixx="0.004376042" ixy="0" ixz="0" iyy="0.004376042" iyz="0" izz="0.000685417" />
    </inertial>
    <visual>
      <geometry>
        <mesh filename="meshes/LR_thigh.obj" />
      </geometry>
    </visual>
    <collision>
      <geometry>
        <mesh filename="meshes/LR_thigh.obj" />
      </geometry>
    </collision>
  </link>
  <link name="LR_shin">
    <inertial>
      <origin xyz="0 0 0.31" />
      <mass value="0.6" />
      <inertia ixx="0.019244171" ixy="0" ixz="0" iyy="0.019244171" iyz="0" izz="4.8343e-05" />
    </inertial>
    <visual>
      <geometry>
        <mesh filename="meshes/LR_shin.obj" />
      </geometry>
    </visual>
    <collision>
      <geometry>
        <mesh filename="meshes/LR_shin.obj" />
      </geometry>
    </collision>
  </link>
  <link name="LR_tyre">
    <inertial>
      <mass value="0.6" />
      <inertia ixx="0.000864" iyy="0.000864" izz="0.000864" ixy="0" ixz="0" iyz="0" />
    </inertial>
    <visual>
      <geometry>
        <sphere radius="0.06" />
      </geometry>
    </visual>
    <collision>
      <geometry>
        <sphere radius="0.06" />
      </geometry>
    </collision>
  </link>
  <joint name="MR_hip" type="revolute">
    <parent link="body" />
    <child link="MR_thigh" />
    <origin xyz="-0.1 0 0" />
    <axis xyz="0 1 0" />
    <limit lower="-0.087266463" upper="0.785398163" effort="300" velocity="6" />
  </joint>
  <joint name="MR_knee" type="prismatic">
    <parent link="MR_thigh" />
    <child link="MR_shin" />
    <origin xyz="0 0 0" />
    <axis xyz="0 0 -1" />
    <limit lower="0.25" upper="0.75" effort="3000" velocity="2" />
  </joint>
  <joint name="MR_wheel" type="continuous">
    <parent link="MR_shin" />
    <child link="MR_tyre" />
    <origin xyz="0 0 0" />
    <axis xyz="0 1 0" />
    <limit effort="20" velocity="30" />
  </joint>
  <link name="MR_thigh">
    <inertial>
      <origin xyz="0 0 -0.03" />
      <mass value="1" />
      <inertia ixx="0.004376042" ixy="0" ixz="0" iyy="0.004376042" iyz="0" izz="0.000685417" />
    </inertial>
    <visual>
      <geometry>
        <mesh filename="meshes/MR_thigh.obj" />
      </geometry>
    </visual>
    <collision>
      <geometry>
        <mesh filename="meshes/MR_thigh.obj" />
      </geometry>
    </collision>
  </link>
  <link name="MR_shin">
    <inertial>
      <origin xyz="0 0 0.31" />
      <mass value="0.6" />
      <inertia ixx="0.019244171" ixy="0" ixz="0" iyy="0.019244171" iyz="0" izz="4.8343e-05" />
    </inertial>
    <visual>
      <geometry>
        <mesh filename="meshes/MR_shin.obj" />
      </geometry>
    </visual>
    <collision>
      <geometry>
        <mesh filename="meshes/MR_shin.obj" />
      </geometry>
    </collision>
  </link>
  <link name="MR_tyre">
    <inertial>
      <mass value="0.6" />
      <inertia ixx="0.000864" iyy="0.000864" izz="0.000864" ixy="0" ixz="0" iyz="0" />
    </inertial>
    <visual>
      <geometry>
        <sphere radius="0.06" />
      </geometry>
    </visual>
    <collision>
      <geometry>
        <sphere radius="0.06" />
      </geometry>
    </collision>
  </link>
  <joint name="RR_hip" type="revolute">
    <parent link="body" />
    <child link="RR_thigh" />
    <origin xyz="-0.1 -0.28 0" />
    <axis xyz="0 1 0" />
    <limit lower="0" upper="0.785398163" effort="300" velocity="6" />
  </joint>
  <joint name="RR_knee" type="prismatic">
    <parent link="RR_thigh" />
    <child link="RR_shin" />
    <origin xyz="0 0 0" />
    <axis xyz="0 0 -1" />
    <limit lower="0.25" upper="0.75" effort="3000" velocity="2" />
  </joint>
  <joint name="RR_wheel" type="continuous">
    <parent link="RR_shin" />
    <child link="RR_tyre" />
    <origin xyz="0 0 0" />
    <axis xyz="0 1 0" />
    <limit effort="20" velocity="30" />
  </joint>
  <link name="RR_thigh">
    <inertial>
      <origin xyz="0 0 -0.03" />
      <mass value="1" />
      <inertia ixx="0.004376042" ixy="0" ixz="0" iyy="0.004376042" iyz="0" izz="0.000685417" />
    </inertial>
    <visual>
      <geometry>
        <mesh filename="meshes/RR_thigh.obj" />
      </geometry>
    </visual>
    <collision>
      <geometry>
        <mesh filename="meshes/RR_thigh.obj" />
      </geometry>
    </collision>
  </link>
  <link name="RR_shin">
    <inertial>
      <origin xyz="0 0 0.31" />
      <mass value="0.6" />
      <inertia ixx="0.019244171" ixy="0" ixz="0" iyy="0.019244171" iyz="0" izz="4.8343e-05" />
    </inertial>
    <visual>
      <geometry>
        <mesh filename="meshes/RR_shin.obj" />
      </geometry>
    </visual>
    <collision>
      <geometry>
        <mesh filename="meshes/RR_shin.obj" />
      </geometry>
    </collision>
  </link>
  <link name="RR_tyre">
    <inertial>
      <mass value="0.6" />
      <inertia ixx="0.000864" iyy="0.000864" izz="0.000864" ixy="0" ixz="0" iyz="0" />
    </inertial>
    <visual>
      <geometry>
        <sphere radius="0.06" />
      </geometry>
    </visual>
    <collision>
      <geometry>
        <sphere radius="0.06" />
      </geometry>
    </collision>
  </link>
</robot>
