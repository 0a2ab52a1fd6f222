# PX4's built-in simulated quadrotor (sihsim_quadx), with a motion-capture estimate.
# It is meant for the PX4 parameters in config/px4_sih.params.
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

limits:
  velocity: 8.0                     # m/s on each axis
  acceleration: 0.8                 # m/s^2
  jerk: 1.0
  snap: 3.0
initial_set: {position: 0.25, velocity: 0.25, attitude: 0.08, rate: 0.3}

# Pairs are [horizontal, vertical]. The motion is that of a flight in position mode. The budget is
# 40% above the peaks of a zigzag at that motion. It is wide, since SIH's IMU is very noisy.
measured:
  drift: [0.14, 0.15]               # m/s
  force: [1.37, 0.89]               # m/s^2
  steering: [1.5, 1.03]             # m/s^3
  speed: [2.33, 1.7]                # m/s
  acceleration: [1.97, 1.47]        # m/s^2
  jerk: [5, 4]                      # m/s^3
  drag: [1, 1]                      # 1/s
  lag: 0.06                         # s
  thrust_lag: 0.04                  # s

# Of what follows, the measured route takes only the errors of position and velocity. The rest is
# for scenarios that keep to the paper's law.
gains: {kp: 5, kv: 2.5, kr: 0.9, kw: 0.24}
uncertainty:                        # measured against SIH's ground truth; its IMU is very noisy
  force: 0.05                       # N
  torque: 0.02                      # N m
  thrust: 0.01                      # what the trim leaves
  position: 0.05                    # m
  velocity: 0.3                     # m/s
  attitude: 0.07                    # rad
  rate: 0.5                         # rad/s
  period: 0.032                     # s
  latency: 0.036                    # s
  motor_lag: 0.04                   # s
  tilt: 0.16                        # rad: assumed of the attitude loop, and watched in flight.
                                    # Drag causes 0.08 of it for each m/s, so keep the speed low
