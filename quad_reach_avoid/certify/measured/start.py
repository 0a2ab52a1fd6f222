"""The measured route's initial set: the scenario's `Tolerances`, on the errors of the proof."""

from quad_reach_avoid.certify.measured.residuals import Signals
from quad_reach_avoid.model.certificate import Condition
from quad_reach_avoid.model.scenario import Tolerances
from quad_reach_avoid.model.vehicle import GRAVITY


def start_sizes(starts: Tolerances) -> tuple[float, float, float, float]:
    """Return the greatest norms of e, w, y and m. Near a hover, g times a tilt is a force."""
    return starts.position, starts.velocity, GRAVITY * starts.attitude, GRAVITY * starts.rate


def start_conditions(starts: Tolerances, first: Signals) -> list[Condition]:
    """m needs none: `Filters.at_start` puts it in the set."""
    names = {"start position": "m", "start velocity": "m/s", "start acceleration": "m/s²"}
    return [
        Condition(name, (x * x + y * y + z * z) ** 0.5, most, unit)
        for (name, unit), (x, y, z), most in zip(
            names.items(), first, start_sizes(starts), strict=False
        )
    ]
