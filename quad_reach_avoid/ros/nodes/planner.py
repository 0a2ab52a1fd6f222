"""The planner node: it publishes the first plan, and replans when goals or obstacles change."""

from collections import deque
from functools import partial

from geometry_msgs.msg import PoseStamped
from nav_msgs.msg import Path
from rclpy.node import Node
from rclpy.serialization import serialize_message
from std_msgs.msg import String
from trajectory_msgs.msg import MultiDOFJointTrajectory
from visualization_msgs.msg import MarkerArray

from quad_reach_avoid.certify.verify import verify
from quad_reach_avoid.errors import BadInput, NoPlan, QuadReachAvoidError
from quad_reach_avoid.flight.loop import DEFAULT_PERIOD, sampled
from quad_reach_avoid.flight.messages import Status
from quad_reach_avoid.flight.mission import Mission
from quad_reach_avoid.flight.replanning import Outcome, PlanningOptions, Request, Task, solve
from quad_reach_avoid.formats.plan.file import load_plan, plan_to_json
from quad_reach_avoid.formats.scenario.file import load_scenario
from quad_reach_avoid.geometry.rotation import from_quaternion, yaw_of
from quad_reach_avoid.model.certificate import METHODS, ROBUST
from quad_reach_avoid.model.plan import Plan
from quad_reach_avoid.ros import parameters, qos, visuals
from quad_reach_avoid.ros.intake.obstacles import ObstacleIntake
from quad_reach_avoid.ros.intake.scenarios import read_scenario_message, subscribe_to_scenarios
from quad_reach_avoid.ros.intake.world_frame import require_world_frame
from quad_reach_avoid.ros.runtime import TICK, every, run_node
from quad_reach_avoid.ros.worker import Worker

VISUALS = {"path": Path, "markers": MarkerArray, "reference": MultiDOFJointTrajectory}


class Planner(Node):
    """`solver` plans. `helper` reads obstacles and draws, so that neither delays a replan."""

    def __init__(self, solver: Worker, helper: Worker) -> None:
        super().__init__("planner")
        self._solver, self._helper = solver, helper
        self._plans = self.create_publisher(String, "plan", qos.PLANS)
        self._activity = self.create_publisher(String, "mission", qos.LATCHED)
        self._hand_back = self.create_publisher(String, "hand_back", qos.LATCHED)
        self._unplanned = self.create_publisher(String, "unplanned", qos.LATCHED)
        self._visuals = [self.create_publisher(t, name, qos.LATCHED) for name, t in VISUALS.items()]
        self._said = self._said_unplanned = ""
        self._scenarios: deque[bytes] = deque()  # those that wait for the first plan
        self._handed_back = False
        self._mission = mission = self._begin_mission()
        start_height = float(mission.scenario.start.position[2])
        self._goal_height = parameters.number(self, "goal_height", start_height, least=-1e4)
        self._goal_tolerance = parameters.number(self, "goal_tolerance", 0.1, least=0.01)

        ObstacleIntake(self, helper, mission.set_obstacles, mission.give_up)
        self.create_subscription(String, "progress", self._on_progress, qos.LATCHED)
        self.create_subscription(PoseStamped, "goal_pose", self._on_goal, qos.REQUESTS)
        subscribe_to_scenarios(self, self._on_scenario)
        every(self, TICK, self._tick)

    def _begin_mission(self) -> Mission:
        lead_time = parameters.number(self, "lead_time", 1.0, least=0.01)
        options = PlanningOptions(
            parameters.text(self, "method", ROBUST, METHODS),
            parameters.integer(self, "seed", 0),
            parameters.number(self, "time_budget", 0.0) or None,
        )
        if plan_file := parameters.text(self, "plan", ""):
            plan = load_plan(plan_file)
            verify(plan).require()  # its own bounds are kept: replans claim them, padding included
            mission = Mission(
                plan.scenario, options._replace(method=plan.certificate.method), lead_time
            )
            mission.adopt(plan)
            self._publish(plan)
            return mission
        source = parameters.text(self, "scenario", "")
        if not source:
            raise BadInput("parameter scenario: give a file or a bundled name, such as paper.")
        period = parameters.number(self, "period", DEFAULT_PERIOD, least=1e-6)
        latency = parameters.number(self, "latency", 0.0)
        scenario = sampled(load_scenario(source), options.method, period, latency)
        return Mission(scenario, options, lead_time)

    def _tick(self) -> None:
        mission = self._mission
        self._helper.poll()
        self._solver.poll()
        self._take_scenarios()
        # Saying "idle" between jobs lets lockstep time move under a stream of changes.
        if self._said != "planning" and (request := mission.next_request()):
            self._solver.submit(partial(self._solved, request), solve, request)
        while mission.notes:
            self.get_logger().warning(mission.notes.popleft())
        self._say_unplanned(mission.unplanned)
        if mission.emergency and not self._handed_back:
            self._handed_back = True
            self._hand_back.publish(String(data=mission.emergency))
            self.get_logger().error(mission.emergency)
        # Repeated while it lasts, so that a listener can tell a busy planner from a dead one.
        if self._solver.busy or self._said != "idle":
            self._said = "planning" if self._solver.busy else "idle"
            self._activity.publish(String(data=self._said))

    def _say_unplanned(self, why: str) -> None:
        if why != self._said_unplanned:
            self._said_unplanned = why
            self._unplanned.publish(String(data=why))

    def _solved(self, request: Request, outcome: Outcome | QuadReachAvoidError) -> None:
        if isinstance(outcome, QuadReachAvoidError):
            if request.task is Task.PLAN:
                self._say_unplanned(f"the planner failed: {outcome}")
            raise outcome
        if self._mission.plan is None and (failure := outcome.failure):
            raise NoPlan(f"no plan: {failure}") if isinstance(failure, NoPlan) else failure
        if plan := self._mission.accept(request, outcome):
            self._publish(plan)

    def _publish(self, plan: Plan) -> None:
        self._plans.publish(String(data=plan_to_json(plan)))
        what = "a stop" if plan.join and plan.join.braking else "a flight"
        self.get_logger().info(
            f"plan {plan.id}: {what} of {plan.duration:.2f} s, from {plan.start_time:.2f} s"
        )
        self._helper.submit(self._show, _draw, plan)

    def _show(self, drawings: list[bytes] | QuadReachAvoidError) -> None:
        if isinstance(drawings, QuadReachAvoidError):
            self.get_logger().warning(f"the plan could not be drawn: {drawings}")
            return
        for publisher, drawing in zip(self._visuals, drawings, strict=True):
            publisher.publish(drawing)

    def _on_progress(self, message: String) -> None:
        try:
            self._mission.observe(Status.from_json(message.data))
        except BadInput as error:
            self.get_logger().error(str(error))

    def _on_goal(self, message: PoseStamped) -> None:
        at, turn = message.pose.position, message.pose.orientation
        quaternion = turn.w, turn.x, turn.y, turn.z
        yaw = yaw_of(from_quaternion(*quaternion)) if any(quaternion) else None
        try:
            require_world_frame(message.header.frame_id or qos.WORLD_FRAME)
            # RViz's goal tool knows no height, and sends 0.
            self._mission.set_goal(
                (at.x, at.y, at.z or self._goal_height), self._goal_tolerance, yaw
            )
        except BadInput as error:
            self._mission.refuse(f"goal_pose is refused: {error}")

    def _on_scenario(self, data: bytes) -> None:
        self._scenarios.append(data)
        self._take_scenarios()

    def _take_scenarios(self) -> None:
        while self._scenarios and self._mission.plan:
            try:
                self._mission.set_scenario(read_scenario_message(self._scenarios.popleft()))
            except BadInput as error:
                self._mission.refuse(f"the new scenario is refused: {error}")


def _draw(plan: Plan) -> list[bytes]:
    return [serialize_message(getattr(visuals, name)(plan)) for name in VISUALS]


def main() -> None:
    with Worker() as solver, Worker() as helper:
        run_node(lambda: Planner(solver, helper))


if __name__ == "__main__":
    main()
