"""Splitting the runs that are still to be simulated into jobs."""

from collections.abc import Sequence
from dataclasses import replace

from tbua.pipeline.planning.plan import Segment


def split(segments: Sequence[Segment], shard_size: int) -> list[list[Segment]]:
    """Return the fewest shards of at most `shard_size` runs, as equal as they can be, so that they finish together."""
    total = sum(map(len, segments))
    count = -(-total // shard_size)
    shards: list[list[Segment]] = [[] for _ in range(count)]
    shard = placed = 0
    for segment in segments:
        start = segment.start
        while start < segment.stop:
            room = total * (shard + 1) // count - placed
            part = replace(segment, start=start, stop=min(segment.stop, start + room))
            shards[shard].append(part)
            start, placed = part.stop, placed + len(part)
            shard += len(part) == room
    return shards
