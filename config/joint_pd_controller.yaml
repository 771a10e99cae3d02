# The defaults. Written by scripts/write_reference.py.
/**/joint_pd_controller:
  ros__parameters:
    # Stiffness. Raise it to settle sooner; lower it if the arm buzzes. [1/s²]
    kp: 100.0
    # Damping. auto is 2√kp, which is critical, but never 0. [1/s]
    kv: auto
    # Add c(q, q̇). With a poor model it can add energy.
    compensate_coriolis: true
    # Each rotor's inertia times its gear ratio squared. auto is none. [kg·m² or kg]
    armature: auto
    # Viscous friction. auto is the URDF's. [N·m·s or N·s/m]
    joint_damping: auto
    # Coulomb friction. auto is the URDF's. [N·m or N]
    joint_friction: auto
    # Keep the arm out of itself and obstacles. auto is on if the URDF's collision shapes can be read.
    avoid_collisions: auto
    # The gap that the links' spheres keep. [m]
    collision_margin: 0.01
    # The z, in the root frame, that the arm stays above. auto is none. [m]
    collision_floor: auto
    # Each as 'table: box 1 2 0.05 at 0.6 0 -0.025'. Others come on the topic obstacles.
    fixed_obstacles: auto
    # Each a link and an obstacle or another link that it may touch, as 'hand table'. * is any.
    allowed_contacts: auto
    # Speed of a move. 80% of the URDF's limit applies where that is lower. 0 lifts both, and the smoothing. [rad/s
    # or m/s]
    max_joint_speed: 2.5
    # Slow each joint ahead of the URDF's position and speed limits.
    brake_at_limits: true
    # How far short of a position limit a joint stops. [share of range]
    limit_margin: 0.001
    # At an effort limit, hold gravity and scale the rest to keep its direction. If false, clip each joint.
    scale_effort: true
    # Fastest change of the command; a low one slows and softens the arm. 0 is none. [N·m/s or N/s]
    max_torque_rate: 0.0
    # Time to fade the law back in when states resume. [s]
    soft_start: 0.3
    # Set false if the hardware holds its own weight: g is left out.
    compensate_gravity: true
    # Feed forward the URDF's damping and friction.
    compensate_friction: true
    # A point mass that the tip carries. [kg]
    payload_mass: 0.0
    # Where it is, in the tip's frame. [m]
    payload_centre: [0.0, 0.0, 0.0]
    # Disturbance observer. About 10 removes steady error, but the arm then resists a push. 0 is off. [1/s]
    observer_bandwidth: 0.0
    # The most torque that the observer may add. [share of effort limit]
    observer_limit: 0.5
    # The motors' first-order lag, which is then compensated. 0 is none. [s]
    actuator_time_constant: 0.0
    # Weigh what the tip carries, beyond payload_mass, and carry it.
    estimate_payload: false
    # Follow a stream of targets without lag. Set false if each target is made from the arm's own position.
    predict_streams: true
    # If false, send nothing until the ~/enable service is called. Read at start.
    start_enabled: true
    # Also send each command here, for ros2_control's forward command controller. Read at start.
    forward_topic: ''
    # That controller's joints. auto is chain order. Read at start.
    forward_joints: auto
    # Rate of current_pose and estimated_wrench. Read at start. [Hz]
    pose_rate: 50.0
    # What the driver takes. With the last two, the controller drives a model of the arm, and the servos follow it.
    # One of: effort, position, velocity. Read at start.
    forward_interface: effort
    # The ros2_control controller that takes the arm when this node lets go, hangs or dies. Read at start.
    fallback_controller: ''
    # Smoothing of velocities that are estimated because a state has none. [s]
    velocity_filter: 0.003
    # SCHED_FIFO priority of the loop and its DDS threads. 0 is none. Read at start.
    realtime_priority: 0
    # The cores that they may run on. auto is all. Read at start.
    cpu_affinity: auto
    # Use rclpy's executor, which is several times as slow. Read at start.
    stock_executor: false
