# The quadrotor of Lee, Leok and McClamroch (2010), as flown in arXiv 2405.20502:
# a point, with no rotor limits and no lag.
name: lee2010
mass: 4.34  # kg
inertia: [0.0820, 0.0845, 0.1377]  # kg m^2, about forward, left and up
radius: 0  # m
