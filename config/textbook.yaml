# The textbook laws, with every addition off. Only the URDF's effort limits remain, as a plain clip on each joint.
#   joint PD: u = M (kp (q* - q) + kv (v* - v)) + g
#   OSC:      u = J' L (kp (x* - x) + kv (xd* - xd)) + (I - J' L J inv(M)) u0 + g, with L = inv(J inv(M) J'),
#             whose singular values below 0.005 are dropped
# With no speed cap, the target reaches the law unsmoothed. Nothing brakes ahead of a limit, so this is for study, not for hardware.
/**:
  ros__parameters:
    compensate_coriolis: false
    compensate_friction: false
    max_joint_speed: 0.0
    brake_at_limits: false
    scale_effort: false
    soft_start: 0.0
    avoid_collisions: false

/**/osc_controller:
  ros__parameters:
    singularity: truncate
    singular_threshold: 0.005
    max_speed: 0.0
    max_angular_speed: 0.0
    detour: false
