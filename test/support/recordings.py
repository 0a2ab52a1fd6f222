"""Flights of the real pilot and monitor on the simulator, as a recorder would see them."""

import json
from dataclasses import asdict, replace
from functools import cache
from types import SimpleNamespace

import numpy as np

from quad_reach_avoid.certify.certificate import bound_errors, resolve
from quad_reach_avoid.flight.messages import Status
from quad_reach_avoid.flight.monitor import Monitor
from quad_reach_avoid.flight.pilot import Pilot
from quad_reach_avoid.formats.scenario.file import load_scenario, scenario_from_dict
from quad_reach_avoid.geometry.box import Box, BoxSet
from quad_reach_avoid.geometry.rotation import from_yaw
from quad_reach_avoid.model.scenario import Limits, Start, Target, World
from quad_reach_avoid.model.state import State
from quad_reach_avoid.planning.planner import plan as find_plan
from quad_reach_avoid.planning.planner import plan_within
from quad_reach_avoid.planning.replanner import replan
from quad_reach_avoid.replay.recording import Command, Sample, Text
from quad_reach_avoid.sim.rehearsal import Rehearsal
from quad_reach_avoid.sim.vehicle import SimulatedVehicle
from support.measured import WINDY, measured_plan

FIRST_STAMP = 1_700_000_000_000_000_000
HOLD = 20  # samples before the start


def target(x, y=2.0):
    return (Target(Box.around([x, y, 2.0]).grown(0.5)),)


@cache
def short_plan():
    scenario = replace(
        load_scenario("paper"),
        world=World(Box([0, 0, 0], [6, 5, 4]), BoxSet.of([Box([2, 0, 0], [2.5, 1, 4])])),
        start=Start([1, 2, 2], yaw=0.3),
        targets=target(3.0),
        limits=Limits(velocity=[3, 3, 3], acceleration=[2, 2, 2], thrust=85.0),
    )
    # The default planner's curve is a fifth as long as the published planner's.
    scenario = resolve(scenario, "published")
    return plan_within(scenario, bound_errors(scenario, "published"))


def fly(plan, hooks=None, period=0.01, seconds=None, settings=None):
    """Yield the events. `hooks[n](flight)` runs before sample n, and may return a replan.

    The flight ends 0.3 s after it arrives or leaves its plan, or else after `seconds`.
    """
    scenario, pilot, monitor = plan.scenario, Pilot(settings), Monitor()
    position = scenario.start.position + np.array([0.03, -0.02, 0.01])
    state = State(position, rotation=from_yaw(scenario.start.yaw))
    vehicle = SimulatedVehicle(scenario.vehicle, state)
    flight = SimpleNamespace(pilot=pilot, vehicle=vehicle, step=period)
    yield Text("settings", json.dumps({"pilot": asdict(pilot.settings)}))
    index, ending, new_plan = 0, 0.0, plan
    while index * period < seconds if seconds else ending < 0.3:
        if hook := (hooks or {}).get(index):
            new_plan = hook(flight)
        if new_plan:
            assert pilot.offer(new_plan) and monitor.offer(new_plan), pilot.plans.refused
            yield new_plan
            new_plan = None
        pilot.start_wanted = index >= HOLD
        stamp, state = FIRST_STAMP + vehicle.time_ns, vehicle.measure()
        yield Sample(stamp, state)
        if wrench := pilot.step(stamp, state):
            vehicle.command(wrench)
            yield Command(stamp, wrench)
        yield Text("status", pilot.status().to_json())
        verdict = monitor.judge(state, pilot.status())
        pilot.hear(verdict)
        yield Text("verdict", verdict.to_json())
        vehicle.advance(flight.step)
        flight.step, index = period, index + 1
        over = pilot.phase.value in ("arrived", "left") and not pilot.plans.waiting
        ending = ending + period if over else 0.0


def new_goal(x, y, lead=0.3, obstacle=None):
    """Return a hook that replans."""

    def hook(flight):
        plans = flight.pilot.plans
        scenario = replace(plans.current.scenario, targets=target(x, y))
        if obstacle:
            obstacles = scenario.world.obstacles + BoxSet.of([obstacle])
            scenario = replace(scenario, world=replace(scenario.world, obstacles=obstacles))
        return replan(plans.current, plans.time + lead, scenario, plans.flight)

    return hook


def gust(force):
    def hook(flight):
        flight.vehicle.disturbances = replace(flight.vehicle.disturbances, force=np.array(force))

    return hook


@cache
def short_flight():
    return tuple(fly(short_plan()))


@cache
def mission():
    """Three plans, of which the last goes round an obstacle that appeared."""
    appeared = Box([4.5, 0, 0], [5, 1, 2])
    hooks = {70: new_goal(4.5, 3.5), 160: new_goal(2.0, 3.5, obstacle=appeared)}
    return tuple(fly(short_plan(), hooks))


@cache
def measured_flight(command):
    flight, events = Rehearsal(measured_plan(), WINDY, command=command), [measured_plan()]
    flight.stamp = FIRST_STAMP
    while flight.status.phase.value != "arrived":
        events.append(Sample(flight.stamp, state := flight.vehicle.measure()))
        status = flight.step(state)
        events += [Command(status.stamp, status.wrench)] * (command == "torque")
        events.append(Text("status", status.to_json()))
    return tuple(events)


def is_status(event):
    return isinstance(event, Text) and event.topic == "status"


def stamp_of(event):
    """Return the stamp of the sample that an event is about, if any."""
    return Status.from_json(event.text).stamp if is_status(event) else getattr(event, "stamp", None)


@cache
def x500_plan():
    """A vehicle with rotors, under a small budget and an assumed tilt."""
    none = ("mass", "thrust", "torque", "velocity", "attitude", "rate", "latency", "motor_lag")
    budget = {"force": 0.3, "drag": 0.25, "position": 0.02, "period": 0.01, "tilt": 0.08}
    given = {
        "vehicle": "x500",
        "measured": None,
        "world": {"bounds": {"min": [-5, -8, 0], "max": [12, 5, 8]}},
        "start": {"position": [1, -2, 3], "yaw": 0.8},
        "target": {"min": [2, -4, 1], "max": [6, 0, 5]},
        "gains": {"kp": 12, "kv": 7, "kr": 2, "kw": 0.35},
        "uncertainty": dict.fromkeys(none, 0) | budget,
    }
    return find_plan(scenario_from_dict(given))
