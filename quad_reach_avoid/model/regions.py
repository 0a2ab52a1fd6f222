"""A tube's regions as shapes to draw."""

from collections.abc import Iterable

import numpy as np

from quad_reach_avoid.geometry.box import BoxSet
from quad_reach_avoid.geometry.region import Polyhedron, cut_box
from quad_reach_avoid.model.plan import Segment


def regions_of(segments: Iterable[Segment]) -> tuple[BoxSet, list[Polyhedron]]:
    """Return each region once: the whole boxes, and those that planes cut.

    One that does not hold its curve, in a plan that fails `verify`, is given as its box.
    """
    distinct = {np.append([s.box.min, s.box.max], s.planes).tobytes(): s for s in segments}
    boxes, cut = [], []
    for segment in distinct.values():
        inside = segment.control_points.mean(axis=0)
        if len(segment.planes) and (region := cut_box(segment.box, segment.planes, inside)):
            cut.append(region)
        else:
            boxes.append(segment.box)
    return BoxSet.of(boxes), cut
