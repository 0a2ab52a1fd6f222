"""A long straight flight, for benchmarks that need a vehicle under way."""

from dataclasses import replace

import numpy as np

from quad_reach_avoid import Plan, Scenario, plan
from quad_reach_avoid.geometry.box import Box
from quad_reach_avoid.model.scenario import Target, World

_ROOM = 10.0  # m


def long_plan(scenario: Scenario, seconds: float) -> Plan:
    """Return a flight of the scenario's vehicle along x, that lasts at least this long."""
    start = scenario.start.position
    end = np.add(start, (seconds * scenario.limits.velocity[0] + _ROOM, 0, 0))
    world, target = World(Box(start, end).grown(2 * _ROOM)), Target(Box.around(end).grown(_ROOM))
    return plan(replace(scenario, world=world, targets=(target,)))
