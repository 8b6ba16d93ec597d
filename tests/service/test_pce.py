from pce.service.feature import Feature
from pce.service.pce import Pce
from pce.service.settings import load_settings


def test_every_feature_is_listed_so_that_it_starts_and_stops(tmp_path):
    with Pce(load_settings(data_dir=tmp_path, precompile=False)) as pce:
        assert [part for part in vars(pce).values() if isinstance(part, Feature)] == list(pce.features)
        assert pce.warmer is pce.precomputation
