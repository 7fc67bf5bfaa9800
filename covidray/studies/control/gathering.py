"""The driver's side of the blocks of episodes: their sums, and their files."""

from collections import defaultdict
from collections.abc import Callable, Iterable, Sequence
from dataclasses import dataclass, field
from typing import Any

import numpy as np

from covidray.base.clock import unclocked
from covidray.numerics.arrays import Array, Arrays
from covidray.runtime.checkpoints import SECONDS, format_of, pack, read_checkpoint
from covidray.runtime.context import Context
from covidray.studies.shared.blocks import FILE, SUM, Block, TableContext, reduce_block

EPISODES = "episodes"  # the name of the blocks' checkpoints
BLOCKS_FROM_FORMAT = 4  # before it, each of those checkpoints held one batch as it was played


@dataclass
class EpisodeTotals:
    metrics: Array  # (replicates, names)
    sums: dict[str, Any] = field(default_factory=lambda: defaultdict(int))
    names: Arrays = field(default_factory=dict)  # "names", "daily_names" and "region_names"
    # Of the first replicates, block by block.
    needs: list[Array] = field(default_factory=list)
    region_metrics: list[Array] = field(default_factory=list)


def gather(blocks: Iterable[Arrays], replicates: int, context: Context) -> EpisodeTotals:
    totals, done = EpisodeTotals(np.empty((0, 0))), 0
    with context.joining() as append:
        for block in blocks:
            metrics = block.pop("metrics")
            if not done:
                totals.metrics = np.empty((replicates, metrics.shape[1]))
            totals.metrics[done : done + len(metrics)] = metrics
            done += len(metrics)
            for name, values in block.items():
                if name.startswith(FILE):
                    append(name.removeprefix(FILE), values)
                elif name.startswith(SUM):
                    totals.sums[name.removeprefix(SUM)] += values
                elif name.endswith("names"):
                    totals.names[name] = values
                else:
                    getattr(totals, name).append(values)
    return totals


def upgrade_to_blocks(
    blocks: Sequence[Block],
    table_context: TableContext,
    run_batch: Callable[[range], Arrays],
    upgrade_batch: Callable[[range, Arrays], Arrays | None],
    context: Context,
) -> None:
    """Turn an earlier release's checkpoints into blocks, and play what a block then lacks."""
    first = 0
    for number, block in enumerate(blocks):
        paths = [context.checkpoint(EPISODES, first + offset) for offset in range(len(block))]
        first += len(block)
        old, seconds = {}, 0.0
        with unclocked():
            for path, replicates in zip(paths, block):
                if format_of(path) in range(1, BLOCKS_FROM_FORMAT):
                    batch = read_checkpoint(path) or {}
                    seconds += float(batch.pop(SECONDS))
                    old[path] = upgrade_batch(replicates, batch)
        if not old:
            continue
        batches = [old.get(path) or run_batch(own) for path, own in zip(paths, block)]
        target = context.checkpoint(EPISODES, number)
        with unclocked():
            pack(reduce_block(table_context, block, batches), seconds).write(target)
            for path in set(old) - {target}:
                path.unlink()
