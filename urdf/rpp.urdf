<?xml version="1.0"?>
<!-- Turns about z at a height of 1 m, slides out along y by 0.5 m + q1, and slides down by 0.2 m + q2. -->
<robot name="rpp">
  <material name="shell"><color rgba="0.92 0.93 0.95 1"/></material>
  <material name="graphite"><color rgba="0.17 0.19 0.23 1"/></material>
  <material name="teal"><color rgba="0.05 0.58 0.65 1"/></material>
  <material name="amber"><color rgba="0.96 0.62 0.12 1"/></material>

  <link name="base_link">
    <visual>
      <origin xyz="0 0 0.02"/>
      <geometry><cylinder radius="0.2" length="0.04"/></geometry>
      <material name="graphite"/>
    </visual>
    <visual>
      <origin xyz="0 0 0.47"/>
      <geometry><cylinder radius="0.07" length="0.9"/></geometry>
      <material name="shell"/>
    </visual>
    <collision>
      <origin xyz="0 0 0.02"/>
      <geometry><cylinder radius="0.2" length="0.04"/></geometry>
    </collision>
    <collision>
      <origin xyz="0 0 0.47"/>
      <geometry><cylinder radius="0.07" length="0.9"/></geometry>
    </collision>
  </link>

  <joint name="turn" type="revolute">
    <parent link="base_link"/>
    <child link="turret"/>
    <origin xyz="0 0 1"/>
    <axis xyz="0 0 1"/>
    <limit lower="-3.1" upper="3.1" effort="80" velocity="2.5"/>
  </joint>
  <link name="turret">
    <inertial>
      <origin xyz="0 0.05 0"/>
      <mass value="6"/>
      <inertia ixx="0.25" iyy="0.02" izz="0.25" ixy="0" ixz="0" iyz="0"/>
    </inertial>
    <visual>
      <origin xyz="0 0 0"/>
      <geometry><cylinder radius="0.1" length="0.17"/></geometry>
      <material name="graphite"/>
    </visual>
    <visual>
      <origin xyz="0 0 -0.06"/>
      <geometry><cylinder radius="0.103" length="0.03"/></geometry>
      <material name="teal"/>
    </visual>
    <visual>
      <origin xyz="0 0.065 0"/>
      <geometry><box size="0.1 0.75 0.1"/></geometry>
      <material name="shell"/>
    </visual>
    <collision>
      <origin xyz="0 0 0"/>
      <geometry><cylinder radius="0.1" length="0.17"/></geometry>
    </collision>
    <collision>
      <origin xyz="0 0 -0.06"/>
      <geometry><cylinder radius="0.103" length="0.03"/></geometry>
    </collision>
    <collision>
      <origin xyz="0 0.065 0"/>
      <geometry><box size="0.1 0.75 0.1"/></geometry>
    </collision>
  </link>

  <joint name="extend" type="prismatic">
    <parent link="turret"/>
    <child link="boom"/>
    <origin xyz="0 0.5 0"/>
    <axis xyz="0 1 0"/>
    <limit lower="-0.02" upper="0.6" effort="200" velocity="1"/>
  </joint>
  <link name="boom">
    <inertial>
      <origin xyz="0 -0.25 0"/>
      <mass value="2.5"/>
      <inertia ixx="0.12" iyy="0.003" izz="0.12" ixy="0" ixz="0" iyz="0"/>
    </inertial>
    <visual>
      <origin xyz="0 -0.36 0"/>
      <geometry><box size="0.06 0.72 0.06"/></geometry>
      <material name="graphite"/>
    </visual>
    <visual>
      <origin xyz="0 0 0"/>
      <geometry><cylinder radius="0.045" length="0.12"/></geometry>
      <material name="teal"/>
    </visual>
    <collision>
      <origin xyz="0 -0.36 0"/>
      <geometry><box size="0.06 0.72 0.06"/></geometry>
    </collision>
    <collision>
      <origin xyz="0 0 0"/>
      <geometry><cylinder radius="0.045" length="0.12"/></geometry>
    </collision>
  </link>

  <joint name="descend" type="prismatic">
    <parent link="boom"/>
    <child link="quill"/>
    <origin xyz="0 0 -0.2"/>
    <axis xyz="0 0 -1"/>
    <limit lower="-0.02" upper="0.6" effort="120" velocity="1"/>
  </joint>
  <link name="quill">
    <inertial>
      <origin xyz="0 0 0.35"/>
      <mass value="1"/>
      <inertia ixx="0.06" iyy="0.06" izz="0.0002" ixy="0" ixz="0" iyz="0"/>
    </inertial>
    <visual>
      <origin xyz="0 0 0.43"/>
      <geometry><cylinder radius="0.018" length="0.86"/></geometry>
      <material name="shell"/>
    </visual>
    <collision>
      <origin xyz="0 0 0.43"/>
      <geometry><cylinder radius="0.018" length="0.86"/></geometry>
    </collision>
  </link>

  <joint name="tool_mount" type="fixed">
    <parent link="quill"/>
    <child link="tool0"/>
    <origin xyz="0 0 0"/>
  </joint>
  <link name="tool0">
    <visual>
      <origin xyz="0 0 0"/>
      <geometry><sphere radius="0.03"/></geometry>
      <material name="amber"/>
    </visual>
    <collision>
      <origin xyz="0 0 0"/>
      <geometry><sphere radius="0.03"/></geometry>
    </collision>
  </link>
</robot>
