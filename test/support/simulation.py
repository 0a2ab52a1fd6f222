"""Vehicles, budgets and curves that the simulation's tests share."""

import numpy as np

from quad_reach_avoid.control.geometric import GeometricLaw
from quad_reach_avoid.geometry.box import Box
from quad_reach_avoid.model.gains import Gains
from quad_reach_avoid.model.scenario import Scenario, Start, Target, Uncertainty, World
from quad_reach_avoid.model.state import State
from quad_reach_avoid.model.trajectory import Trajectory
from quad_reach_avoid.model.vehicle import Rotors, Vehicle
from quad_reach_avoid.sim.vehicle import SimulatedVehicle

ARMS = 0.174 * np.array([[1, -1], [-1, 1], [1, 1], [-1, -1]])
QUAD = Vehicle(
    "quad",
    2.0643,
    np.diag([0.02389, 0.02389, 0.044]),
    rotors=Rotors(ARMS, [1, 1, -1, -1], 0.016, 0.192, 8.549),
)
QUAD_GAINS = Gains(12.0, 7.0, 2.0, 0.35)
BUDGET = Uncertainty(0.5, 0.02, 0.1, 0.01, 0.01, 0.03, 0.05, 0.01, 0.02, 0.01, 0.015, 0.025)
LEE = Vehicle("lee", 4.34, np.diag([0.082, 0.0845, 0.1377]))
LEE_GAINS = Gains(18.5058, 5.6704, 23.5537, 1.4309, 0.55, 0.6047)


def open_air(vehicle=QUAD, gains=QUAD_GAINS, uncertainty=BUDGET, **others):
    room = Box([-50] * 3, [50] * 3)
    others.setdefault("start", Start([0, 0, 0]))
    return Scenario(
        vehicle,
        World(room),
        targets=(Target(room),),
        gains=gains,
        uncertainty=uncertainty,
        **others,
    )


def there_and_back(leg=3.0, turn=0.5, size=1.0):
    """Two legs from rest to rest."""
    ease = np.repeat([0.0, 1.0], 5)
    out = size * ease[:, None] * [1.5, -1.0, 0.5]
    yaws = [turn * ease, turn * ease[::-1]]
    return Trajectory(np.array([0, leg, 2 * leg]), np.array([out, out[::-1]]), yaws)


def closed_loop(scenario, disturbances, period, seconds, seed=0, start=None, curve=None):
    """Yield the simulated vehicle, its estimate and the command, at each sample."""
    law, curve = GeometricLaw.of(scenario.vehicle, scenario.gains), curve or there_and_back()
    vehicle = SimulatedVehicle(scenario.vehicle, start or State((0, 0, 0)), disturbances, seed)
    for index in range(round(seconds / period)):
        estimate = vehicle.measure()
        wrench = law.wrench(estimate, curve.at(index * period))
        vehicle.command(wrench)
        yield vehicle, estimate, wrench
        vehicle.advance(period)
