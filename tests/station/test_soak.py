import pytest

from gsd.clock import run_paced
from gsd.rehearsal.soak import soak


@pytest.mark.parametrize("seed", [3, 4, 8, 9])
def test_a_short_soak(tmp_path, seed):
    result = run_paced(soak(tmp_path, 2.6, seed, calm_contacts=2))
    assert len(result.faults) > 20 and result.files > 3 and result.findings == []


def test_a_seed_replays_exactly(tmp_path_factory):
    first, second = (run_paced(soak(tmp_path_factory.mktemp("soak"), 0.6, 2, calm_contacts=0)) for _ in range(2))
    assert len(first.faults) > 5 and (first.faults, first.trace) == (second.faults, second.trace)
