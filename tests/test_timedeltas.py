import datetime

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose

import labkit as lk

SPANS = pd.to_timedelta([60, 180], unit="s")
FORMS = [
    SPANS,
    pd.Series(SPANS, [7, 3]),
    pd.Series(SPANS).astype(object),
    pd.Series(SPANS).astype("category"),
    list(SPANS),
    SPANS.to_pytimedelta(),
    [60, np.timedelta64(3, "m")],
    (datetime.timedelta(minutes=1), 180.0),
    *(SPANS.to_numpy().astype(f"m8[{unit}]") for unit in ("m", "30s", "ms", "us", "ns", "ps")),
]
DESK = lk.Queue(lk.Exponential(mean=100), lk.Exponential(mean=50))


def results(times):
    one = next(iter(times))
    network = lk.ClosedNetwork(1, [0.01, 0.02], [[0, 1], [1, 0]])
    return np.hstack(
        [
            lk.Empirical(times).mean,
            [lk.Exponential(mean=one).mean, lk.Deterministic(one).mean, lk.Uniform(*times).mean],
            lk.fit_moments(one, 2).mean,
            DESK.service.cdf(times),
            DESK.solve().wait_cdf(one),
            DESK.transient(times, 0).mean_in_system,
            network.transient(one, [1, 0]).mean_in_system[0],
            lk.ContinuousChain([[-0.01, 0.01], [0, 0]]).transient(times, 0)[:, 0],
            lk.replay(times, times).departure,
            lk.ratio_estimate([1, 2], times).value,
            lk.sweep(lambda t: DESK.with_load(t / 200), "mean_wait", t=times).mean_wait,
        ]
    )


@pytest.mark.parametrize("times", FORMS)
def test_time_spans_are_seconds(times):
    assert_allclose(results(times), results([60, 180]), rtol=1e-12)


@pytest.mark.parametrize(
    ("span", "seconds"),
    [
        (pd.Timedelta(1, "ns"), 1e-9),
        (np.timedelta64(5, "as"), 5e-18),
        (np.timedelta64(2, "W"), 1_209_600),
    ],
)
def test_no_unit_is_rounded_away(span, seconds):
    assert lk.Deterministic(span).mean == seconds


@pytest.mark.parametrize(
    ("value", "words"),
    [
        (pd.NaT, "NaT"),
        (np.timedelta64("NaT", "s"), "NaT"),
        (pd.Timestamp("2020-01-01", tz="UTC"), "datetime"),
        (np.datetime64("2020-01-01T00:00", "ns"), "datetime"),
        (datetime.time(8, 46), "datetime"),
        (np.timedelta64(1, "M"), "no fixed length"),
    ],
)
def test_what_is_no_span_is_refused_by_name(value, words):
    with pytest.raises(lk.LabkitError, match=f"mean .*{words}"):
        lk.Exponential(mean=value)
    for values in ([value], np.array([value])):
        with pytest.raises(lk.LabkitError, match=f"samples.*{words}"):
            lk.Empirical(values)


def test_a_span_is_no_count():
    with pytest.raises(lk.ModelError, match="servers"):
        lk.Queue(DESK.arrivals, DESK.service, servers=np.timedelta64(2, "s"))
