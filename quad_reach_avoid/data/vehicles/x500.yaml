# The Holybro X500 as PX4's Gazebo model has it (gz_x500), with a motion-capture estimate.
name: x500
mass: 2.0643                        # kg
inertia: [0.02389, 0.02389, 0.044]  # kg m^2, rotors included
radius: 0.39                        # m, to the rotors' tips
drag: 0.25                          # N/(m/s)

rotors:                             # in PX4's order
  positions: [[0.174, -0.174], [-0.174, 0.174], [0.174, 0.174], [-0.174, -0.174]]  # forward, left
  spins: [1, 1, -1, -1]
  moment_ratio: 0.016               # m
  min_thrust: 0.22                  # N each: the thrust curve's range, less 10% kept for the trim
  max_thrust: 7.69

px4:
  allocator_positions: [[0.13, 0.22], [-0.13, -0.20], [0.13, -0.22], [-0.13, 0.20]]  # CA_ROTORn_PX, _PY
  allocator_moments: [0.05, 0.05, -0.05, -0.05]  # CA_ROTORn_KM
  thrust_curve: [0.192343, 2.179888, 6.176349]   # 8.54858e-6 (150 + 850 s)^2

limits:
  velocity: {horizontal: 4, vertical: 3}  # m/s
initial_set: {position: 0.1, velocity: 0.1, attitude: 0.04, rate: 0.1}

# Pairs are [horizontal, vertical]. The motion and the drag are from a flight in position mode. The
# budget is at least 1.25 times the peaks of examples/x500_zigzag.yaml, by torque and by rates, in
# still air, and of the force in a short dash round pillars. The vertical steering, in which a stall
# shows first, has over twice its peak.
measured:
  drift: [0.055, 0.015]             # m/s
  force: [0.16, 0.25]               # m/s^2
  steering: [2.43, 0.9]             # m/s^3
  speed: [6.78, 1.92]               # m/s
  acceleration: [5.04, 2.01]        # m/s^2
  jerk: [9.35, 5.48]                # m/s^3
  drag: [0.12, 0.017]               # 1/s
  lag: 0.045                        # s
  thrust_lag: 0.04                  # s
  horizontal_gains: [96.8, 43.2, 12.2]
  vertical_gains: [86.1, 43.2, 12.2]

# Of what follows, the measured route takes only the errors of position and velocity. The rest is
# for scenarios that keep to the paper's law.
gains: {kp: 12, kv: 7, kr: 2, kw: 0.35}
uncertainty:                        # each holds in Gazebo, in still air, with a margin
  force: 0.5                        # N
  torque: 0.035                     # N m: the rotors' drag gives 0.0143 for each m/s of airspeed
  thrust: 0.01                      # what the trim leaves
  position: 0.03                    # m
  velocity: 0.065                   # m/s
  attitude: 0.01                    # rad
  rate: 0.02                        # rad/s
  period: 0.032                     # s: up to 0.024 is seen on a computer that never stalls
  latency: 0.024                    # s: likewise 0.016
  motor_lag: 0.025                  # s
  tilt: 0.08                        # rad: assumed of the attitude loop, and watched in flight
