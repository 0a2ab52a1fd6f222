"""The monitor takes a new scenario's world just when the planner does."""

from dataclasses import replace

import pytest
import yaml
from std_msgs.msg import String

from quad_reach_avoid import BadInput
from quad_reach_avoid.flight.mission import Mission
from quad_reach_avoid.flight.plan_queue import PlanQueue
from quad_reach_avoid.flight.replanning import PlanningOptions
from quad_reach_avoid.formats.plan.file import plan_from_json, plan_to_json
from quad_reach_avoid.formats.scenario.file import scenario_from_text, scenario_to_dict
from quad_reach_avoid.geometry.box import Box, BoxSet
from quad_reach_avoid.model.scenario import Uncertainty, World
from quad_reach_avoid.ros.intake.scenarios import ScenarioIntake
from quad_reach_avoid.ros.worker import Worker
from support.intake import FakeNode, HeldWorker
from support.plans import corridor, corridor_plan

SHORTER = World(Box([0, 0, 0], [9, 6, 4]), BoxSet.of([Box([5, 0, 0], [6, 1, 4])]))


def text(**changes):
    return yaml.safe_dump(scenario_to_dict(corridor(world=SHORTER, **changes)))


def listening(worker):
    node, plans, worlds, complaints = FakeNode(), PlanQueue(), [], []
    ScenarioIntake(node, worker, plans, worlds.append, complaints.append)
    return node, plans, worlds, complaints


@pytest.mark.parametrize(
    ("sent", "taken"),
    [
        (text(), True),
        (text(uncertainty=Uncertainty()), True),
        (text(uncertainty=Uncertainty(force=1.0, period=0.004)), False),
        (text(vehicle=replace(corridor().vehicle, radius=0.3)), False),
        ("world: [", False),
    ],
    ids=["new world", "timing left out", "new budget", "new vehicle", "not YAML"],
)
def test_both_take_a_scenario_or_neither_does(sent, taken):
    mission = Mission(corridor(), PlanningOptions(), 1.0)
    mission.adopt(corridor_plan())
    node, plans, worlds, complaints = listening(worker := HeldWorker())
    plans.offer(plan_from_json(plan_to_json(corridor_plan())))
    node.hear("scenario", String(data=sent))
    worker.poll()
    if taken:
        mission.set_scenario(scenario_from_text(sent))
        for world in (*worlds, mission.scenario.world):
            assert (world.bounds.max[0], len(world.obstacles)) == (9, 1)
    else:
        with pytest.raises(BadInput):
            mission.set_scenario(scenario_from_text(sent))
    assert (len(worlds), complaints) == (taken, [])


def test_scenarios_that_come_before_the_plan_wait_for_it():
    node, plans, worlds, _ = listening(worker := HeldWorker())
    for sent in (text(), text(uncertainty=Uncertainty(force=1.0))):
        node.hear("scenario", String(data=sent))
    worker.poll()
    assert not worlds
    plans.offer(corridor_plan())
    node.timers[0]()
    worker.poll()
    assert [world.bounds.max[0] for world in worlds] == [9]


def test_a_scenario_that_a_dead_worker_cannot_judge_is_named():
    with Worker() as worker:
        node, plans, worlds, complaints = listening(worker)
    plans.offer(corridor_plan())
    node.hear("scenario", String(data=text()))
    worker.poll(block=True)
    assert (worlds, complaints) == ([], ["scenario: the node's worker process has died"])
