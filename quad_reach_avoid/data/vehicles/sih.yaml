# PX4's built-in simulated quadrotor (sihsim_quadx), with a motion-capture estimate.
name: sih
mass: 1.0                           # kg
inertia: [0.025, 0.025, 0.03]       # kg m^2
radius: 0.3                         # m
drag: 1.0                           # N/(m/s)

rotors:                             # in PX4's order
  positions: [[0.2, -0.2], [-0.2, 0.2], [0.2, 0.2], [-0.2, -0.2]]  # forward, left
  spins: [1, 1, -1, -1]
  moment_ratio: 0.02                # m
  max_thrust: 4.75                  # N each: the thrust curve's range, less 5% kept for the trim

px4:
  allocator_positions: [[1, 1], [-1, -1], [1, -1], [-1, 1]]  # CA_ROTORn_PX, _PY
  allocator_moments: [0.05, 0.05, -0.05, -0.05]              # CA_ROTORn_KM
  thrust_curve: [0, 5, 0]

gains: {kp: 3, kv: 2, kr: 0.8, kw: 0.3}
limits: {velocity: 1.5}
initial_set: {position: 0.1, velocity: 0.1, attitude: 0.04, rate: 0.15}

uncertainty:
  force: 0.05      # N
  torque: 0.005    # N m
  position: 0.05   # m
  velocity: 0.1    # m/s
  attitude: 0.02   # rad
  rate: 0.05       # rad/s
  period: 0.016    # s
  latency: 0.016   # s
  motor_lag: 0.05  # s
