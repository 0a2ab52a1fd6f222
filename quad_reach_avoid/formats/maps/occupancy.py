"""A ROS occupancy map: map_server's YAML file and its image, raised to a height."""

import io
import warnings
from pathlib import Path
from typing import Annotated, Literal

import numpy as np
from numpy.typing import NDArray
from pydantic import BeforeValidator, Field

from quad_reach_avoid.errors import BadInput
from quad_reach_avoid.formats.bundled import resolve_path
from quad_reach_avoid.formats.document import Document
from quad_reach_avoid.formats.map_options import MapOptions
from quad_reach_avoid.formats.maps.shapes import MAX_OBSTACLES, Boxes, Map, Part, Shape
from quad_reach_avoid.formats.schema import (
    Finite,
    Positive,
    Spec,
    Text,
    Vector,
    as_degrees,
    validate,
)
from quad_reach_avoid.formats.text import MEBIBYTE, read_bytes
from quad_reach_avoid.geometry import rotation
from quad_reach_avoid.geometry.arrays import Array
from quad_reach_avoid.geometry.box import BoxSet
from quad_reach_avoid.geometry.placing import HalfSpace, placed, pose_of
from quad_reach_avoid.geometry.voxels import merge_cells

MAX_IMAGE_BYTES = 256 * MEBIBYTE
MAX_PIXELS = 50_000_000

# The grey that map_saver writes for unknown cells. Its usual free_thresh of 0.25 would read
# that grey back as free.
_UNKNOWN_GREY = 205

_Probability = Annotated[Finite, Field(ge=0, le=1)]
_ANY_CASE = BeforeValidator(lambda word: word.lower() if isinstance(word, str) else word)
_Mask = NDArray[np.bool_]


class _OccupancyMap(Spec):
    image: Text
    resolution: Positive
    origin: Vector  # x, y and yaw of the image's lower left corner
    negate: Literal[0, 1, False, True]
    occupied_thresh: _Probability
    free_thresh: _Probability
    mode: Annotated[Literal["trinary", "scale", "raw"], _ANY_CASE] = "trinary"


def read_occupancy(document: Document, directory: Path, options: MapOptions) -> Map:
    spec = validate(_OccupancyMap, document)
    if spec.free_thresh > spec.occupied_thresh:
        raise document.error(("free_thresh",), "must not be above occupied_thresh.")
    if problem := as_degrees(spec.origin[2]):
        raise document.error(("origin",), f"its third number is a yaw, which {problem}")
    if options.height is None:
        raise document.error((), "an occupancy map is flat. Give world.height, in metres.")
    occupied, free = _classify(*_read_image(resolve_path(spec.image, directory), spec.mode), spec)
    low, high = _rectangles(occupied if options.unknown == "free" else ~free)
    if len(low) > MAX_OBSTACLES:
        raise document.error(("image",), f"needs over {MAX_OBSTACLES:,} boxes. Scale it down.")
    low, high = low * spec.resolution, high * spec.resolution
    low[:, 2], high[:, 2] = 0.0, options.height

    pose = pose_of(rotation.from_yaw(spec.origin[2]), [*spec.origin[:2], 0.0])
    size = np.array([*np.array(free.shape[::-1]) * spec.resolution, options.height])
    shapes: list[Shape] = [
        HalfSpace.behind(pose, [0, 0, 1]),
        Boxes(placed(BoxSet(low, high), pose)),
    ]
    if options.unknown == "occupied":
        # What lies beyond the image's four edges is unknown too.
        for inward in np.eye(3)[:2]:
            shapes.append(HalfSpace.behind(pose, inward))
            shapes.append(HalfSpace.behind(pose @ pose_of(np.eye(3), size), -inward))
    bounds = placed(BoxSet(np.zeros(3), size), pose)[0]
    return Map(document.name, [Part(document.name, shape) for shape in shapes], bounds)


def _read_image(path: Path, mode: str) -> tuple[NDArray[np.float32], _Mask]:
    """Return each pixel's grey from 0 to 255, and whether it is opaque. Row 0 is the lowest."""
    from PIL import Image

    content = read_bytes(path, MAX_IMAGE_BYTES)
    try:
        with warnings.catch_warnings():
            warnings.simplefilter("ignore", Image.DecompressionBombWarning)
            image = Image.open(io.BytesIO(content), formats=["PPM", "PNG", "BMP", "JPEG", "TIFF"])
        if image.width * image.height > MAX_PIXELS:
            raise ValueError(f"it has more than the limit of {MAX_PIXELS:,} pixels")
        if image.mode == "F" or (image.mode, image.format) == ("I", "TIFF"):
            raise ValueError("its pixels have no fixed white. Save it with 8 or 16 unsigned bits")
        if image.mode.startswith("I"):
            if mode == "raw":
                raise ValueError("mode raw needs 8 bits a pixel")
            levels = np.asarray(image, dtype=np.float32)[::-1]
            return levels / np.float32(257), levels != image.info.get("transparency", -1)
        pixels = np.asarray(image.convert("RGBA"))[::-1]
    except Image.UnidentifiedImageError as error:
        raise BadInput(f"{path}: not a PGM, PNG, BMP, JPEG or TIFF image.") from error
    except (OSError, ValueError, SyntaxError, Image.DecompressionBombError) as error:
        raise BadInput(f"{path}: the image cannot be read: {error}.") from error
    return pixels[..., :3].mean(axis=2, dtype=np.float32), pixels[..., 3] == 255


def _classify(grey: NDArray[np.float32], opaque: _Mask, spec: _OccupancyMap) -> tuple[_Mask, _Mask]:
    """Return which cells are occupied and which are free. The rest are unknown."""
    if spec.mode == "raw":
        known, occupancy = grey <= 100, grey / 100
    else:
        known, occupancy = opaque, (grey if spec.negate else 255 - grey) / 255
    free = known & (occupancy < spec.free_thresh)
    # The other modes give a cell a chance of being occupied. All but a small chance blocks it.
    occupied = occupancy > spec.occupied_thresh if spec.mode == "trinary" else known & ~free
    return occupied, free & (grey != _UNKNOWN_GREY)


def _rectangles(blocked: _Mask) -> tuple[Array, Array]:
    """Return the corners, in pixels, of boxes that make up the blocked cells."""
    rows, edges = np.nonzero(np.diff(blocked, axis=1, prepend=False, append=False))
    rows, floor = rows[::2], np.zeros(len(rows) // 2, dtype=np.int64)
    low, high, _ = merge_cells(
        np.column_stack([edges[::2], rows, floor]), np.column_stack([edges[1::2], rows + 1, floor])
    )
    return low.astype(np.float64), high.astype(np.float64)
