<?xml version="1.0"?>
<robot name="hrp2">
  <!-- An approximation of HRP-2, not its maker's model. -->
  <link name="BODY">
    <inertial>
      <origin xyz="0.00696072 0 0.161449911" />
      <mass value="9" />
      <inertia ixx="0.090404819" ixy="0" ixz="-0.004535767" iyy="0.06849297" iyz="0" izz="0.071128535" />
    </inertial>
    <visual>
      <geometry>
        <mesh filename="meshes/BODY.obj" />
      </geometry>
    </visual>
    <collision>
      <geometry>
        <mesh filename="meshes/BODY.obj" />
      </geometry>
    </collision>
  </link>
  <joint name="RLEG_JOINT0" type="revolute">
    <parent link="BODY" />
    <child link="RLEG_LINK0" />
    <origin xyz="0 -0.06 0" />
    <axis xyz="0 0 1" />
    <limit lower="-0.785398163" upper="0.523598776" effort="100" velocity="4" />
  </joint>
  <link name="RLEG_LINK0">
    <inertial>
      <origin xyz="0 0 0" />
      <mass value="0.5" />
      <inertia ixx="0.00032" ixy="0" ixz="0" iyy="0.00032" iyz="0" izz="0.00032" />
    </inertial>
  </link>
  <joint name="RLEG_JOINT1" type="revolute">
    <parent link="RLEG_LINK0" />
    <child link="RLEG_LINK1" />
    <origin xyz="0 0 0" />
    <axis xyz="1 0 0" />
    <limit lower="-0.610865238" upper="0.34906585" effort="200" velocity="4" />
  </joint>
  <link name="RLEG_LINK1">
    <inertial>
      <origin xyz="0 0 0" />
      <mass value="0.8" />
      <inertia ixx="0.000512" ixy="0" ixz="0" iyy="0.000512" iyz="0" izz="0.000512" />
    </inertial>
  </link>
  <joint name="RLEG_JOINT2" type="revolute">
    <parent link="RLEG_LINK1" />
    <child link="RLEG_LINK2" />
    <origin xyz="0 0 0" />
    <axis xyz="0 1 0" />
    <limit lower="-2.18166157" upper="0.733038286" effort="200" velocity="5" />
  </joint>
  <link name="RLEG_LINK2">
    <inertial>
      <origin xyz="0.002955862 -0.035546307 -0.131997187" />
      <mass value="3.6" />
      <inertia ixx="0.033481458" ixy="1.4196e-05" ixz="0.000393525" iyy="0.034023996" iyz="-0.000875632" izz="0.00829377" />
    </inertial>
    <visual>
      <geometry>
        <mesh filename="meshes/RLEG_LINK2.obj" />
      </geometry>
    </visual>
    <collision>
      <geometry>
        <mesh filename="meshes/RLEG_LINK2.obj" />
      </geometry>
    </collision>
  </link>
  <joint name="RLEG_JOINT3" type="revolute">
    <parent link="RLEG_LINK2" />
    <child link="RLEG_LINK3" />
    <origin xyz="0 0 -0.3" />
    <axis xyz="0 1 0" />
    <limit lower="-0.034906585" upper="2.61799388" effort="300" velocity="6" />
  </joint>
  <link name="RLEG_LINK3">
    <inertial>
      <origin xyz="-0.003253269 -0.038201577 -0.136528982" />
      <mass value="2.8" />
      <inertia ixx="0.020639349" ixy="-6.232e-06" ixz="-0.000131046" iyy="0.020960679" iyz="0.000205244" izz="0.005115984" />
    </inertial>
    <visual>
      <geometry>
        <mesh filename="meshes/RLEG_LINK3.obj" />
      </geometry>
    </visual>
    <collision>
      <geometry>
        <mesh filename="meshes/RLEG_LINK3.obj" />
      </geometry>
    </collision>
  </link>
  <joint name="RLEG_JOINT4" type="revolute">
    <parent link="RLEG_LINK3" />
    <child link="RLEG_LINK4" />
    <origin xyz="0 -0.035 -0.3" />
    <axis xyz="0 1 0" />
    <limit lower="-1.30899694" upper="0.733038286" effort="200" velocity="5" />
  </joint>
  <link name="RLEG_LINK4">
    <inertial>
      <origin xyz="0 0 0" />
      <mass value="0.9" />
      <inertia ixx="0.000576" ixy="0" ixz="0" iyy="0.000576" iyz="0" izz="0.000576" />
    </inertial>
  </link>
  <joint name="RLEG_JOINT5" type="revolute">
    <parent link="RLEG_LINK4" />
    <child link="RLEG_LINK5" />
    <origin xyz="0 0 0" />
    <axis xyz="1 0 0" />
    <limit lower="-0.34906585" upper="0.610865238" effort="150" velocity="5" />
  </joint>
  <link name="RLEG_LINK5">
    <inertial>
      <origin xyz="0.0121492 0 -0.068167031" />
      <mass value="1.7" />
      <inertia ixx="0.003201783" ixy="0" ixz="0.000258794" iyy="0.007030232" iyz="0" izz="0.008155277" />
    </inertial>
    <visual>
      <geometry>
        <mesh filename="meshes/RLEG_LINK5.obj" />
      </geometry>
    </visual>
    <collision>
      <geometry>
        <mesh filename="meshes/RLEG_LINK5.obj" />
      </geometry>
    </collision>
  </link>
  <joint name="LLEG_JOINT0" type="revolute">
    <parent link="BODY" />
    <child link="LLEG_LINK0" />
    <origin xyz="0 0.06 0" />
    <axis xyz="0 0 1" />
    <limit lower="-0.523598776" upper="0.785398163" effort="100" velocity="4" />
  </joint>
  <link name="LLEG_LINK0">
    <inertial>
      <origin xyz="0 0 0" />
      <mass value="0.5" />
      <inertia ixx="0.00032" ixy="0" ixz="0" iyy="0.00032" iyz="0" izz="0.00032" />
    </inertial>
  </link>
  <joint name="LLEG_JOINT1" type="revolute">
    <parent link="LLEG_LINK0" />
    <child link="LLEG_LINK1" />
    <origin xyz="0 0 0" />
    <axis xyz="1 0 0" />
    <limit lower="-0.34906585" upper="0.610865238" effort="200" velocity="4" />
  </joint>
  <link name="LLEG_LINK1">
    <inertial>
      <origin xyz="0 0 0" />
      <mass value="0.8" />
      <inertia ixx="0.000512" ixy="0" ixz="0" iyy="0.000512" iyz="0" izz="0.000512" />
    </inertial>
  </link>
  <joint name="LLEG_JOINT2" type="revolute">
    <parent link="LLEG_LINK1" />
    <child link="LLEG_LINK2" />
    <origin xyz="0 0 0" />
    <axis xyz="0 1 0" />
    <limit lower="-2.18166157" upper="0.733038286" effort="200" velocity="5" />
  </joint>
  <link name="LLEG_LINK2">
    <inertial>
      <origin xyz="0.002955862 0.035546307 -0.131997187" />
      <mass value="3.6" />
      <inertia ixx="0.033481458" ixy="-1.4196e-05" ixz="0.000393525" iyy="0.034023996" iyz="0.000875632" izz="0.00829377" />
    </inertial>
    <visual>
      <geometry>
        <mesh filename="meshes/LLEG_LINK2.obj" />
      </geometry>
    </visual>
    <collision>
      <geometry>
        <mesh filename="meshes/LLEG_LINK2.obj" />
      </geometry>
    </collision>
  </link>
  <joint name="LLEG_JOINT3" type="revolute">
    <parent link="LLEG_LINK2" />
    <child link="LLEG_LINK3" />
    <origin xyz="0 0 -0.3" />
    <axis xyz="0 1 0" />
    <limit lower="-0.034906585" upper="2.61799388" effort="300" velocity="6" />
  </joint>
  <link name="LLEG_LINK3">
    <inertial>
      <origin xyz="-0.003253269 0.038201577 -0.136528982" />
      <mass value="2.8" />
      <inertia ixx="0.020639349" ixy="6.232e-06" ixz="-0.000131046" iyy="0.020960679" iyz="-0.000205244" izz="0.005115984" />
    </inertial>
    <visual>
      <geometry>
        <mesh filename="meshes/LLEG_LINK3.obj" />
      </geometry>
    </visual>
    <collision>
      <geometry>
        <mesh filename="meshes/LLEG_LINK3.obj" />
      </geometry>
    </collision>
  </link>
  <joint name="LLEG_JOINT4" type="revolute">
    <parent link="LLEG_LINK3" />
    <child link="LLEG_LINK4" />
    <origin xyz="0 0.035 -0.3" />
    <axis xyz="0 1 0" />
    <limit lower="-1.30899694" upper="0.733038286" effort="200" velocity="5" />
  </joint>
  <link name="LLEG_LINK4">
    <inertial>
      <origin xyz="0 0 0" />
      <mass value="0.9" />
      <inertia ixx="0.000576" ixy="0" ixz="0" iyy="0.000576" iyz="0" izz="0.000576" />
    </inertial>
  </link>
  <joint name="LLEG_JOINT5" type="revolute">
    <parent link="LLEG_LINK4" />
    <child link="LLEG_LINK5" />
    <origin xyz="0 0 0" />
    <axis xyz="1 0 0" />
    <limit lower="-0.610865238" upper="0.34906585" effort="150" velocity="5" />
  </joint>
  <link name="LLEG_LINK5">
    <inertial>
      <origin xyz="0.0121492 0 -0.068167031" />
      <mass value="1.7" />
      <inertia ixx="0.003201783" ixy="0" ixz="0.000258794" iyy="0.007030232" iyz="0" izz="0.008155277" />
    </inertial>
    <visual>
      <geometry>
        <mesh filename="meshes/LLEG_LINK5.obj" />
      </geometry>
    </visual>
    <collision>
      <geometry>
        <mesh filename="meshes/LLEG_LINK5.obj" />
      </geometry>
    </collision>
  </link>
  <joint name="CHEST_JOINT0" type="revolute">
    <parent link="BODY" />
    <child link="CHEST_LINK0" />
    <origin xyz="0.032 0 0.3507" />
    <axis xyz="0 0 1" />
    <limit lower="-0.785398163" upper="0.785398163" effort="120" velocity="3" />
  </joint>
  <link name="CHEST_LINK0">
    <inertial>
      <origin xyz="0 0 0" />
      <mass value="0.8" />
      <inertia ixx="0.000512" ixy="0" ixz="0" iyy="0.000512" iyz="0" izz="0.000512" />
    </inertial>
  </link>
  <joint name="CHEST_JOINT1" type="revolute">
    <parent link="CHEST_LINK0" />
    <child link="CHEST_LINK1" />
    <origin xyz="0 0 0" />
    <axis xyz="0 1 0" />
    <limit lower="-0.087266463" upper="1.04719755" effort="150" velocity="3" />
  </joint>
  <link name="CHEST_LINK1">
    <inertial>
      <origin xyz="-0.039182133 0 0.137867167" />
      <mass value="12.4" />
      <inertia ixx="0.139294464" ixy="0" ixz="0.008400502" iyy="0.133600882" iyz="0" izz="0.148366122" />
    </inertial>
    <visual>
      <geometry>
        <mesh filename="meshes/CHEST_LINK1.obj" />
      </geometry>
    </visual>
    <collision>
      <geometry>
        <mesh filename="meshes/CHEST_LINK1.obj" />
      </geometry>
    </collision>
    <visual>
      <geometry>
        <mesh filename="meshes/CHEST_LINK1_1.obj" />
      </geometry>
    </visual>
    <collision>
      <geometry>
        <mesh filename="meshes/CHEST_LINK1_1.obj" />
      </geometry>
    </collision>
  </link>
  <joint name="HEAD_JOINT0" type="revolute">
    <parent link="CHEST_LINK1" />
    <child link="HEAD_LINK0" />
    <origin xyz="-0.007 0 0.2973" />
    <axis xyz="0 0 1" />
    <limit lower="-0.785398163" upper="0.785398163" effort="15" velocity="4" />
  </joint>
  <link name="HEAD_LINK0">
    <inertial>
      <origin xyz="0 0 0" />
      <mass value="0.3" />
      <inertia ixx="0.000192" ixy="0" ixz="0" iyy="0.000192" iyz="0" izz="0.000192" />
    </inertial>
  </link>
  <joint name="HEAD_JOINT1" type="revolute">
    <parent link="HEAD_LINK0" />
    <child link="HEAD_LINK1" />
    <origin xyz="0 0 0" />
    <axis xyz="0 1 0" />
    <limit lower="-0.523598776" upper="0.785398163" effort="15" velocity="4" />
  </joint>
  <link name="HEAD_LINK1">
    <inertial>
      <origin xyz="-0.00076156 0 0.105479477" />
      <mass value="1.5" />
      <inertia ixx="0.006155928" ixy="0" ixz="0.000492462" iyy="0.006248637" iyz="0" izz="0.005189721" />
    </inertial>
    <visual>
      <geometry>
        <mesh filename="meshes/HEAD_LINK1.obj" />
      </geometry>
    </visual>
    <collision>
      <geometry>
        <mesh filename="meshes/HEAD_LINK1.obj" />
      </geometry>
    </collision>
    <visual>
      <geometry>
        <mesh filename="meshes/HEAD_LINK1_1.obj" />
      </geometry>
    </visual>
    <collision>
      <geometry>
        <mesh filename="meshes/HEAD_LINK1_1.obj" />
      </geometry>
    </collision>
    <visual>
      <geometry>
        <mesh filename="meshes/HEAD_LINK1_2.obj" />
      </geometry>
    </visual>
    <collision>
      <geometry>
        <mesh filename="meshes/HEAD_LINK1_2.obj" />
      </geometry>
    </collision>
  </link>
  <joint name="RARM_JOINT0" type="revolute">
    <parent link="CHEST_LINK1" />
    <child link="RARM_LINK0" />
    <origin xyz="0.008 -0.28 0.181" />
    <axis xyz="0 1 0" />
    <limit lower="-3.14159265" upper="1.04719755" effort="80" velocity="4" />
  </joint>
  <link name="RARM_LINK0">
    <inertial>
      <origin xyz="0 0.011588438 0.013672374" />
      <mass value="1.2" />
      <inertia ixx="0.002964961" ixy="0" ixz="0" iyy="0.002503309" iyz="-7.2874e-05" izz="0.003193119" />
    </inertial>
    <visual>
      <geometry>
        <mesh filename="meshes/RARM_LINK0.obj" />
      </geometry>
    </visual>
    <collision>
      <geometry>
        <mesh filename="meshes/RARM_LINK0.obj" />
      </geometry>
    </collision>
  </link>
  <joint name="RARM_JOINT1" type="revolute">
    <parent link="RARM_LINK0" />
    <child link="RARM_LINK1" />
    <origin xyz="0 0 0" />
    <axis xyz="1 0 0" />
    <limit lower="-1.65806279" upper="0.174532925" effort="80" velocity="4" />
  </joint>
  <link name="RARM_LINK1">
    <inertial>
      <origin xyz="0 0 0" />
      <mass value="0.5" />
      <inertia ixx="0.00032" ixy="0" ixz="0" iyy="0.00032" iyz="0" izz="0.00032" />
    </inertial>
  </link>
  <joint name="RARM_JOINT2" type="revolute">
    <parent link="RARM_LINK1" />
    <child link="RARM_LINK2" />
    <origin xyz="0 0 0" />
    <axis xyz="0 0 1" />
    <limit lower="-1.60570291" upper="1.60570291" effort="40" velocity="4" />
  </joint>
  <link name="RARM_LINK2">
    <inertial>
      <origin xyz="0 0 -0.138185358" />
      <mass value="1.7" />
      <inertia ixx="0.007834886" ixy="0" ixz="0" iyy="0.007955033" iyz="0" izz="0.002178844" />
    </inertial>
    <visual>
      <geometry>
        <mesh filename="meshes/RARM_LINK2.obj" />
      </geometry>
    </visual>
    <collision>
      <geometry>
        <mesh filename="meshes/RARM_LINK2.obj" />
      </geometry>
    </collision>
  </link>
  <joint name="RARM_JOINT3" type="revolute">
    <parent link="RARM_LINK2" />
    <child link="RARM_LINK3" />
    <origin xyz="0 0 -0.25" />
    <axis xyz="0 1 0" />
    <limit lower="-2.39110107" upper="0.034906585" effort="60" velocity="4" />
  </joint>
  <link name="RARM_LINK3">
    <inertial>
      <origin xyz="0 0 -0.074986034" />
      <mass value="1.3" />
      <inertia ixx="0.0037467" ixy="0" ixz="0" iyy="0.0037467" iyz="0" izz="0.001432023" />
    </inertial>
    <visual>
      <geometry>
        <mesh filename="meshes/RARM_LINK3.obj" />
      </geometry>
    </visual>
    <collision>
      <geometry>
        <mesh filename="meshes/RARM_LINK3.obj" />
      </geometry>
    </collision>
  </link>
  <joint name="RARM_JOINT4" type="revolute">
    <parent link="RARM_LINK3" />
    <child link="RARM_LINK4" />
    <origin xyz="0 0 -0.25" />
    <axis xyz="0 0 1" />
    <limit lower="-1.60570291" upper="1.60570291" effort="20" velocity="4" />
  </joint>
  <link name="RARM_LINK4">
    <inertial>
      <origin xyz="0 0 0.034660886" />
      <mass value="0.7" />
      <inertia ixx="0.000693951" ixy="0" ixz="0" iyy="0.000663314" iyz="0" izz="0.000412872" />
    </inertial>
    <visual>
      <geometry>
        <mesh filename="meshes/RARM_LINK4.obj" />
      </geometry>
    </visual>
    <collision>
      <geometry>
        <mesh filename="meshes/RARM_LINK4.obj" />
      </geometry>
    </collision>
  </link>
  <joint name="RARM_JOINT5" type="revolute">
    <parent link="RARM_LINK4" />
    <child link="RARM_LINK5" />
    <origin xyz="0 0 0" />
    <axis xyz="0 1 0" />
    <limit lower="-1.60570291" upper="1.60570291" effort="20" velocity="4" />
  </joint>
  <link name="RARM_LINK5">
    <inertial>
      <origin xyz="-0.00735724 0 -0.075413523" />
      <mass value="1.05" />
      <inertia ixx="0.002241901" ixy="0" ixz="-0.000503871" iyy="0.002537208" iyz="0" izz="0.001169788" />
    </inertial>
    <visual>
      <geometry>
        <mesh filename="meshes/RARM_LINK5.obj" />
      </geometry>
    </visual>
    <collision>
      <geometry>
        <mesh filename="meshes/RARM_LINK5.obj" />
      </geometry>
    </collision>
    <visual>
      <geometry>
        <mesh filename="meshes/RARM_LINK5_1.obj" />
      </geometry>
    </visual>
    <collision>
      <geometry>
        <mesh filename="meshes/RARM_LINK5_1.obj" />
      </geometry>
    </collision>
  </link>
  <joint name="RARM_JOINT6" type="revolute">
    <parent link="RARM_LINK5" />
    <child link="RARM_LINK6" />
    <origin xyz="0.03 0 -0.1" />
    <axis xyz="0 -1 0" />
    <limit lower="-1" upper="1" effort="2" velocity="4" />
  </joint>
  <link name="RARM_LINK6">
    <inertial>
      <origin xyz="0.008221702 0 -0.046680328" />
      <mass value="0.25" />
      <inertia ixx="0.000282717" ixy="0" ixz="-8.477e-06" iyy="0.000228322" iyz="0" izz="6.6016e-05" />
    </inertial>
    <visual>
      <geometry>
        <mesh filename="meshes/RARM_LINK6.obj" />
      </geometry>
    </visual>
    <collision>
      <geometry>
        <mesh filename="meshes/RARM_LINK6.obj" />
      </geometry>
    </collision>
  </link>
  <joint name="LARM_JOINT0" type="revolute">
    <parent link="CHEST_LINK1" />
    <child link="LARM_LINK0" />
    <origin xyz="0.008 0.28 0.181" />
    <axis xyz="0 1 0" />
    <limit lower="-3.14159265" upper="1.04719755" effort="80" velocity="4" />
  </joint>
  <link name="LARM_LINK0">
    <inertial>
      <origin xyz="0 -0.011588438 0.013672374" />
      <mass value="1.2" />
      <inertia ixx="0.002964961" ixy="0" ixz="0" iyy="0.002503309" iyz="7.2874e-05" izz="0.003193119" />
    </inertial>
    <visual>
      <geometry>
        <mesh filename="meshes/LARM_LINK0.obj" />
      </geometry>
    </visual>
    <collision>
      <geometry>
        <mesh filename="meshes/LARM_LINK0.obj" />
      </geometry>
    </collision>
  </link>
  <joint name="LARM_JOINT1" type="revolute">
    <parent link="LARM_LINK0" />
    <child link="LARM_LINK1" />
    <origin xyz="0 0 0" />
    <axis xyz="1 0 0" />
    <limit lower="-0.174532925" upper="1.65806279" effort="80" velocity="4" />
  </joint>
  <link name="LARM_LINK1">
    <inertial>
      <origin xyz="0 0 0" />
      <mass value="0.5" />
      <inertia ixx="0.00032" ixy="0" ixz="0" iyy="0.00032" iyz="0" izz="0.00032" />
    </inertial>
  </link>
  <joint name="LARM_JOINT2" type="revolute">
    <parent link="LARM_LINK1" />
    <child link="LARM_LINK2" />
    <origin xyz="0 0 0" />
    <axis xyz="0 0 1" />
    <limit lower="-1.60570291" upper="1.60570291" effort="40" velocity="4" />
  </joint>
  <link name="LARM_LINK2">
    <inertial>
      <origin xyz="0 0 -0.138185358" />
      <mass value="1.7" />
      <inertia ixx="0.007834886" ixy="0" ixz="0" iyy="0.007955033" iyz="0" izz="0.002178844" />
    </inertial>
    <visual>
      <geometry>
        <mesh filename="meshes/LARM_LINK2.obj" />
      </geometry>
    </visual>
    <collision>
      <geometry>
        <mesh filename="meshes/LARM_LINK2.obj" />
      </geometry>
    </collision>
  </link>
  <joint name="LARM_JOINT3" type="revolute">
    <parent link="LARM_LINK2" />
    <child link="LARM_LINK3" />
    <origin xyz="0 0 -0.25" />
    <axis xyz="0 1 0" />
    <limit lower="-2.39110107" upper="0.034906585" effort="60" velocity="4" />
  </joint>
  <link name="LARM_LINK3">
    <inertial>
      <origin xyz="0 0 -0.074986034" />
      <mass value="1.3" />
      <inertia ixx="0.0037467" ixy="0" ixz="0" iyy="0.0037467" iyz="0" izz="0.001432023" />
    </inertial>
    <visual>
      <geometry>
        <mesh filename="meshes/LARM_LINK3.obj" />
      </geometry>
    </visual>
    <collision>
      <geometry>
        <mesh filename="meshes/LARM_LINK3.obj" />
      </geometry>
    </collision>
  </link>
  <joint name="LARM_JOINT4" type="revolute">
    <parent link="LARM_LINK3" />
    <child link="LARM_LINK4" />
    <origin xyz="0 0 -0.25" />
    <axis xyz="0 0 1" />
    <limit lower="-1.60570291" upper="1.60570291" effort="20" velocity="4" />
  </joint>
  <link name="LARM_LINK4">
    <inertial>
      <origin xyz="0 0 0.034660886" />
      <mass value="0.7" />
      <inertia ixx="0.000693951" ixy="0" ixz="0" iyy="0.000663314" iyz="0" izz="0.000412872" />
    </inertial>
    <visual>
      <geometry>
        <mesh filename="meshes/LARM_LINK4.obj" />
      </geometry>
    </visual>
    <collision>
      <geometry>
        <mesh filename="meshes/LARM_LINK4.obj" />
      </geometry>
    </collision>
  </link>
  <joint name="LARM_JOINT5" type="revolute">
    <parent link="LARM_LINK4" />
    <child link="LARM_LINK5" />
    <origin xyz="0 0 0" />
    <axis xyz="0 1 0" />
    <limit lower="-1.60570291" upper="1.60570291" effort="20" velocity="4" />
  </joint>
  <link name="LARM_LINK5">
    <inertial>
      <origin xyz="-0.00735724 0 -0.075413523" />
      <mass value="1.05" />
      <inertia ixx="0.002241901" ixy="0" ixz="-0.000503871" iyy="0.002537208" iyz="0" izz="0.001169788" />
    </inertial>
    <visual>
      <geometry>
        <mesh filename="meshes/LARM_LINK5.obj" />
      </geometry>
    </visual>
    <collision>
      <geometry>
        <mesh filename="meshes/LARM_LINK5.obj" />
      </geometry>
    </collision>
    <visual>
      <geometry>
        <mesh filename="meshes/LARM_LINK5_1.obj" />
      </geometry>
    </visual>
    <collision>
      <geometry>
        <mesh filename="meshes/LARM_LINK5_1.obj" />
      </geometry>
    </collision>
  </link>
  <joint name="LARM_JOINT6" type="revolute">
    <parent link="LARM_LINK5" />
    <child link="LARM_LINK6" />
    <origin xyz="0.03 0 -0.1" />
    <axis xyz="0 -1 0" />
    <limit lower="-1" upper="1" effort="2" velocity="4" />
  </joint>
  <link name="LARM_LINK6">
    <inertial>
      <origin xyz="0.008221702 0 -0.046680328" />
      <mass value="0.25" />
      <inertia ixx="0.000282717" ixy="0" ixz="-8.477e-06" iyy="0.000228322" iyz="0" izz="6.6016e-05" />
    </inertial>
    <visual>
      <geometry>
        <mesh filename="meshes/LARM_LINK6.obj" />
      </geometry>
    </visual>
    <collision>
      <geometry>
        <mesh filename="meshes/LARM_LINK6.obj" />
      </geometry>
    </collision>
  </link>
</robot>
