vehicle:
  name: sample
  mass: 1.5
  inertia: [0.02, 0.02, 0.04]
  radius: 0.3
  px4_response: {hover_thrust: 0.5, thrust_exponent: 0.6, torque_scale: [2, 2, 0.4]}
  uncertainty: {position: 0.03, velocity: 0.05}
  measured:
    drift: [0.04, 0.01]
    force: [0.15, 0.25]
    steering: [1.2, 0.6]
    speed: [6, 2]
    acceleration: [5, 1.5]
    jerk: 8
    drag: [0.12, 0.1]
    lag: 0.05
    thrust_lag: 0.025
    horizontal_gains: [70, 48, 11.5]
    vertical_gains: [60, 40, 11]
    commands: [rates]
world:
  bounds: {min: [-2, -2, 0], max: [4, 2, 4]}
start: {position: [0, 0, 2]}
target: {min: [1, -1, 1], max: [3, 1, 3]}
