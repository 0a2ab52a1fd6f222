"""The planner's, the controller's and the monitor's logic flown together, with no ROS."""

from quad_reach_avoid.certify.verify import check_plan
from quad_reach_avoid.flight.messages import Phase, Status, Verdict
from quad_reach_avoid.flight.mission import Mission
from quad_reach_avoid.flight.monitor import Monitor
from quad_reach_avoid.flight.pilot import Pilot
from quad_reach_avoid.flight.replanning import PlanningOptions, solve
from quad_reach_avoid.geometry.box import BoxSet
from quad_reach_avoid.geometry.rotation import from_yaw
from quad_reach_avoid.model.measured import TORQUE
from quad_reach_avoid.model.plan import Plan
from quad_reach_avoid.model.state import NANOSECONDS, State
from quad_reach_avoid.sim.disturbances import Disturbances, sample_period
from quad_reach_avoid.sim.vehicle import SimulatedVehicle


class Rehearsal:
    """Messages arrive at once and planning takes no time. The flight starts when it may."""

    def __init__(
        self,
        plan: Plan,
        disturbances: Disturbances | None = None,
        state: State | None = None,
        seed: int = 0,
        lead_time: float = 0.3,
        command: str = TORQUE,
    ) -> None:
        scenario, start = plan.scenario, plan.scenario.start
        state = state or State(start.position, start.velocity, from_yaw(start.yaw))
        self.vehicle = SimulatedVehicle(scenario.vehicle, state, disturbances, seed)
        self.period = sample_period(scenario)
        self.pilot, self.monitor = Pilot(), Monitor()
        self.mission = Mission(scenario, PlanningOptions(plan.certificate.method), lead_time)
        self.mission.adopt(plan)
        self.pilot.command = command
        self.pilot.offer(plan)
        self.monitor.offer(plan)
        self.pilot.start_wanted = True
        self.status, self.verdict = Status(0, Phase.HOLDING), Verdict(0)
        self.stamp = 0  # ns, of the next sample
        self.planner_alive = self.monitor_alive = True

    def report_obstacles(self, obstacles: BoxSet) -> None:
        self.mission.set_obstacles(obstacles)
        self.monitor.set_obstacles(obstacles)

    def step(self, estimate: State | None = None) -> Status:
        """Fly one period, on the vehicle's own estimate unless one is given."""
        estimate = estimate or self.vehicle.measure()
        wrench = self.pilot.step(self.stamp, estimate)
        if wrench and self.pilot.rates:
            self.vehicle.command_rates(wrench.thrust, self.pilot.rates)
        elif wrench:
            self.vehicle.command(wrench)
        self.status = self.pilot.status()
        if self.monitor_alive:
            self.verdict = self.monitor.judge(estimate, self.status)
            self.pilot.hear(self.verdict)
        if self.planner_alive:
            self.replan()
        self.vehicle.advance(self.period)
        self.stamp += round(self.period * NANOSECONDS)
        return self.status

    def run(self, seconds: float) -> Status:
        for _ in range(round(seconds / self.period)):
            self.step()
        return self.status

    def replan(self) -> None:
        mission = self.mission
        mission.observe(self.status)
        while request := mission.next_request():
            if plan := mission.accept(request, solve(request)):
                parent = request.plans[-1]
                check_plan(plan, parent.certificate, parent).require()
                self.pilot.offer(plan)
                self.monitor.offer(plan)
        if mission.emergency:
            self.pilot.leave(mission.emergency, orderly=True)
        self.monitor.unplanned = mission.unplanned
