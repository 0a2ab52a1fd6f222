# The curve on which the x500's budget is measured: each limit of its motion, on many headings.
# The wide budget keeps the monitor from ending the flight. Read the residuals in result.json.
vehicle: x500
world: {bounds: {min: [-30, -30, 0], max: [30, 30, 12]}}
start: {position: [0, 0, 3]}
targets:
  - {min: [17, -1, 2], max: [19, 1, 4]}
  - {min: [-4, 13, 6], max: [-2, 15, 8]}
  - {min: [-4, -9, 2], max: [-2, -7, 4]}
  - {min: [3, -2, 5], max: [5, 0, 7], dwell: 0.3}
  - {min: [-1, -2, 2], max: [1, 0, 4], dwell: 0.3}
  - {min: [-15, -15, 3], max: [-13, -13, 5]}
limits: {velocity: 12}
uncertainty: {position: 0.03, velocity: 0.2}
measured: {drift: [0.15, 0.03], force: [0.4, 0.6], steering: [4, 2.5]}
