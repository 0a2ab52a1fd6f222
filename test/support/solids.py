"""Solids whose bounding boxes mislead, and worlds that hold them."""

import math
from dataclasses import replace

import numpy as np
from scipy.spatial.transform import Rotation

from quad_reach_avoid.geometry.solids import Solids


def turn(axes, degrees):
    """Return the quaternion (w, x, y, z) of Euler angles."""
    return np.roll(Rotation.from_euler(axes, degrees, degrees=True).as_quat(), 1)


def slanted_wall(beside, gap, degrees=45, length=40, height=40):
    """A wall 0.2 m thick, on a heading, with its face `gap` to the left of a point."""
    left = np.array([-math.sin(math.radians(degrees)), math.cos(math.radians(degrees)), 0])
    return Solids.boxes(beside + (gap + 0.1) * left, [length, 0.2, height], turn("z", degrees))


def ramp(through, degrees, length=6):
    """A slab 0.2 m thick that rises toward +x, with the middle of its top at a point."""
    up = np.array([-math.sin(math.radians(degrees)), 0, math.cos(math.radians(degrees))])
    return Solids.boxes(through - 0.1 * up, [length, length, 0.2], turn("y", -degrees))


def holding(scenario, obstacles):
    return replace(scenario, world=replace(scenario.world, obstacles=obstacles))


def plan_among(plan, obstacles):
    """The same curve in another world. It is not verified."""
    return replace(plan, scenario=holding(plan.scenario, obstacles))
