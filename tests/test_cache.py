import random
import time

from pce.cache import BoundedCache


def test_a_cache_holds_no_more_than_its_budget_and_charges_a_key_once():
    kept = BoundedCache(20_000)
    for key in "abbbc":
        kept.put(key, key, 20_000 // 2 - 100)
    assert list(map(kept.get, "abc")) == [None, "b", "c"]


def test_a_value_is_given_out_only_while_it_is_young(monkeypatch):
    kept, now = BoundedCache(9, max_age_s=60), time.time()
    kept.put("key", "value")
    for seconds, expected in ((59, "value"), (3600, None), (-5, None)):
        monkeypatch.setattr(time, "time", lambda seconds=seconds: now + seconds)
        assert kept.get("key") == expected


def test_it_keeps_what_a_list_in_order_of_use_would():
    rng, kept, listed = random.Random(0), BoundedCache(20), []
    for step in range(2000):
        key = rng.randrange(12)
        found = [entry for entry in listed if entry[0] == key]
        listed = [entry for entry in listed if entry[0] != key]
        if rng.random() < 0.5:
            assert kept.get(key) == (found[0][1] if found else None)
            listed += found
        else:
            size = rng.choice((1, 2, 5, 20, 21))
            kept.put(key, step, size)
            listed += [(key, step, size)] * (size <= 20)
        while sum(entry[2] for entry in listed) > 20:
            del listed[0]
        assert kept.used == sum(entry[2] for entry in listed)
