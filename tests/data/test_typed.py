"""Parquet files and data frames, whose columns have types and are decoded only if they are used."""

import io
import sys
import tracemalloc
from decimal import Decimal

import numpy as np
import pandas as pd
import polars as pl
import pyarrow as pa
import pytest
from pyarrow import parquet

from heuristics import InputError, network_from_frames
from heuristics.data import limits
from tests.data.conftest import TOWNS, TRAVEL, heard

OFFERS = {"facility": ["A", "B", "C"], "capacity": [100, 110, 100]}
FRAMES = {
    "pandas": lambda table: table.to_pandas(),
    "pandas on arrow": lambda table: table.to_pandas(types_mapper=pd.ArrowDtype),
    "polars": pl.from_arrow,
    "lazy polars": lambda table: pl.from_arrow(table).lazy(),
    "pyarrow": lambda table: table,
}


def as_parquet(**columns):
    content = io.BytesIO()
    parquet.write_table(pa.table(columns), content)
    return content.getvalue()


def arrow_tables():
    return {name: pa.Table.from_pandas(pd.read_csv(io.StringIO(text))) for name, text in TOWNS.items()}


@pytest.mark.parametrize("kind", FRAMES)
def test_any_data_frame(towns, kind):
    benefit, limit = pa.array([0.7, 1, 2.1], pa.float32()), [None, 3, None]
    tables = arrow_tables() | {"offers": pa.table(OFFERS | {"benefit": benefit, "max_expansion": limit})}
    network = network_from_frames(**{name: FRAMES[kind](table) for name, table in tables.items()})
    offers = "facility,capacity,benefit,max_expansion\nA,100,0.7,\nB,110,1,3\nC,100,2.1,\n"
    assert network.fingerprint == towns(offers=offers)[0].fingerprint


def test_a_frames_unused_column_is_not_touched():
    class Untouchable:
        def __str__(self):
            raise AssertionError

    offers = pd.DataFrame(OFFERS | {"model": [Untouchable()] * 3})
    network, said = heard(lambda: network_from_frames(**arrow_tables() | {"offers": offers}))
    assert (network.offer_count, said) == (3, ["the offers frame: column not used: 'model'"])
    twice = pl.DataFrame({"zone": ["z1", "z1"], "year": [1, 2], "demand": [5, 6]})
    with pytest.raises(InputError, match="such rows may differ in 'year'"):
        heard(lambda: network_from_frames(**arrow_tables() | {"demand": twice}))


def test_parquet_numbers_are_read_as_they_were_written(towns):
    benefit, cost = pa.array([0.7, 1, 2.1], pa.float32()), [Decimal("1.470"), Decimal(900), Decimal(800)]
    network, said = towns(offers=None, **{"offers.parquet": as_parquet(**OFFERS, benefit=benefit, expansion_cost=cost)})
    assert (network.benefit.tolist(), network.expansion_cost.tolist(), said) == ([0.7, 1, 2.1], [1.47, 900, 800], "")


def test_parquet_durations_need_no_pandas(towns, monkeypatch):
    nanoseconds = pa.array(np.ravel(TRAVEL) * 60 * 10**9 + 1, pa.duration("ns"))
    data = as_parquet(zone=[f"z{1 + i // 3}" for i in range(12)], facility=list("ABC" * 4), travel=nanoseconds)
    monkeypatch.setitem(sys.modules, "pandas", None)
    assert towns(travel=None, **{"travel.parquet": data})[0].travel.tolist() == TRAVEL


@pytest.mark.parametrize("yaml", [None, "demand: {duplicates: sum}"])
def test_unused_parquet_columns_neither_crash_nor_fill_the_memory(towns, yaml):
    rows = 300
    data = as_parquet(
        zone=[f"z{i}" for i in range(rows)],
        demand=[1] * rows,
        valid_to=pa.array([2**62] * rows, pa.timestamp("us")),
        boundary=pa.DictionaryArray.from_arrays([0] * rows, ["x" * 1_000_000]),
        tags=[[1, 2]] * rows,
    )
    travel = "zone,A,B,C\n" + "".join(f"z{i},1,2,3\n" for i in range(rows))
    tracemalloc.start()
    network, said = towns(yaml, demand=None, travel=travel, **{"demand.parquet": data})
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    assert network.total_demand == rows and "not used: 'valid_to', 'boundary', 'tags'" in said
    assert peak < 30_000_000  # the column would take 300 MB


def test_limits_count_the_columns_that_are_used(towns, towns_refusal, monkeypatch):
    files = {"offers": None, "offers.parquet": as_parquet(**OFFERS, **{f"c{i}": [0] * 3 for i in range(3)})}
    monkeypatch.setattr(limits, "UNPACKED_BYTES", 300)
    assert towns(**files)[0].offer_count == 3
    monkeypatch.setattr(limits, "UNPACKED_BYTES", 10)
    assert "offers.parquet: too large" in towns_refusal(**files)
    monkeypatch.setattr(limits, "CELLS", 5)
    with pytest.raises(InputError, match="the offers frame: too large, with 6 cells"):
        network_from_frames(offers=pl.DataFrame(OFFERS).lazy())
