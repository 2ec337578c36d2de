import numpy as np
import pytest
from gnuradio.pmcw import DesignRequest, PmcwError, design_codes


@pytest.mark.parametrize(
    ("fields", "cause"),
    [
        ({"chips": 0}, "chips"),
        ({"chips": float("nan")}, "chips"),
        ({"chips": 10**30}, "chips"),
        ({"radars": -1}, "radars"),
        ({"radars": 256, "chips": 1 << 20}, "radars times chips"),
        ({"radars": 256, "chips": 8192}, "limit"),
        ({"chips": 1 << 18, "doppler_span": 0.5}, "limit"),
        ({"method": "quick"}, "method"),
        ({"correlator": 3}, "correlator"),
        ({"lags": "some"}, "lags"),
        ({"zone": 64}, "zone"),
        ({"zone": 0, "radars": 1}, "nothing to design"),
        ({"alphabet": 1}, "alphabet"),
        ({"alphabet": np.ones(3)}, "alphabet"),
        ({"max_doppler": 1e3}, "needs chip_rate"),
        ({"carrier_offset": 1e3}, "needs chip_rate"),
        ({"max_velocity": 30, "chip_rate": 1e9}, "needs carrier"),
        ({"max_doppler": 1e3, "chip_rate": 1e6, "doppler_span": 1e-4}, "only one"),
        ({"max_doppler": 1e6, "chip_rate": 1e6}, "check chip_rate"),
        ({"seed": -1}, "seed"),
        ({"time_limit": 0}, "time_limit"),
        ({"effort": float("inf")}, "effort"),
        ({"method": "cyclic", "radars": 3}, "use method 'fast'"),
        ({"method": "cyclic", "alphabet": 2}, "use method 'fast'"),
        ({"fixed": np.ones((2, 64))}, "at least 3"),
        ({"fixed": np.ones((1, 63))}, "63"),
        ({"fixed": "missing.npy"}, "missing.npy"),
        ({"zones": 3}, "did you mean 'zone'"),
    ],
)
def test_bad_requests_name_the_cause(fields, cause):
    with pytest.raises(PmcwError, match=cause):
        design_codes(**{"chips": 64, **fields})


def test_three_ways_to_give_the_papers_doppler_span():
    rate = 1 / 6.66e-9
    by_velocity = DesignRequest(50, chip_rate=rate, max_velocity=30, carrier="79G")
    by_doppler = DesignRequest(50, chip_rate=rate, max_doppler="10.81k", carrier_offset=-5e3)
    for request in (by_velocity, by_doppler, DesignRequest(50, doppler_span=1.053e-4)):
        assert request.span == pytest.approx(1.053e-4, rel=1e-3)


@pytest.mark.parametrize(
    ("fields", "gate"),
    [
        ({"chips": 50}, 24),
        ({"chips": 50, "lags": "ALL", "zone": "10"}, 10),
        ({"chips": 1023}, 340),
        ({"chips": 1021}, 254),
        ({"chips": 50, "zone": 0}, None),
        ({"chips": 50, "lags": 10}, 10),
        ({"chips": 50, "lags": 10, "zone": 20}, 10),
        ({"chips": 50, "lags": 10, "zone": 0}, 10),
        ({"chips": 50, "lags": 10, "method": "cyclic"}, None),
    ],
)
def test_the_gate_ends_where_either_kind_of_term_stops_being_designed(fields, gate):
    assert DesignRequest(**fields).gate == gate
