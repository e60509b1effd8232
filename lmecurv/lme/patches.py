"""The patches of the corrected estimator.

A patch holds what can be reached from its centre along links, without leaving a ball or passing a
node that has turned away. So it never takes in a sheet that merely lies close. The search moves
from tile to tile, and then settles node by node which centres reach what.
"""

from typing import NamedTuple

import numpy as np

from lmecurv.arrays import Array, Bools, Floats, Ints
from lmecurv.jit import inlined, kernel
from lmecurv.lme.lanes import LANES, Rows
from lmecurv.lme.tiles import SECOND_LENGTH, facing, make_tiles, offset

TURNED_AWAY = 0.1  # the cosine between the normals of a centre and of a node
_RING = 6


class Atlas(NamedTuple):
    """Tiles that cover all nodes, and which of them touch."""

    tiles: Ints  # (T, 8)
    tile_of: Ints  # (N,)
    offsets: Ints  # (T + 1,) into the list below
    adjacent: Ints
    ring: Ints  # (N, 6) the first neighbours of each node, padded with itself


def make_atlas(offsets: Ints, neighbours: Ints, tiles: Ints) -> Atlas:
    """`tiles`, and further ones for the nodes that they leave."""
    left = np.ones(len(offsets) - 1, bool)
    left[tiles] = False
    if left.any():
        tiles = np.concatenate([tiles, make_tiles(offsets, neighbours, left)])
    return Atlas(tiles, *_adjacency(offsets, neighbours, tiles))


@kernel
def _adjacency(offsets: Ints, neighbours: Ints, tiles: Ints) -> tuple[Ints, Ints, Ints, Ints]:
    tile_of = np.empty(len(offsets) - 1, np.uint32)
    for tile in range(len(tiles)):
        for lane in range(LANES):
            tile_of[tiles[tile, lane]] = tile
    starts, adjacent = np.zeros(len(tiles) + 1, np.uint32), np.empty(len(neighbours) + 1, np.uint32)
    seen, count = np.full(len(tiles), -1, np.int32), 0
    for tile in range(len(tiles)):
        seen[tile] = tile
        for lane in range(LANES):
            node = np.uint32(tiles[tile, lane])
            for link in range(np.uint32(offsets[node]), np.uint32(offsets[node + 1])):
                other = tile_of[np.uint32(neighbours[link])]
                adjacent[np.uint64(count)] = other
                count += seen[other] != tile
                seen[other] = tile
        starts[tile + 1] = count
    ring = np.empty((len(tile_of), _RING), np.uint32)
    for own in range(len(ring)):
        for slot in range(_RING):
            link = offsets[own] + slot
            ring[own, slot] = neighbours[link] if link < offsets[own + 1] else own
    return tile_of, starts, adjacent[:count].copy(), ring


@inlined
def find_candidates(
    frames: Rows,
    centres: Ints,
    points: Floats,
    normals: Floats,
    atlas: Atlas,
    seen: Bools,
    queue: Ints,
    members: Ints,
    masks: Array,
) -> int:
    """List the nodes around that lie in some lane's ball and face its way, with those lanes.

    Returns their number. `seen` has a False for each tile, and is left so.
    """
    tiles, tile_of, starts, adjacent, _ = atlas
    head = tail = size = np.uint64(0)
    for lane in range(LANES):
        tile = tile_of[centres[lane]]
        queue[tail] = tile
        tail += np.uint64(not seen[tile])
        seen[tile] = True
    reach_squared = frames[SECOND_LENGTH] * frames[SECOND_LENGTH]
    while head < tail:
        tile = queue[head]
        head += np.uint64(1)
        packed = 0
        for slot in range(LANES):
            node = np.uint32(tiles[tile, slot])
            x, y, z = offset(frames, points, node)
            near = x * x + y * y + z * z < reach_squared
            near &= facing(frames, normals, node) > TURNED_AWAY
            packed |= near * (slot == 0 or node != tiles[tile, 0]) << LANES * slot
        if packed == 0:
            continue
        for slot in range(LANES):
            near = packed >> LANES * slot & 255
            members[size], masks[size] = tiles[tile, slot], near
            size += np.uint64(near != 0)
        for link in range(starts[tile], starts[tile + np.uint32(1)]):
            other = adjacent[link]
            queue[tail] = other
            tail += np.uint64(not seen[other])
            seen[other] = True
    for index in range(tail):
        seen[queue[index]] = False
    return int(size)


@inlined
def keep_connected(
    centres: Ints,
    offsets: Ints,
    neighbours: Ints,
    ring: Ints,
    members: Ints,
    masks: Array,
    size: int,
    reached: Array,
    unsettled: Ints,
) -> None:
    """Clear from `masks` the lanes whose centre has no path to the node.

    `reached` has a zero for each node, and is left so.
    """
    for lane in range(LANES):
        reached[centres[lane]] |= 1 << lane
    # One quick sweep settles most nodes, as they are listed outwards.
    count = np.uint64(0)
    for slot in range(np.uint64(size)):
        node = members[slot]
        lanes = reached[node]
        for index in range(_RING):
            lanes |= reached[ring[node, index]]
        reached[node] = lanes & masks[slot]
    for slot in range(np.uint64(size)):
        unsettled[count] = slot
        count += np.uint64(reached[members[slot]] != masks[slot])
    changed = 1
    while changed and count:
        changed, left = 0, np.uint64(0)
        for index in range(count):
            slot = unsettled[index]
            node = members[slot]
            before = lanes = reached[node]
            for link in range(np.uint32(offsets[node]), np.uint32(offsets[node + np.uint32(1)])):
                lanes |= reached[np.uint32(neighbours[link])]
            lanes &= masks[slot]
            reached[node] = lanes
            changed |= lanes ^ before
            unsettled[left] = slot
            left += np.uint64(lanes != masks[slot])
        count = left
    for index in range(count):
        masks[unsettled[index]] = reached[members[unsettled[index]]]
    for slot in range(size):
        reached[members[slot]] = 0
    for lane in range(LANES):
        reached[centres[lane]] = 0
