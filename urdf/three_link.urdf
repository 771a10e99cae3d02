<?xml version="1.0"?>
<!-- Three uniform rods in the vertical xz plane: one joint more than a point in that plane needs. -->
<robot name="three_link">
  <material name="shell"><color rgba="0.92 0.93 0.95 1"/></material>
  <material name="graphite"><color rgba="0.17 0.19 0.23 1"/></material>
  <material name="teal"><color rgba="0.05 0.58 0.65 1"/></material>
  <material name="amber"><color rgba="0.96 0.62 0.12 1"/></material>

  <link name="base_link">
    <visual>
      <origin xyz="0 0.066 0" rpy="1.5708 0 0"/>
      <geometry><cylinder radius="0.078" length="0.024"/></geometry>
      <material name="graphite"/>
    </visual>
    <visual>
      <origin xyz="0 0.066 -0.105"/>
      <geometry><box size="0.09 0.024 0.21"/></geometry>
      <material name="graphite"/>
    </visual>
    <visual>
      <origin xyz="0 0.03 -0.21"/>
      <geometry><box size="0.24 0.18 0.021"/></geometry>
      <material name="graphite"/>
    </visual>
  </link>

  <joint name="shoulder" type="continuous">
    <parent link="base_link"/>
    <child link="upper_arm"/>
    <origin xyz="0 0 0"/>
    <axis xyz="0 -1 0"/>
    <limit effort="70" velocity="6"/>
  </joint>
  <link name="upper_arm">
    <inertial>
      <origin xyz="0.3 0 0"/>
      <mass value="2"/>
      <inertia ixx="0.0009" iyy="0.06" izz="0.06" ixy="0" ixz="0" iyz="0"/>
    </inertial>
    <visual>
      <origin xyz="0 0 0" rpy="1.5708 0 0"/>
      <geometry><cylinder radius="0.051" length="0.09"/></geometry>
      <material name="graphite"/>
    </visual>
    <visual>
      <origin xyz="0 0 0" rpy="1.5708 0 0"/>
      <geometry><cylinder radius="0.036" length="0.099"/></geometry>
      <material name="teal"/>
    </visual>
    <visual>
      <origin xyz="0.3 0 0" rpy="0 1.5708 0"/>
      <geometry><cylinder radius="0.03" length="0.6"/></geometry>
      <material name="shell"/>
    </visual>
    <collision>
      <origin xyz="0 0 0" rpy="1.5708 0 0"/>
      <geometry><cylinder radius="0.051" length="0.09"/></geometry>
    </collision>
    <collision>
      <origin xyz="0 0 0" rpy="1.5708 0 0"/>
      <geometry><cylinder radius="0.036" length="0.099"/></geometry>
    </collision>
    <collision>
      <origin xyz="0.3 0 0" rpy="0 1.5708 0"/>
      <geometry><cylinder radius="0.03" length="0.6"/></geometry>
    </collision>
  </link>

  <joint name="elbow" type="continuous">
    <parent link="upper_arm"/>
    <child link="forearm"/>
    <origin xyz="0.6 0 0"/>
    <axis xyz="0 -1 0"/>
    <limit effort="35" velocity="6"/>
  </joint>
  <link name="forearm">
    <inertial>
      <origin xyz="0.24 0 0"/>
      <mass value="1.5"/>
      <inertia ixx="0.000454" iyy="0.0288" izz="0.0288" ixy="0" ixz="0" iyz="0"/>
    </inertial>
    <visual>
      <origin xyz="0 0 0" rpy="1.5708 0 0"/>
      <geometry><cylinder radius="0.04182" length="0.0738"/></geometry>
      <material name="graphite"/>
    </visual>
    <visual>
      <origin xyz="0 0 0" rpy="1.5708 0 0"/>
      <geometry><cylinder radius="0.02952" length="0.08118"/></geometry>
      <material name="teal"/>
    </visual>
    <visual>
      <origin xyz="0.24 0 0" rpy="0 1.5708 0"/>
      <geometry><cylinder radius="0.0246" length="0.48"/></geometry>
      <material name="shell"/>
    </visual>
    <collision>
      <origin xyz="0 0 0" rpy="1.5708 0 0"/>
      <geometry><cylinder radius="0.04182" length="0.0738"/></geometry>
    </collision>
    <collision>
      <origin xyz="0 0 0" rpy="1.5708 0 0"/>
      <geometry><cylinder radius="0.02952" length="0.08118"/></geometry>
    </collision>
    <collision>
      <origin xyz="0.24 0 0" rpy="0 1.5708 0"/>
      <geometry><cylinder radius="0.0246" length="0.48"/></geometry>
    </collision>
  </link>

  <joint name="wrist" type="continuous">
    <parent link="forearm"/>
    <child link="hand"/>
    <origin xyz="0.48 0 0"/>
    <axis xyz="0 -1 0"/>
    <limit effort="10" velocity="6"/>
  </joint>
  <link name="hand">
    <inertial>
      <origin xyz="0.15 0 0"/>
      <mass value="0.6"/>
      <inertia ixx="0.000111" iyy="0.0045" izz="0.0045" ixy="0" ixz="0" iyz="0"/>
    </inertial>
    <visual>
      <origin xyz="0 0 0" rpy="1.5708 0 0"/>
      <geometry><cylinder radius="0.03264" length="0.0576"/></geometry>
      <material name="graphite"/>
    </visual>
    <visual>
      <origin xyz="0 0 0" rpy="1.5708 0 0"/>
      <geometry><cylinder radius="0.02304" length="0.06336"/></geometry>
      <material name="teal"/>
    </visual>
    <visual>
      <origin xyz="0.15 0 0" rpy="0 1.5708 0"/>
      <geometry><cylinder radius="0.0192" length="0.3"/></geometry>
      <material name="shell"/>
    </visual>
    <collision>
      <origin xyz="0 0 0" rpy="1.5708 0 0"/>
      <geometry><cylinder radius="0.03264" length="0.0576"/></geometry>
    </collision>
    <collision>
      <origin xyz="0 0 0" rpy="1.5708 0 0"/>
      <geometry><cylinder radius="0.02304" length="0.06336"/></geometry>
    </collision>
    <collision>
      <origin xyz="0.15 0 0" rpy="0 1.5708 0"/>
      <geometry><cylinder radius="0.0192" length="0.3"/></geometry>
    </collision>
  </link>

  <joint name="tool_mount" type="fixed">
    <parent link="hand"/>
    <child link="tool0"/>
    <origin xyz="0.3 0 0"/>
  </joint>
  <link name="tool0">
    <visual>
      <origin xyz="0 0 0"/>
      <geometry><sphere radius="0.0259"/></geometry>
      <material name="amber"/>
    </visual>
    <collision>
      <origin xyz="0 0 0"/>
      <geometry><sphere radius="0.0259"/></geometry>
    </collision>
  </link>
</robot>
