# A floor, and a pillar between two targets. Drag the pillar in the browser:
#   scripts/run reach --view --controller ilqr --params config/obstacle.yaml
/**:
  ros__parameters:
    collision_floor: 0.0
    fixed_obstacles: ['pillar: cylinder 0.06 0.6 at 0.6 0 0.3']
/**/arm_simulator:
  ros__parameters:
    initial_positions: [-0.7, 0.5, 0.0, 1.3, 0.0, 0.9, 0.0]
/**/target_sequence:
  ros__parameters:
    targets: [0.5, -0.4, 0.3, 0.5, 0.4, 0.3, 0.4, -0.35, 0.15, 0.35, 0.0, 0.8]
