import itertools
import warnings

import pytest

from heuristics.data.read import read_network
from heuristics.errors import DataWarning, InputError

CLEAN = {
    "offers": "facility,service,capacity\nNA,Law,100\n007,Law,50\nNA,Art,30\n",
    "demand": "zone,service,demand\nNorth,Law,60\nSouth,Law,45\nNorth,Art,20\n",
    "travel": "zone,NA,007\nNorth,1,2\nSouth,4,3\n",
}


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
