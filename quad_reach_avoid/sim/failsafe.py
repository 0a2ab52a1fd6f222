"""A simulated vehicle with the failsafe that the generic link asks of a real one."""

from quad_reach_avoid.certify.routes import controller_for
from quad_reach_avoid.flight.stopping import straight_stop
from quad_reach_avoid.model.scenario import Scenario
from quad_reach_avoid.model.state import NANOSECONDS, State, Vector, Wrench
from quad_reach_avoid.model.trajectory import Trajectory
from quad_reach_avoid.sim.disturbances import Disturbances
from quad_reach_avoid.sim.vehicle import SimulatedVehicle

COMMAND_TIMEOUT = 0.2  # s
LONGEST_STEP = 0.004  # s between the failsafe's own commands


class FailsafeVehicle:
    """When commands stop, it brakes to a hover by itself and takes no more of them."""

    def __init__(
        self, scenario: Scenario, state: State, disturbances: Disturbances, seed: int
    ) -> None:
        self.body = SimulatedVehicle(scenario.vehicle, state, disturbances, seed)
        self._scenario = scenario
        self._law = controller_for(scenario)
        self._silence = 0.0
        self._stop: Trajectory | None = None
        self._stop_began = 0

    def measure(self) -> State:
        return self.body.measure()

    def command(self, wrench: Wrench) -> None:
        if self._stop is None:
            self._silence = 0.0
            self.body.command(wrench)

    def command_rates(self, thrust: float, rates: Vector) -> None:
        if self._stop is None:
            self._silence = 0.0
            self.body.command_rates(thrust, rates)

    def advance(self, seconds: float) -> None:
        body = self.body
        if self._stop is None:
            obeying = min(seconds, COMMAND_TIMEOUT - self._silence)
            body.advance(obeying)
            self._silence, seconds = self._silence + obeying, seconds - obeying
            if seconds <= 0:
                return
            self._stop, self._stop_began = straight_stop(self._scenario, body.state), body.time_ns
            self._law.take_over(body.time_ns, body.state)
        while seconds > 0:
            reference = self._stop.at((body.time_ns - self._stop_began) / NANOSECONDS)
            body.command(self._law.command(body.time_ns, body.state, reference))
            body.advance(min(seconds, LONGEST_STEP))
            seconds -= LONGEST_STEP
