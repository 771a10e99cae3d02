# The defaults. Written by scripts/write_reference.py.
/**/arm_simulator:
  ros__parameters:
    # States in a second of simulated time. [Hz]
    rate: 1000.0
    # Simulated seconds in a real one.
    real_time_factor: 1.0
    # Step when, and only when, a command has the stamp of the latest state.
    lockstep: false
    # Publish /clock. auto follows use_sim_time. Read at start.
    publish_clock: auto
    # Set false to act as a driver that gives no velocities. Read at start.
    publish_velocity: true
    # How long an external_wrench lasts when no other follows. [s]
    push_time: 0.1
    # What it takes from joint_commands. With the last two, each joint is a stiff servo. One of: effort, position,
    # velocity. Read at start.
    forward_interface: effort
    # Start positions in chain order. auto is zero, within limits; the demo also moves it out of any collision. Read
    # at start. [rad or m]
    initial_positions: auto
    # With no command for this long, and before the first, brakes hold the arm. 0 is never. [s]
    command_timeout: 0.1
    # A point mass that the tip carries. [kg]
    payload_mass: 0.0
    # Where it is, in the tip's frame. [m]
    payload_centre: [0.0, 0.0, 0.0]
    # Each body is this much heavier or lighter than the URDF's, at random. [share]
    mass_error: 0.0
    # Standard deviation of the measured positions. [rad or m]
    position_noise: 0.0
    # The same, for velocities. [rad/s or m/s]
    velocity_noise: 0.0
    # Time from a command to the motor. [s]
    delay: 0.0
    # The torque, or a servo, is a first-order lag of the command. 0 is none. [s]
    actuator_time_constant: 0.0
    # Seed of the mass error and the noise. Read at start.
    seed: 0
    # How much more than its Coulomb friction a joint at rest holds. [share]
    stiction: 0.0
    # Measured positions are whole multiples of this. 0 is none. [rad or m]
    encoder_step: 0.0
    # A plane for the tip to touch: a point on it, then its outward normal. auto is none. [m]
    plane: auto
    # Coulomb's coefficient between the tip and the plane.
    plane_friction: 0.3
    # Each rotor's inertia times its gear ratio squared. auto is none. [kg·m² or kg]
    armature: auto
    # Viscous friction. auto is the URDF's. [N·m·s or N·s/m]
    joint_damping: auto
    # Coulomb friction. auto is the URDF's. [N·m or N]
    joint_friction: auto
    # SCHED_FIFO priority of the loop and its DDS threads. 0 is none. Read at start.
    realtime_priority: 0
    # The cores that they may run on. auto is all. Read at start.
    cpu_affinity: auto
    # Use rclpy's executor, which is several times as slow. Read at start.
    stock_executor: false
