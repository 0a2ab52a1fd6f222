"""Goals and obstacles are taken in one frame only."""

from quad_reach_avoid.errors import BadInput
from quad_reach_avoid.ros.qos import WORLD_FRAME


def require_world_frame(frame: str) -> None:
    if frame.lstrip("/") != WORLD_FRAME:
        named = repr(frame) if frame else "empty ('')"
        raise BadInput(
            f"the frame is {named}. Transform it to {WORLD_FRAME!r} first, and say so in "
            "header.frame_id."
        )
