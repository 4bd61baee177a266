import math

import pytest
from scipy import stats

import labkit as lk

RATES = {"arrival_rate": 3, "service_rate": 2}
GAP, SERVICE = lk.Exponential(rate=3), lk.Exponential(rate=2)


@pytest.mark.parametrize(
    ("notation", "counts", "expected"),
    [
        ("M/M/2/7", {}, (2, 5)),
        ("m | m | 2 | 5", {}, (2, 5)),
        ("М|М|∞", {}, (math.inf,)),
        ("M/M/c", {"servers": 3}, (3,)),
        ("M/M/2", {"servers": 2, "waiting_places": 0}, (2, 0)),
        ("M/M/s/7", {"servers": 2}, (2, 5)),
        ("M/M/c/K", {"servers": 2, "waiting_places": 5}, (2, 5)),
        ("M/M/2/7/10", {}, (2, 5, 10)),
        ("M/M/2/inf/inf", {}, (2,)),
        ("<10|M|M|2|5>", {}, (2, 5, 10)),
        ("⟨N|M|M|m|n⟩", {"sources": 10, "servers": 2, "waiting_places": 5}, (2, 5, 10)),
    ],
)
def test_each_way_to_write_the_counts(notation, counts, expected):
    assert lk.kendall(notation, **RATES, **counts) == lk.Queue(GAP, SERVICE, *expected)


def test_a_published_value():
    exact = lk.kendall("M/M/2/5", **RATES).solve()  # a test of GNU Octave's queueing package
    assert exact.mean_wait == pytest.approx(0.230857, abs=1e-6)


@pytest.mark.parametrize(
    "service",
    [
        lk.Erlang(3, mean=1),
        lk.Uniform(0, 2),
        lk.HyperExponential([0.2, 0.3, 0.5], [1, 2, 3]),
        lk.HyperErlang([0.4, 0.6], [2, 3], [1.5, 4]),
        lk.Repeating(SERVICE, 0.5),
    ],
    ids=lambda law: law.symbol,
)
@pytest.mark.parametrize(
    "counts", [(), (2, 0), (20_000, 1_500_000), (2, 5, 10), (2, math.inf, 10), (math.inf,)]
)
def test_a_queue_comes_back_from_its_notation(service, counts):
    queue = lk.Queue(GAP, service, *counts)
    assert lk.kendall(queue.notation, arrival_rate=3, service=service) == queue


def test_a_general_law_comes_from_a_cv_or_is_given():
    assert lk.kendall("M/H2/1", cv=2, **RATES).service.cv == pytest.approx(2)
    assert lk.kendall("GI/M/1", arrivals=GAP, service_rate=2) == lk.Queue(GAP, SERVICE)
    frozen = lk.kendall("M/G/1", arrival_rate=0.5, service=stats.uniform(0, 2))
    assert frozen.solve().mean_wait == pytest.approx(2 / 3)


@pytest.mark.parametrize(
    ("notation", "changes", "words"),
    [
        ("M/M/1/0", {}, "bars.*slashes"),
        ("M/M/inf/3", {}, "less capacity"),
        ("M|M/1", {}, "bars.*slashes"),
        ("M|M|1|2|2", {}, "M/M/1/1/10"),
        ("M|M|1.5", {}, "whole numbers"),
        ("M[X]|M|1", {}, "batch="),
        ("M/M/c", {}, "servers=3"),
        ("M/M/c", {"servers": 2.5}, "servers.*2.5"),
        ("M/M/1/K", {}, "waiting_places=3"),
        ("M/M/1/2/N", {}, "sources=3"),
        ("M/M/2", {"servers": 3}, "servers=3 disagrees"),
        ("M/M/2/7", {"waiting_places": 7}, "gives 5"),
        ("M|G|1", {}, "cv=.*service="),
        ("M|M|1", {"cv": 2}, "H2 or G"),
        ("M|G|1", {"service_rate": None, "service": SERVICE, "cv": 2}, "H2 or G"),
        ("M|G|1", {"service": SERVICE}, "exactly one of service_rate="),
        ("M|M|1", {"arrival_rate": None}, "exactly one of arrival_rate="),
        ("M|D|1", {"service_rate": None, "service": SERVICE}, "is M .* not D"),
        ("M|G|1", {"service_rate": None, "service": 2}, "must be a distribution"),
    ],
)
def test_bad_input_names_its_cause(notation, changes, words):
    with pytest.raises(lk.ModelError, match=words):
        lk.kendall(notation, **(RATES | changes))
