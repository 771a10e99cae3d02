# Makes the simulated arm7 a geared arm, which the controllers know nothing of. The figures are made up, but are of the
# size that is published for arms of this weight with strain wave gears.
/**/arm_simulator:
  ros__parameters:
    initial_positions: [0.0, 0.5, 0.0, 1.3, 0.0, 0.9, 0.0]
    armature: [0.6, 0.6, 0.35, 0.35, 0.12, 0.12, 0.08]
    joint_friction: [3.0, 3.0, 1.8, 1.8, 0.7, 0.7, 0.45]
    joint_damping: [4.0, 4.0, 2.2, 2.2, 0.8, 0.8, 0.5]
    stiction: 0.2
    mass_error: 0.02
    encoder_step: 4.8e-5  # 17 bits
    velocity_noise: 0.002
    delay: 0.002
