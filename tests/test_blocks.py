"""Episodes that are reduced on workers, and the files that the driver joins from their bytes."""

import io
from pathlib import Path

import numpy as np
import pandas as pd
import pyarrow.parquet
import pytest
from hypothesis import given
from hypothesis import strategies as st

from benchmarks.schedule import Work, projected_gain, simulated_gain
from covidray import open_result
from covidray.base.files import save_arrays
from covidray.cli import main
from covidray.control import batches
from covidray.runtime import parquet
from covidray.runtime.checkpoints import pack
from covidray.studies import control
from covidray.studies.shared import blocks
from tests.helpers import PLAIN, results, run

KEYS = "population.size=600", "episode.weeks=4", "replicates=41", "policy=reference2"


@given(st.lists(st.sampled_from([1, 2, 9, 300, 25_000]), min_size=1, max_size=20))
def test_joined_pieces_read_as_the_tables_did(lengths):
    rng, stream, tables = np.random.default_rng(0), io.BytesIO(), []
    with parquet.Joiner(stream) as joiner:
        for number, length in enumerate(lengths):
            columns = {
                "replicate": np.full(length, number, np.int32),
                "count": rng.integers(-(2**31), 2**31, length, np.int32),
                "date": np.datetime64("2026-01-01") + rng.integers(400, size=length),
                "region": rng.choice(["Sé", "", "North"], length),
                "cost": np.where(rng.random(length) < 0.1, np.nan, rng.random(length)),
                "chosen": rng.random(length) < 0.5,
            }
            joiner.write(parquet.piece(columns).data)
            tables.append(pyarrow.table(columns).to_pandas())
    assert pd.read_parquet(stream).equals(pd.concat(tables, ignore_index=True))
    metadata = pyarrow.parquet.read_metadata(stream)
    assert (metadata.num_rows, metadata.num_row_groups) == (sum(lengths), len(lengths))
    last = pd.read_parquet(stream, filters=[("replicate", "=", len(lengths) - 1)])
    assert last.equals(tables[-1])


def test_a_packed_result_is_an_npz_file_and_the_same_arrays():
    arrays = {"a:b": np.arange(6.0).reshape(2, 3).T, "none": np.empty((0, 3)), "one": np.array(2)}
    arrays |= {"names": np.array(["é", "cost"]), "bytes": np.arange(5, dtype=np.uint8)}
    packed = pack(arrays, seconds=1.5)
    packed.write(Path("one.npz"))
    for found in (packed.arrays(), np.load("one.npz", allow_pickle=False)):
        for name, array in arrays.items():
            assert found[name].dtype == array.dtype and np.array_equal(found[name], array)


@pytest.fixture
def three_batches_a_block(monkeypatch):
    monkeypatch.setattr(blocks, "BLOCKS", 3)


def test_long_blocks_give_the_tables_of_short_ones(monkeypatch):
    short = run(*KEYS, "disease.leak=0")
    monkeypatch.setattr(blocks, "BLOCKS", 3)
    long = run(*KEYS, "disease.leak=0")
    assert pyarrow.parquet.read_metadata(long.folder / "daily.parquet").num_row_groups == 3
    for name in ("replicates", "daily", "weekly", "by_age", "by_layer"):
        assert long.table(name).equals(short.table(name))
    means = long.table("daily").groupby("day").hospitalized.mean()
    assert long.table("mean_daily").hospitalized.tolist() == pytest.approx(means.tolist())
    pd.testing.assert_frame_equal(long.table("city_daily"), short.table("city_daily"))
    assert long.summary["cost_mean"] == pytest.approx(long.table("replicates").cost.mean())


def test_checkpoints_of_single_batches_are_joined_into_blocks(three_batches_a_block, monkeypatch):
    """As formats 1 to 3 left them: here a block and a third."""
    played = []

    def run_and_stop(*arguments):
        arrays = batches.run_batch(*arguments)
        if len(played) < 4:
            save_arrays(Path(f"old/episodes-{len(played)}.npz"), 3, arrays | {"seconds": 1.0})
        played.append(arguments[-1])
        return arrays

    monkeypatch.setattr(control, "run_batch", run_and_stop)
    assert main([*PLAIN, *KEYS, "hydra.run.dir=out"]) == 0
    whole, every = results(open_result("out")), list(played)
    Path("out/summary.json").unlink()
    Path("old").rename("out/checkpoints")
    assert main(["resume", "out"]) == 0
    assert results(open_result("out")) == whole and played == every + every[4:]


@pytest.mark.parametrize("cores", [1, 24, 256])
@pytest.mark.parametrize(
    "work", [Work(250, 1, 1.3, 0.007), Work(8, 8, 2, 0.05), Work(5000, 1, 1, 0.02)]
)
def test_the_projected_gain_is_that_of_a_simulated_schedule(work, cores):
    assert projected_gain(work, cores) == pytest.approx(simulated_gain(work, cores, 0), rel=0.15)
