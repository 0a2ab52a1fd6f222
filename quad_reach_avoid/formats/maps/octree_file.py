"""OctoMap's `.bt` and `.ot` files, read a level of the tree at a time.

Both list their nodes depth first. A `.bt` lists the inner nodes, with two bits for each child. An
`.ot` lists every node, with its log-odds and one bit for each child.
"""

import re
import struct
from pathlib import Path
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from quad_reach_avoid.errors import BadInput
from quad_reach_avoid.formats.document import shortened
from quad_reach_avoid.formats.text import MEBIBYTE, read_bytes
from quad_reach_avoid.geometry.voxels import Indices

MAX_OCTREE_BYTES = 256 * MEBIBYTE
MAX_INNER_NODES = 4_000_000

UNKNOWN, FREE, OCCUPIED, _INNER = range(4)  # a `.bt`'s own codes
_DEPTH = 16
_OCTANTS = (np.arange(8)[:, None] >> np.arange(3) & 1).astype(np.int32)

# Bytes of a node in an `.ot`. A stamp is not stored, and "1" is OcTree's old name.
_NODE_BYTES = {"OcTree": 5, "OcTreeStamped": 5, "ColorOcTree": 8, "1": 5}
_HEADER = re.compile(rb"# Octomap OcTree (binary )?file(.{0,65536}?)^data\b[^\n]*\n", re.S | re.M)
_OLD_HEADER = struct.Struct("<idI")  # the number 3, the resolution, the count of nodes
_DAMAGED = "is damaged: its nodes do not make up the tree that its header declares."


class Octree(NamedTuple):
    """Cubes that fill the tree's whole space. A cell's corner is its index times `resolution`."""

    resolution: float
    corners: NDArray[np.int32]  # (n, 3), the lowest
    sides: NDArray[np.int32]  # (n,)
    states: NDArray[np.uint8]  # (n,): UNKNOWN, FREE or OCCUPIED


def read_octree(path: Path) -> Octree:
    content = read_bytes(path, MAX_OCTREE_BYTES)
    try:
        node_bytes, resolution, declared, body = _header(content)
        if not 1e-4 <= resolution <= 1e3:
            raise ValueError(f"has cells of {resolution:g} m, outside 0.0001 to 1000 m.")
        if not declared:
            raise ValueError("holds an empty tree.")
        children = _full_nodes(body, node_bytes) if node_bytes else _binary_nodes(body)
        if 1 + np.count_nonzero(children) != declared:
            raise ValueError(_DAMAGED)
        return Octree(resolution, *_cubes(children))
    except ValueError as error:
        raise BadInput(f"{path}: {error}") from error


def _header(content: bytes) -> tuple[int, float, int, bytes]:
    """Return the bytes of a node (0 in a `.bt`), the resolution, the nodes' count and the rest."""
    if content.startswith(b"\3\0\0\0") and len(content) >= _OLD_HEADER.size:
        _, resolution, count = _OLD_HEADER.unpack_from(content)
        return 0, resolution, count, content[_OLD_HEADER.size :]
    if not (found := _HEADER.match(content)):
        if content.startswith(b"# Octomap OcTree"):
            raise ValueError("is cut short, in its header.")
        raise ValueError('is not an OctoMap, whose first line begins "# Octomap OcTree".')
    lines = (line.split() for line in found[2].decode(errors="replace").splitlines())
    keys = {words[0]: words[1] for words in lines if len(words) > 1}
    try:
        kind, resolution, count = keys["id"], float(keys["res"]), int(keys["size"])
    except (KeyError, ValueError):
        raise ValueError("its header needs an id, and numbers for size and res.") from None
    if kind not in _NODE_BYTES:
        known = "Save it as an OcTree, a ColorOcTree or an OcTreeStamped."
        raise ValueError(f"holds a tree of type {shortened(kind)}, which cannot be read. {known}")
    return 0 if found[1] else _NODE_BYTES[kind], resolution, count, content[found.end() :]


def _binary_nodes(body: bytes) -> NDArray[np.uint8]:
    """Return the codes (n, 8) of each inner node's children."""
    pairs = np.frombuffer(body, np.uint8, len(body) // 2 * 2)
    _check_count(len(pairs) // 2)
    children = (pairs[:, None] >> np.arange(0, 8, 2, dtype=np.uint8) & 3).reshape(-1, 8)
    _check_whole((children == _INNER).sum(axis=1), len(body) % 2)
    return children.astype(np.uint8, copy=False)


def _full_nodes(body: bytes, node_bytes: int) -> NDArray[np.uint8]:
    """As `_binary_nodes`, from an `.ot`."""
    nodes = np.frombuffer(body, np.uint8, len(body) - len(body) % node_bytes)
    nodes = nodes.reshape(-1, node_bytes)
    odds, masks = nodes[:, :4].copy().view("<f4")[:, 0], nodes[:, -1]
    inner = np.flatnonzero(masks)
    _check_count(len(inner))
    present = np.unpackbits(masks[inner, None], axis=1, bitorder="little").astype(bool)
    counts = np.zeros(len(nodes), dtype=np.int8)
    counts[inner] = present.sum(axis=1)
    _check_whole(counts, len(body) % node_bytes)
    # OctoMap calls even odds occupied.
    codes = np.where(odds < 0, np.uint8(FREE), np.uint8(OCCUPIED))
    codes[inner] = _INNER
    children = np.zeros((max(len(inner), 1), 8), dtype=np.uint8)
    children[: len(inner)][present] = codes[_child_rows(counts)]
    return children


def _check_count(inner_nodes: int) -> None:
    if inner_nodes > MAX_INNER_NODES:
        raise ValueError(f"has over {MAX_INNER_NODES:,} inner nodes. Save it with larger cells.")


def _check_whole(counts: NDArray[np.integer], spare_bytes: int) -> None:
    """`counts` are of each row's children that have rows too. The last row must end the tree."""
    ends = np.flatnonzero(np.cumsum(counts - 1) < 0)
    if not len(ends):
        raise ValueError("is cut short, or damaged: its tree does not end. Copy or save it again.")
    if ends[0] != len(counts) - 1 or spare_bytes:
        raise ValueError(_DAMAGED)


def _child_rows(counts: NDArray[np.integer]) -> Indices:
    """Return the rows of the first row's children, then of the second's, and so on.

    A depth-first walk keeps a stack of nodes to come. Each row takes the top one and puts its own
    children there, so the child put at some height is the next row to be taken from that height.
    """
    total = len(counts)
    after = np.cumsum(counts - 1, dtype=np.int64)
    taken = np.sort((after - counts + 1) * total + np.arange(total))
    parents = np.repeat(np.arange(total), counts)
    ranks = np.arange(len(parents)) - (np.cumsum(counts, dtype=np.int64) - counts)[parents]
    rows: Indices = taken[np.searchsorted(taken, (after[parents] - ranks) * total + parents + 1)]
    return rows % total


def _cubes(
    children: NDArray[np.uint8],
) -> tuple[NDArray[np.int32], NDArray[np.int32], NDArray[np.uint8]]:
    inner = children == _INNER
    below = np.zeros(children.shape, dtype=np.int32)
    below[inner] = _child_rows(inner.sum(axis=1))
    # No scan leaves an inner node without children. Nothing says that it is free.
    children[~children.any(axis=1)] = OCCUPIED
    rows, corners = np.zeros(1, np.int32), np.full((1, 3), -(1 << _DEPTH - 1), np.int32)
    levels = []
    for side in (1 << np.arange(_DEPTH)[::-1]).tolist():
        places, split = corners[:, None] + side * _OCTANTS, inner[rows]
        states = children[rows][~split]
        levels.append((places[~split], np.full(len(states), side, np.int32), states))
        rows, corners = below[rows][split], places[split]
    if len(rows):
        raise ValueError(f"is damaged: its tree is more than {_DEPTH} levels deep.")
    corners, sides, states = map(np.concatenate, zip(*levels, strict=True))
    return corners, sides, states
