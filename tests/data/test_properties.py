"""Random networks in random dialects read back the same, and damaged files never give a traceback."""

import contextlib
import csv
import io
import os
import random
import re

import numpy as np
import pytest

from heuristics.data.plans import read_plan
from heuristics.data.read import read_network
from heuristics.data.write import write_network, write_workbook
from heuristics.errors import InputError
from heuristics.model.network import Network

pytestmark = pytest.mark.filterwarnings("ignore::heuristics.errors.DataWarning")

IDS = [
    "NA",
    "007",
    "7",
    "King’s",
    "Accident & Emergency",
    "Süd",
    "a, b",
    "c;d",
    "=1+1",
    "null",
    "X",
    "101",
    "1.5",
    "Site",
]
TEXT_COLUMNS = {"zone", "facility", "service", "status", "name", "group"}
JUNK = [b",", b";", b'"', b"\n", b"\r", b"\0", b"\xff", b"-", b".", b"e9", b"\t", b" ", b"zone", b"service", b"Total"]


@pytest.fixture(autouse=True)
def no_waiting_for_the_disk(monkeypatch):
    monkeypatch.setattr(os, "fsync", lambda descriptor: None)


@pytest.fixture(autouse=True)
def no_unexpected_warnings():
    """Random data is often suspicious."""


def random_network(seed, digits):
    rng = np.random.default_rng(seed)
    zones, facilities, services = (rng.choice(IDS, rng.integers(1, 6), replace=False).tolist() for _ in range(3))
    offered = rng.random((len(facilities), len(services))) < 0.6
    offered[0] = True
    facility, service = np.nonzero(offered)

    def numbers(*shape, most=5000, gap=None):
        values = rng.uniform(0, most, shape).round(digits)
        return values if gap is None else np.where(rng.random(shape) < 0.2, gap, values)

    parts = {"zone_xy": numbers(len(zones), 2, most=80), "facility_xy": -numbers(len(facilities), 2, most=80) - 1}
    parts["geographic"] = rng.random() < 0.5
    parts["facility_xy"] = parts["facility_xy"].round(digits)
    if rng.random() < 0.6:
        parts = {"travel": numbers(len(zones), len(facilities), gap=np.inf)}
    if rng.random() < 0.5:
        zone, offer = np.indices((len(zones), len(facility))).reshape(2, -1)
        parts |= {"flow_zone": zone, "flow_offer": offer, "flow": numbers(len(zone))}
    return Network(
        zones=zones,
        facilities=facilities,
        services=services,
        offer_facility=facility,
        offer_service=service,
        capacity=numbers(len(facility), gap=np.nan),
        benefit=numbers(len(facility), most=1e7),
        max_expansion=numbers(len(facility), gap=np.inf),
        observed_load=numbers(len(facility), gap=np.nan),
        status=rng.choice(["", "keep", "close"], len(facility)),
        demand=numbers(len(zones), len(services), gap=0),
        facility_benefit=numbers(len(facilities)),
        min_providers=rng.integers(0, 2, len(services)),
        zone_group=rng.choice(IDS, len(zones)),
        **parts,
    )


def rows_of(file):
    with file.open(encoding="utf-8-sig", newline="") as lines:
        return list(csv.reader(lines))


def respell(file, rng):
    header, *rows = rows_of(file)
    matrix = file.stem == "travel"
    marks, currency = str.maketrans(",.", rng.choice([",.", ".,", " ,", "'."])), rng.choice(["{}", "£{}", "{} €"])
    numeric = [i for i, name in enumerate(header) if (i > 0 if matrix else name not in TEXT_COLUMNS)]
    for row in rows:
        for i in numeric:
            if row[i] and not row[i].startswith(("-", "unreachable")):
                row[i] = currency.format(f"{float(row[i]):,.2f}".translate(marks))
            elif row[i]:
                row[i] = row[i].translate(marks)
    rng.shuffle(rows)
    if matrix and rng.random() < 0.5:
        header, *rows = map(list, zip(["facility", *header[1:]], *rows, strict=True))
    if not matrix:
        header = [rng.choice([name, name.upper(), f" {name.title().replace('_', ' ')} "]) for name in header]
        order = rng.sample(range(len(header)), len(header))
        header, *rows = ([row[i] for i in order] for row in [header, *rows])
    if rng.random() < 0.3:
        header, rows = ["", *header], [[str(i), *row] for i, row in enumerate(rows)]
    rows.insert(rng.randrange(len(rows)), [""] * len(header))
    title = [["Planning figures"], []] if rng.random() < 0.3 and len(header) > 1 else []
    separator, ending = rng.choice(",;\t"), rng.choice(["\n", "\r\n", "\r"])
    text = io.StringIO()
    text.write(f"sep={separator}{ending}" if rng.random() < 0.2 else "")
    csv.writer(text, delimiter=separator, lineterminator=ending).writerows([*title, header, *rows])
    file.write_bytes(text.getvalue().encode(rng.choice(["utf-8", "utf-8-sig", "utf-16", "cp1252"])))


def mutate(data, rng):
    for _ in range(rng.randint(1, 3)):
        at = rng.randrange(len(data) + 1)
        pieces = re.split(rb"([,\n])", data)
        pieces[rng.randrange(len(pieces))] = rng.choice([b"", *JUNK, *pieces])
        data = rng.choice(
            [data[:at], data[:at] + rng.choice(JUNK) + data[at:], data[:at] + data[at + 9 :], b"".join(pieces)]
        )
    return data


@pytest.mark.parametrize("seed", range(20))
def test_every_digit_survives_writing(tmp_path, seed):
    network = random_network(seed, digits=3 if seed % 2 else 15)
    write_network(network, tmp_path)
    assert read_network(tmp_path, missing_capacity=True).fingerprint == network.fingerprint


@pytest.mark.parametrize("seed", range(50))
def test_dialects(tmp_path, seed):
    network, rng = random_network(seed, digits=2), random.Random(seed)
    write_network(network, tmp_path)
    for file in sorted(tmp_path.iterdir()):
        respell(file, rng)
    assert read_network(tmp_path, missing_capacity=True).fingerprint == network.fingerprint


@pytest.mark.parametrize("seed", range(12))
def test_damaged_tables(tmp_path, seed):
    network, rng = random_network(seed, digits=2), random.Random(seed)
    write_network(network, tmp_path)
    (tmp_path / "network.yaml").write_text("demand:\n  file: demand.csv\n  columns: {zone: zone}\n")
    (tmp_path / "plan.csv").write_text("facility,service,closed\nNA,007,1\n7,X,0\n")
    originals = {file: file.read_bytes() for file in sorted(tmp_path.iterdir())}
    for _ in range(20):
        for file, data in originals.items():
            file.write_bytes(mutate(data, rng) if rng.random() < 0.3 else data)
            if rng.random() < 0.1:
                file.unlink()
        with contextlib.suppress(InputError):
            read_network(tmp_path, missing_capacity=True)
        with contextlib.suppress(InputError):
            read_plan(tmp_path / "plan.csv", network)


def test_damaged_workbooks(tmp_path):
    write_network(read_network("campania"), tmp_path)
    tables = {file.stem: rows_of(file) for file in sorted(tmp_path.iterdir())}
    path, rng = tmp_path / "book.xlsx", random.Random(0)
    write_workbook(path, {name: (rows[0], rows[1:]) for name, rows in tables.items()})
    assert read_network(path).demand.sum() == 3410
    original = path.read_bytes()
    for _ in range(60):
        at = rng.randrange(len(original))
        path.write_bytes(original[:at] + rng.randbytes(2) + original[at + 2 :])
        with contextlib.suppress(InputError):
            assert read_network(path).demand.sum() == 3410
