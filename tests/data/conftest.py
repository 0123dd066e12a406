import io
import itertools
import warnings
import zipfile

import pytest

from heuristics.data.read import read_network
from heuristics.errors import DataWarning, InputError

CLEAN = {
    "offers": "facility,service,capacity\nNA,Law,100\n007,Law,50\nNA,Art,30\n",
    "demand": "zone,service,demand\nNorth,Law,60\nSouth,Law,45\nNorth,Art,20\n",
    "travel": "zone,NA,007\nNorth,1,2\nSouth,4,3\n",
}


# One service, for checks that need a few zones and facilities.
TRAVEL = [[5, 20, 30], [15, 6, 25], [28, 18, 4], [9, 11, 40]]
TOWNS = {
    "offers": "facility,capacity\nA,100\nB,110\nC,100\n",
    "demand": "zone,demand\nz1,50\nz2,60\nz3,70\nz4,40\n",
    "travel": "zone,A,B,C\nz1,5,20,30\nz2,15,6,25\nz3,28,18,4\nz4,9,11,40\n",
}


def heard(action):
    """What an action returns, and its warnings."""
    with warnings.catch_warnings(record=True, action="always") as caught:
        return action(), [str(each.message) for each in caught]


def zipped(**members):
    content = io.BytesIO()
    with zipfile.ZipFile(content, "w", zipfile.ZIP_DEFLATED) as archive:
        for name, data in members.items():
            archive.writestr(name, data)
    return content.getvalue()


@pytest.fixture(autouse=True)
def no_unexpected_warnings():
    with warnings.catch_warnings(action="error", category=DataWarning):
        yield


@pytest.fixture
def folder(tmp_path):
    """Makes a folder of the clean tables with some replaced. A key with a dot is a file name, and None removes."""
    numbers = itertools.count()

    def make(**tables):
        path = tmp_path / f"net{next(numbers)}"
        path.mkdir()
        for name, content in (CLEAN | tables).items():
            if content is not None:
                data = content.encode() if isinstance(content, str) else content
                (path / (name if "." in name else f"{name}.csv")).write_bytes(data)
        return path

    return make


@pytest.fixture
def read(folder):
    return lambda missing_capacity=False, **tables: read_network(folder(**tables), missing_capacity=missing_capacity)


@pytest.fixture
def clean(read):
    return read()


@pytest.fixture
def refusal(read):
    """The message with which the tables are refused."""

    def message(**tables):
        with warnings.catch_warnings(action="ignore"), pytest.raises(InputError) as caught:
            read(**tables)
        return str(caught.value)

    return message


@pytest.fixture
def towns(read):
    """Reads `TOWNS` with some tables replaced, and gives the network and its warnings as one text."""

    def reading(yaml=None, **tables):
        network, said = heard(lambda: read(**TOWNS | tables | {"network.yaml": yaml}))
        return network, "\n".join(said)

    return reading


@pytest.fixture
def towns_refusal(refusal):
    return lambda yaml=None, **tables: refusal(**TOWNS | tables | {"network.yaml": yaml})
