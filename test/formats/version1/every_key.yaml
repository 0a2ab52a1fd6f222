# A scenario of the first release, with a key of every kind.
vehicle:
  name: fixture
  mass: 1.5
  inertia: [[0.02, 0, 0.001], [0, 0.025, 0], [0.001, 0, 0.04]]
  radius: 0.3
  drag: 0.1
  rotors:
    positions: [[0.2, -0.2], [-0.2, 0.2], [0.2, 0.2], [-0.2, -0.2]]
    spins: [1, 1, -1, -1]
    moment_ratio: 0.02
    min_thrust: 0.1
    max_thrust: 8
  px4:
    allocator_positions: [[1, 1], [-1, -1], [1, -1], [-1, 1]]
    allocator_moments: [0.05, 0.05, -0.05, -0.05]
    thrust_curve: [0, 2, 6.5]
    thrust_model_factor: 0.3
  gains: {kp: 6, kv: 4, kr: 2, kw: 0.4}
  limits: {velocity: 3, thrust: 25}
  initial_set: {position: 0.2, velocity: 0.1}
  uncertainty: {force: 0.5, torque: 0.01, mass: 0.02, thrust: 0.03}
world:
  map: blocks.txt
  resolution: 0.2
  obstacles:
    - {min: [4, 4, 0], max: [4.5, 4.5, 2]}
start: {position: [1, 1, 1], velocity: [0.1, 0, 0], yaw: 0.5}
targets:
  - {min: [6, 1, 1], max: [7, 2, 2], dwell: 1.5}
  - {min: [6, 6, 1], max: [7, 7, 2], yaw: -1}
limits:
  specific_force: [3, 3, 13]
  acceleration: 2
  jerk: [4, 4, null]
  snap: 20
  yaw_rate: 0.5
  yaw_acceleration: 1
initial_set: {attitude: 0.02, rate: 0.05}
gains: {kp: 7, gamma1: 0.4, gamma2: 0.6}
uncertainty:
  position: 0.01
  velocity: 0.02
  attitude: 0.003
  rate: 0.004
  period: 5e-3
  latency: 0.006
  motor_lag: 0.02
  tilt: 0.1
