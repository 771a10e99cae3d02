<?xml version="1.0"?>
<!-- A seven-joint arm of 15.5 kg with a spherical shoulder and wrist. It points straight up at zero. -->
<robot name="arm7">
  <material name="shell"><color rgba="0.92 0.93 0.95 1"/></material>
  <material name="graphite"><color rgba="0.17 0.19 0.23 1"/></material>
  <material name="teal"><color rgba="0.05 0.58 0.65 1"/></material>
  <material name="amber"><color rgba="0.96 0.62 0.12 1"/></material>

  <link name="base_link">
    <visual>
      <origin xyz="0 0 0.01"/>
      <geometry><cylinder radius="0.11" length="0.02"/></geometry>
      <material name="graphite"/>
    </visual>
    <visual>
      <origin xyz="0 0 0.085"/>
      <geometry><cylinder radius="0.072" length="0.13"/></geometry>
      <material name="shell"/>
    </visual>
    <collision>
      <origin xyz="0 0 0.01"/>
      <geometry><cylinder radius="0.11" length="0.02"/></geometry>
    </collision>
    <collision>
      <origin xyz="0 0 0.085"/>
      <geometry><cylinder radius="0.072" length="0.13"/></geometry>
    </collision>
  </link>

  <joint name="joint1" type="revolute">
    <parent link="base_link"/>
    <child link="link1"/>
    <origin xyz="0 0 0.15"/>
    <axis xyz="0 0 1"/>
    <limit lower="-2.96" upper="2.96" effort="120" velocity="2.2"/>
    <dynamics damping="0.1"/>
  </joint>
  <link name="link1">
    <inertial>
      <origin xyz="0 0 0.094"/>
      <mass value="3.6"/>
      <inertia ixx="0.0206" iyy="0.0206" izz="0.0094" ixy="0" ixz="0" iyz="0"/>
    </inertial>
    <visual>
      <origin xyz="0 0 0.004"/>
      <geometry><cylinder radius="0.07392" length="0.016"/></geometry>
      <material name="teal"/>
    </visual>
    <visual>
      <origin xyz="0 0 0.085"/>
      <geometry><cylinder radius="0.06402" length="0.17"/></geometry>
      <material name="shell"/>
    </visual>
    <collision>
      <origin xyz="0 0 0.004"/>
      <geometry><cylinder radius="0.07392" length="0.016"/></geometry>
    </collision>
    <collision>
      <origin xyz="0 0 0.085"/>
      <geometry><cylinder radius="0.06402" length="0.17"/></geometry>
    </collision>
  </link>

  <joint name="joint2" type="revolute">
    <parent link="link1"/>
    <child link="link2"/>
    <origin xyz="0 0 0.17"/>
    <axis xyz="0 1 0"/>
    <limit lower="-2.2" upper="2.2" effort="120" velocity="2.2"/>
    <dynamics damping="0.1"/>
  </joint>
  <link name="link2">
    <inertial>
      <origin xyz="0 0 0.07"/>
      <mass value="3.2"/>
      <inertia ixx="0.0209" iyy="0.0209" izz="0.0069" ixy="0" ixz="0" iyz="0"/>
    </inertial>
    <visual>
      <origin xyz="0 0 0" rpy="1.5708 0 0"/>
      <geometry><cylinder radius="0.072" length="0.15"/></geometry>
      <material name="graphite"/>
    </visual>
    <visual>
      <origin xyz="0 0 0" rpy="1.5708 0 0"/>
      <geometry><cylinder radius="0.048" length="0.159"/></geometry>
      <material name="teal"/>
    </visual>
    <visual>
      <origin xyz="0 0 0.1"/>
      <geometry><cylinder radius="0.06" length="0.2"/></geometry>
      <material name="shell"/>
    </visual>
    <collision>
      <origin xyz="0 0 0" rpy="1.5708 0 0"/>
      <geometry><cylinder radius="0.072" length="0.15"/></geometry>
    </collision>
    <collision>
      <origin xyz="0 0 0" rpy="1.5708 0 0"/>
      <geometry><cylinder radius="0.048" length="0.159"/></geometry>
    </collision>
    <collision>
      <origin xyz="0 0 0.1"/>
      <geometry><cylinder radius="0.06" length="0.2"/></geometry>
    </collision>
  </link>

  <joint name="joint3" type="revolute">
    <parent link="link2"/>
    <child link="link3"/>
    <origin xyz="0 0 0.2"/>
    <axis xyz="0 0 1"/>
    <limit lower="-2.96" upper="2.96" effort="80" velocity="2.4"/>
    <dynamics damping="0.08"/>
  </joint>
  <link name="link3">
    <inertial>
      <origin xyz="0 0 0.11"/>
      <mass value="2.6"/>
      <inertia ixx="0.0162" iyy="0.0162" izz="0.0049" ixy="0" ixz="0" iyz="0"/>
    </inertial>
    <visual>
      <origin xyz="0 0 0.004"/>
      <geometry><cylinder radius="0.06272" length="0.016"/></geometry>
      <material name="teal"/>
    </visual>
    <visual>
      <origin xyz="0 0 0.1"/>
      <geometry><cylinder radius="0.05432" length="0.2"/></geometry>
      <material name="shell"/>
    </visual>
    <collision>
      <origin xyz="0 0 0.004"/>
      <geometry><cylinder radius="0.06272" length="0.016"/></geometry>
    </collision>
    <collision>
      <origin xyz="0 0 0.1"/>
      <geometry><cylinder radius="0.05432" length="0.2"/></geometry>
    </collision>
  </link>

  <joint name="joint4" type="revolute">
    <parent link="link3"/>
    <child link="link4"/>
    <origin xyz="0 0 0.2"/>
    <axis xyz="0 1 0"/>
    <limit lower="-2.6" upper="2.6" effort="80" velocity="2.4"/>
    <dynamics damping="0.08"/>
  </joint>
  <link name="link4">
    <inertial>
      <origin xyz="0 0 0.066"/>
      <mass value="2.2"/>
      <inertia ixx="0.0121" iyy="0.0121" izz="0.0034" ixy="0" ixz="0" iyz="0"/>
    </inertial>
    <visual>
      <origin xyz="0 0 0" rpy="1.5708 0 0"/>
      <geometry><cylinder radius="0.0612" length="0.1275"/></geometry>
      <material name="graphite"/>
    </visual>
    <visual>
      <origin xyz="0 0 0" rpy="1.5708 0 0"/>
      <geometry><cylinder radius="0.0408" length="0.13515"/></geometry>
      <material name="teal"/>
    </visual>
    <visual>
      <origin xyz="0 0 0.095"/>
      <geometry><cylinder radius="0.051" length="0.19"/></geometry>
      <material name="shell"/>
    </visual>
    <collision>
      <origin xyz="0 0 0" rpy="1.5708 0 0"/>
      <geometry><cylinder radius="0.0612" length="0.1275"/></geometry>
    </collision>
    <collision>
      <origin xyz="0 0 0" rpy="1.5708 0 0"/>
      <geometry><cylinder radius="0.0408" length="0.13515"/></geometry>
    </collision>
    <collision>
      <origin xyz="0 0 0.095"/>
      <geometry><cylinder radius="0.051" length="0.19"/></geometry>
    </collision>
  </link>

  <joint name="joint5" type="revolute">
    <parent link="link4"/>
    <child link="link5"/>
    <origin xyz="0 0 0.19"/>
    <axis xyz="0 0 1"/>
    <limit lower="-2.96" upper="2.96" effort="25" velocity="3"/>
    <dynamics damping="0.03"/>
  </joint>
  <link name="link5">
    <inertial>
      <origin xyz="0 0 0.105"/>
      <mass value="1.7"/>
      <inertia ixx="0.0089" iyy="0.0089" izz="0.0023" ixy="0" ixz="0" iyz="0"/>
    </inertial>
    <visual>
      <origin xyz="0 0 0.004"/>
      <geometry><cylinder radius="0.05264" length="0.016"/></geometry>
      <material name="teal"/>
    </visual>
    <visual>
      <origin xyz="0 0 0.095"/>
      <geometry><cylinder radius="0.04559" length="0.19"/></geometry>
      <material name="shell"/>
    </visual>
    <collision>
      <origin xyz="0 0 0.004"/>
      <geometry><cylinder radius="0.05264" length="0.016"/></geometry>
    </collision>
    <collision>
      <origin xyz="0 0 0.095"/>
      <geometry><cylinder radius="0.04559" length="0.19"/></geometry>
    </collision>
  </link>

  <joint name="joint6" type="revolute">
    <parent link="link5"/>
    <child link="link6"/>
    <origin xyz="0 0 0.19"/>
    <axis xyz="0 1 0"/>
    <limit lower="-2.2" upper="2.2" effort="25" velocity="3"/>
    <dynamics damping="0.03"/>
  </joint>
  <link name="link6">
    <inertial>
      <origin xyz="0 0 0.032"/>
      <mass value="1.3"/>
      <inertia ixx="0.0025" iyy="0.0025" izz="0.0014" ixy="0" ixz="0" iyz="0"/>
    </inertial>
    <visual>
      <origin xyz="0 0 0" rpy="1.5708 0 0"/>
      <geometry><cylinder radius="0.0516" length="0.1075"/></geometry>
      <material name="graphite"/>
    </visual>
    <visual>
      <origin xyz="0 0 0" rpy="1.5708 0 0"/>
      <geometry><cylinder radius="0.0344" length="0.11395"/></geometry>
      <material name="teal"/>
    </visual>
    <visual>
      <origin xyz="0 0 0.045"/>
      <geometry><cylinder radius="0.043" length="0.09"/></geometry>
      <material name="shell"/>
    </visual>
    <collision>
      <origin xyz="0 0 0" rpy="1.5708 0 0"/>
      <geometry><cylinder radius="0.0516" length="0.1075"/></geometry>
    </collision>
    <collision>
      <origin xyz="0 0 0" rpy="1.5708 0 0"/>
      <geometry><cylinder radius="0.0344" length="0.11395"/></geometry>
    </collision>
    <collision>
      <origin xyz="0 0 0.045"/>
      <geometry><cylinder radius="0.043" length="0.09"/></geometry>
    </collision>
  </link>

  <joint name="joint7" type="revolute">
    <parent link="link6"/>
    <child link="link7"/>
    <origin xyz="0 0 0.09"/>
    <axis xyz="0 0 1"/>
    <limit lower="-3.05" upper="3.05" effort="15" velocity="3.2"/>
    <dynamics damping="0.01"/>
  </joint>
  <link name="link7">
    <inertial>
      <origin xyz="0 0 0.04"/>
      <mass value="0.9"/>
      <inertia ixx="0.001" iyy="0.001" izz="0.0012" ixy="0" ixz="0" iyz="0"/>
    </inertial>
    <visual>
      <origin xyz="0 0 0.004"/>
      <geometry><cylinder radius="0.0448" length="0.016"/></geometry>
      <material name="teal"/>
    </visual>
    <visual>
      <origin xyz="0 0 0.025"/>
      <geometry><cylinder radius="0.0388" length="0.05"/></geometry>
      <material name="shell"/>
    </visual>
    <visual>
      <origin xyz="0 0 0.06"/>
      <geometry><box size="0.04 0.11 0.025"/></geometry>
      <material name="graphite"/>
    </visual>
    <visual>
      <origin xyz="0 0.035 0.1"/>
      <geometry><box size="0.02 0.012 0.06"/></geometry>
      <material name="graphite"/>
    </visual>
    <visual>
      <origin xyz="0 -0.035 0.1"/>
      <geometry><box size="0.02 0.012 0.06"/></geometry>
      <material name="graphite"/>
    </visual>
    <collision>
      <origin xyz="0 0 0.004"/>
      <geometry><cylinder radius="0.0448" length="0.016"/></geometry>
    </collision>
    <collision>
      <origin xyz="0 0 0.025"/>
      <geometry><cylinder radius="0.0388" length="0.05"/></geometry>
    </collision>
    <collision>
      <origin xyz="0 0 0.06"/>
      <geometry><box size="0.04 0.11 0.025"/></geometry>
    </collision>
    <collision>
      <origin xyz="0 0.035 0.1"/>
      <geometry><box size="0.02 0.012 0.06"/></geometry>
    </collision>
    <collision>
      <origin xyz="0 -0.035 0.1"/>
      <geometry><box size="0.02 0.012 0.06"/></geometry>
    </collision>
  </link>

  <joint name="tool_mount" type="fixed">
    <parent link="link7"/>
    <child link="tool0"/>
    <origin xyz="0 0 0.12"/>
  </joint>
  <link name="tool0">
    <visual>
      <origin xyz="0 0 0"/>
      <geometry><sphere radius="0.008"/></geometry>
      <material name="amber"/>
    </visual>
  </link>
</robot>
