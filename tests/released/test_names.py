from pathlib import Path

import pytest

from tests.released.surface import REQUIRED, present_names

RELEASED = set(Path(__file__).with_name("names.txt").read_text().splitlines())


@pytest.fixture(scope="module")
def present():
    return set(present_names())


def test_every_released_name_is_still_there(present):
    assert sorted(name for name in RELEASED - present if REQUIRED not in name) == []


def test_nothing_released_requires_more_than_it_did(present):
    new_duties = [name for name in present - RELEASED if REQUIRED in name]
    assert sorted(name for name in new_duties if name.partition(REQUIRED)[0] in RELEASED) == []
