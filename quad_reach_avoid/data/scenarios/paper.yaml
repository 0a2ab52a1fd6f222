# The task that Serry, Chang and Liu solve in arXiv 2405.20502, with their obstacles and gains:
# cross a 5 m cube from one low corner to the opposite high one.
vehicle: lee2010
world:
  bounds: {min: [0, 0, 0], max: [5, 5, 5]}
  obstacles:
    - {min: [4.5, 3.5, 0], max: [5, 4, 4.5]}
    - {min: [1.5, 0, 3], max: [2.5, 1, 5]}
    - {min: [0, 4, 0], max: [2, 5, 3]}
    - {min: [2, 3, 2], max: [4, 4, 5]}
    - {min: [3, 4, 0], max: [3.5, 5, 5]}
    - {min: [3.5, 0, 0.5], max: [4, 2.5, 3]}
    - {min: [2.5, 1, 1.5], max: [3, 1.5, 5]}
    - {min: [2.5, 2.5, 2], max: [3, 3, 5]}
    - {min: [1, 1, 0], max: [1.5, 1.5, 5]}
    - {min: [1, 2, 0], max: [2, 3, 2]}
start: {position: [0.5, 0.5, 1], velocity: [0, 0, 0], yaw: 0}
target: {min: [4, 4, 4], max: [5, 5, 5]}
limits:
  velocity: [2, 2, 2]  # m/s
  specific_force: [1, 1, 10]  # m/s^2, gravity included
  thrust: 85.1508  # N, twice the weight
initial_set: {psi_max: 0.005, alpha_psi: 0.4, v1_max: 0.4}
gains: {kp: 18.5058, kv: 5.6704, kr: 23.5537, kw: 1.4309, gamma1: 0.55, gamma2: 0.6047}
