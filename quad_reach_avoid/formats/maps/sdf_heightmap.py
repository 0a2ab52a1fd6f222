"""An SDF <heightmap>, covered wherever one Gazebo or another puts it.

All scale the image so that its brightest pixel is at the size's z, with its top row to the north.
They differ on the place. SDF's text puts it at <pos> in its collision's frame. Harmonic's physics
leaves out <pos>. Classic's leaves out all but the frame's rotation and the z of <pos>. Both draw
it at <pos> in the world's frame.
"""

import io
from pathlib import Path

import numpy as np

from quad_reach_avoid.errors import BadInput
from quad_reach_avoid.formats.maps.sdf_resources import Missing, find_resource
from quad_reach_avoid.formats.maps.shapes import Part
from quad_reach_avoid.formats.maps.xml_tree import Element
from quad_reach_avoid.formats.text import MEBIBYTE, read_bytes
from quad_reach_avoid.geometry.arrays import Array
from quad_reach_avoid.geometry.placing import pose_of
from quad_reach_avoid.geometry.terrain import Terrain

HEIGHTMAP_KEYS = ("uri", "size", "pos", "texture", "blend", "use_terrain_paging", "sampling")
MAX_HEIGHTMAP_BYTES = 64 * MEBIBYTE
MAX_SIDE = 4097  # pixels

_PNG = b"\x89PNG\r\n\x1a\n"
# Bits and colour type. Gazebo takes a palette's indices for heights, and Pillow drops the low
# byte of 16-bit colour.
_PLAIN_PIXELS = {(8, 0), (8, 2), (8, 4), (8, 6), (16, 0)}
_SAVE_AS = "Save it as a square, greyscale PNG of 8 or 16 bits."


def read_heightmap(element: Element, pose: Array, solid: bool, world: Path) -> list[Terrain]:
    uri, given = element.required("uri"), element.optional("pos")
    if (path := find_resource(uri, world)) is None:
        raise Missing(uri)
    levels = _read_levels(path)
    size = np.array(element.required("size").numbers(3))
    if size[:2].min() <= 0 or size[2] < 0:
        raise element.required("size").error("x and y must be above 0, and z not below it.")
    if pose[2, 2] <= 0:
        raise element.error("is on its side or upside down, and can be read only as ground.")
    heights = levels[::-1].T * size[2]
    offset = np.zeros(3) if given is None else np.array(given.numbers(3))
    # Harmonic spaces n points by size / n, so its ground falls short of the size by one space.
    shrink = 1 - 1 / len(levels)
    placements = _placements(pose, offset, solid)
    return [
        Terrain(heights, size[:2], placement, shrink, is_ground=index == 0)
        for index, placement in enumerate(placements)
    ]


def notes_on_copies(parts: list[Part]) -> tuple[str, ...]:
    if any(isinstance(shape, Terrain) and not shape.is_ground for _, shape in parts):
        return ("Gazebos differ on where a moved heightmap is, so it is covered in each place.",)
    return ()


def _placements(pose: Array, offset: Array, solid: bool) -> list[Array]:
    """Return Harmonic's first. Of those straight above one another, the highest covers the rest."""
    turn, place = pose[:3, :3], pose[:3, 3]
    used = [(turn, place), (turn, turn[:, 2] * offset[2])] if solid else [(np.eye(3), offset)]
    stacks: dict[tuple[float, ...], list[Array]] = {}
    for rotation, position in [*used, (turn, place + turn @ offset)]:
        line = (*rotation.ravel(), *(position @ rotation)[:2])
        stacks.setdefault(line, []).append(pose_of(rotation, position))
    return [max(stack, key=lambda each: each[:3, 3] @ each[:3, 2]) for stack in stacks.values()]


def _read_levels(path: Path) -> Array:
    """Return each pixel's share of the full height."""
    from PIL import Image

    content = read_bytes(path, MAX_HEIGHTMAP_BYTES)
    if not content.startswith(_PNG):
        if path.suffix.lower() in (".png", ".jpg", ".jpeg", ".bmp"):
            raise BadInput(f"{path}: is not a PNG. {_SAVE_AS}")
        raise BadInput(
            f"{path}: an elevation model (DEM) cannot be read. Make a square PNG of it, with "
            "`gdal_translate -of PNG -ot UInt16 -scale -outsize 513 513`, and give its <size>."
        )
    try:
        width, height = (int.from_bytes(content[at : at + 4], "big") for at in (16, 20))
        if max(width, height) > MAX_SIDE:
            raise ValueError(f"it is over {MAX_SIDE} pixels across")
        pixels = np.atleast_3d(np.asarray(Image.open(io.BytesIO(content), formats=["PNG"]).copy()))
    except (OSError, ValueError, SyntaxError) as error:
        cause = "it is damaged" if isinstance(error, Image.UnidentifiedImageError) else error
        raise BadInput(f"{path}: the image cannot be read: {cause}.") from error
    if width != height or width < 2:
        raise BadInput(f"{path}: is {width} by {height} pixels. {_SAVE_AS}")
    if tuple(content[24:26]) not in _PLAIN_PIXELS:
        raise BadInput(f"{path}: has a palette, 16-bit colour or under 8 bits a pixel. {_SAVE_AS}")
    # Gazebo reads a pixel's first byte, which is red or blue as its image library orders them.
    colours = pixels[..., : 3 if pixels.shape[2] > 2 else 1]
    firsts, brightness = colours[..., ::2], colours.sum(axis=2, dtype=np.int32)
    full = int(firsts[brightness == brightness.max()].min())
    if not full and colours.any():
        raise BadInput(f"{path}: its brightest pixel lacks red or blue. {_SAVE_AS}")
    return np.asarray(firsts.max(axis=2) / max(full, 1), dtype=np.float64)
