<?xml version="1.0"?>
<!-- Two uniform rods of 1 m and 1 kg in the vertical xz plane. Angles are measured up from the horizontal. -->
<robot name="two_link">
  <material name="shell"><color rgba="0.92 0.93 0.95 1"/></material>
  <material name="graphite"><color rgba="0.17 0.19 0.23 1"/></material>
  <material name="teal"><color rgba="0.05 0.58 0.65 1"/></material>
  <material name="amber"><color rgba="0.96 0.62 0.12 1"/></material>

  <link name="base_link">
    <visual>
      <origin xyz="0 0.088 0" rpy="1.5708 0 0"/>
      <geometry><cylinder radius="0.104" length="0.032"/></geometry>
      <material name="graphite"/>
    </visual>
    <visual>
      <origin xyz="0 0.088 -0.14"/>
      <geometry><box size="0.12 0.032 0.28"/></geometry>
      <material name="graphite"/>
    </visual>
    <visual>
      <origin xyz="0 0.04 -0.28"/>
      <geometry><box size="0.32 0.24 0.028"/></geometry>
      <material name="graphite"/>
    </visual>
  </link>

  <joint name="shoulder" type="continuous">
    <parent link="base_link"/>
    <child link="upper_arm"/>
    <origin xyz="0 0 0"/>
    <axis xyz="0 -1 0"/>
    <limit effort="60" velocity="6"/>
  </joint>
  <link name="upper_arm">
    <inertial>
      <origin xyz="0.5 0 0"/>
      <mass value="1"/>
      <inertia ixx="0.0008" iyy="0.0833333333333" izz="0.0833333333333" ixy="0" ixz="0" iyz="0"/>
    </inertial>
    <visual>
      <origin xyz="0 0 0" rpy="1.5708 0 0"/>
      <geometry><cylinder radius="0.068" length="0.12"/></geometry>
      <material name="graphite"/>
    </visual>
    <visual>
      <origin xyz="0 0 0" rpy="1.5708 0 0"/>
      <geometry><cylinder radius="0.048" length="0.132"/></geometry>
      <material name="teal"/>
    </visual>
    <visual>
      <origin xyz="0.5 0 0" rpy="0 1.5708 0"/>
      <geometry><cylinder radius="0.04" length="1"/></geometry>
      <material name="shell"/>
    </visual>
    <collision>
      <origin xyz="0 0 0" rpy="1.5708 0 0"/>
      <geometry><cylinder radius="0.068" length="0.12"/></geometry>
    </collision>
    <collision>
      <origin xyz="0 0 0" rpy="1.5708 0 0"/>
      <geometry><cylinder radius="0.048" length="0.132"/></geometry>
    </collision>
    <collision>
      <origin xyz="0.5 0 0" rpy="0 1.5708 0"/>
      <geometry><cylinder radius="0.04" length="1"/></geometry>
    </collision>
  </link>

  <joint name="elbow" type="continuous">
    <parent link="upper_arm"/>
    <child link="forearm"/>
    <origin xyz="1 0 0"/>
    <axis xyz="0 -1 0"/>
    <limit effort="30" velocity="6"/>
  </joint>
  <link name="forearm">
    <inertial>
      <origin xyz="0.5 0 0"/>
      <mass value="1"/>
      <inertia ixx="0.000538" iyy="0.0833333333333" izz="0.0833333333333" ixy="0" ixz="0" iyz="0"/>
    </inertial>
    <visual>
      <origin xyz="0 0 0" rpy="1.5708 0 0"/>
      <geometry><cylinder radius="0.05576" length="0.0984"/></geometry>
      <material name="graphite"/>
    </visual>
    <visual>
      <origin xyz="0 0 0" rpy="1.5708 0 0"/>
      <geometry><cylinder radius="0.03936" length="0.10824"/></geometry>
      <material name="teal"/>
    </visual>
    <visual>
      <origin xyz="0.5 0 0" rpy="0 1.5708 0"/>
      <geometry><cylinder radius="0.0328" length="1"/></geometry>
      <material name="shell"/>
    </visual>
    <collision>
      <origin xyz="0 0 0" rpy="1.5708 0 0"/>
      <geometry><cylinder radius="0.05576" length="0.0984"/></geometry>
    </collision>
    <collision>
      <origin xyz="0 0 0" rpy="1.5708 0 0"/>
      <geometry><cylinder radius="0.03936" length="0.10824"/></geometry>
    </collision>
    <collision>
      <origin xyz="0.5 0 0" rpy="0 1.5708 0"/>
      <geometry><cylinder radius="0.0328" length="1"/></geometry>
    </collision>
  </link>

  <joint name="tool_mount" type="fixed">
    <parent link="forearm"/>
    <child link="tool0"/>
    <origin xyz="1 0 0"/>
  </joint>
  <link name="tool0">
    <visual>
      <origin xyz="0 0 0"/>
      <geometry><sphere radius="0.0443"/></geometry>
      <material name="amber"/>
    </visual>
    <collision>
      <origin xyz="0 0 0"/>
      <geometry><sphere radius="0.0443"/></geometry>
    </collision>
  </link>
</robot>
