"""How tight the default certificate is, beside the worst flight that the simulator's search finds.

The cases are the paper's scenario, alone, with disturbances and with a real loop, and an x500.
"""

import time
from dataclasses import replace

from quad_reach_avoid.certify.certificate import bound_errors, resolve
from quad_reach_avoid.certify.robust.limits import SLOWEST, at_pace
from quad_reach_avoid.certify.robust.tuning import tune
from quad_reach_avoid.errors import NotCertified
from quad_reach_avoid.formats.scenario.file import load_scenario
from quad_reach_avoid.model.gains import Gains
from quad_reach_avoid.model.scenario import Limits, Tolerances, Uncertainty
from quad_reach_avoid.planning.planner import plan
from quad_reach_avoid.sim.curves import riding_curve
from quad_reach_avoid.sim.search import Effort, search

EFFORT = Effort(starts=0, rounds=3, attacks=100)
WIND = Uncertainty(force=0.7, torque=0.06)
WIND_AND_LOOP = replace(WIND, period=0.004, latency=0.006, motor_lag=0.01)
X500_LOOP = Uncertainty(period=0.01, latency=0.015, motor_lag=0.025)
X500_BUDGET = {
    "force": 0.5,
    "torque": 0.02,
    "position": 0.03,
    "velocity": 0.05,
    "attitude": 0.01,
    "rate": 0.02,
}
X500_START = {"position": 0.05, "velocity": 0.05, "attitude": 0.03, "rate": 0.1}
X500_ROTOR_RANGE = {"min_thrust": 0.192, "max_thrust": 8.549}  # N, with nothing kept for trim


def attacked(scenario, certificate, seconds):
    curve, knots = riding_curve(certificate.reference, seconds, 0)
    return search(scenario, certificate, curve, seconds, EFFORT, 0, knots)


def show(name, scenario, seconds=4.0, settled_from=None):
    """Print the peak bound and the worst flight; or, with `settled_from`, the settled ones."""
    try:
        scenario = resolve(scenario)
        certificate = bound_errors(scenario)
    except NotCertified as refusal:
        print(f"{name}: {refusal}", flush=True)
        return
    errors, result = certificate.errors, attacked(scenario, certificate, seconds)
    bound = (errors.settled if settled_from else errors.peak).position
    worst = result.worst(settled_from or 0.0).position
    print(
        f"{name}: {'settled' if settled_from else 'peak'} bound {bound:.3f} m, worst flight "
        f"{worst:.3f} m, ratio {bound / worst:.2f}; {'held' if result.held else 'BROKEN'}",
        flush=True,
    )


def greatest_share(certifies, halvings):
    low, high = 0.0, 1.0
    for _ in range(halvings):
        middle = (low + high) / 2
        try:
            certifies(middle)
            low = middle
        except NotCertified:
            high = middle
    return low


def paper_rows():
    paper = load_scenario("paper")
    seconds = {}
    for method in ("published", "robust"):
        started = time.process_time()
        for _ in range(20):
            certificate = bound_errors(resolve(paper, method), method)
        seconds[method] = (time.process_time() - started) / 20
        print(f"paper, {method}: {certificate.errors.peak}, {seconds[method] * 1e3:.1f} ms")
    print(f"paper: last segment {plan(paper).segments[-1].position_error:.4f} m")
    show("paper", paper)
    show("with wind", replace(paper, uncertainty=WIND), seconds=12.0, settled_from=8.0)

    looped = replace(paper, uncertainty=WIND_AND_LOOP)
    show("with wind and the loop", looped)
    show("  at the slowest pace", replace(looped, limits=at_pace(looped, SLOWEST)))
    show("  with the default tolerances", replace(looped, initial_set=Tolerances()))


def x500_rows():
    room = replace(load_scenario("x500_room"), measured=None)
    rotors = replace(room.vehicle.rotors, **X500_ROTOR_RANGE)
    room = replace(room, vehicle=replace(room.vehicle, drag=0.0, rotors=rotors), limits=Limits())

    def x500(share=1.0, gains=None, tilt=0.0):
        sizes = {term: share * size for term, size in X500_BUDGET.items()}
        starts = Tolerances(**{term: share * size for term, size in X500_START.items()})
        budget = replace(X500_LOOP, tilt=tilt, **sizes)
        return replace(room, gains=gains, uncertainty=budget, initial_set=starts)

    gains = Gains(12.0, 7.0, 2.0, 0.35)
    show("x500, gains 12, 7, 2, 0.35", x500(gains=gains))
    # The watched certificate serves only to aim the search, which here flies unhindered.
    watched = resolve(x500(gains=gains, tilt=0.06))
    exact = replace(x500(gains=gains), initial_set=Tolerances(0, 0, 0, 0), limits=watched.limits)
    free = replace(rotors, min_thrust=-50.0, max_thrust=50.0)
    aim = replace(bound_errors(watched), initial_set=exact.initial_set)
    result = attacked(replace(exact, vehicle=replace(exact.vehicle, rotors=free)), aim, 4.0)
    most = max(c.value for c in result.conditions if "rotor" in c.name)
    print(
        f"  unhindered: worst flight {result.worst().position:.3f} m, greatest rotor {most:.2f} N"
    )

    share = greatest_share(lambda share: tune(x500(share)), 4)
    print(f"x500, tuned, nothing assumed: closes for {share:.0%} of the budget and the tolerances")
    for part in (share, 0.2):
        show(f"  at {part:.0%}", x500(part), seconds=10.0, settled_from=5.0)


if __name__ == "__main__":
    paper_rows()
    x500_rows()
