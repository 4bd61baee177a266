import math
import subprocess
import sys
from fractions import Fraction

import mpmath
import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy.linalg import expm, null_space

import labkit as lk
from labkit.measures import MEASURES
from labkit.queues.solvers.phase_type.vector_birth_death import VectorBirthDeathSolution


def markov(rate, servers=1, places=math.inf, sources=None, mu=1.0):
    return lk.Queue(lk.Exponential(rate=rate), lk.Exponential(rate=mu), servers, places, sources)


def assert_same(first, second, rel=1e-9):
    for name in MEASURES:
        assert getattr(first, name) == pytest.approx(getattr(second, name), rel=rel, abs=1e-30)
    for name in ("pmf", "arrival_pmf", "departure_pmf", "wait_cdf"):
        points = np.arange(12)
        assert getattr(first, name)(points) == pytest.approx(getattr(second, name)(points), rel=rel)


@given(st.floats(0.1, 5), st.integers(1, 4), st.integers(0, 5), st.none() | st.integers(1, 9))
def test_against_the_full_generator(rate, m, n, sources):
    k = np.arange(min(m + n, sources or 99) + 1)
    births, deaths = rate * (sources - k if sources else 1 + 0 * k), np.minimum(k, m)
    generator = np.diag(births[:-1], 1) + np.diag(deaths[1:], -1)
    p = null_space((generator - np.diag(generator.sum(axis=1))).T)[:, 0]
    p /= p.sum()
    seen = p * births / (p @ births)
    accepted = seen[:-1] / seen[:-1].sum()
    # A tagged customer's place in line, as a chain that ends at a server.
    line = m * (np.eye(len(k), k=-1) - np.eye(len(k)))
    line[0] = 0
    place = np.maximum(k[:-1] - m + 1, 0)

    exact = markov(rate, m, n, sources).solve()
    assert exact.pmf(k) == pytest.approx(p, abs=1e-10)
    assert exact.arrival_pmf(k) == pytest.approx(seen, abs=1e-10)
    assert exact.departure_pmf(k[:-1]) == pytest.approx((p * deaths)[1:] / (p @ deaths), abs=1e-10)
    assert exact.wait_cdf(0.7) == pytest.approx(accepted @ expm(0.7 * line)[place, 0])
    expected = {
        "mean_in_system": p @ k,
        "variance_in_system": p @ k**2 - (p @ k) ** 2,
        "mean_in_queue": p @ (k - deaths),
        "mean_wait": accepted @ place / m,
        "mean_sojourn": accepted @ place / m + 1,
        "wait_probability": seen[m:-1].sum(),
        "loss_probability": seen[-1],
        "throughput": p @ deaths,
        "utilization": p @ deaths / m,
    }
    assert {name: getattr(exact, name) for name in MEASURES} == pytest.approx(expected, abs=1e-9)


@given(st.floats(0.01, 0.9), st.integers(1, 30))
def test_unlimited_room_is_the_limit_of_a_large_one(load, m):
    assert_same(markov(load * m, m).solve(), markov(load * m, m, 1500).solve())


def test_infinite_servers_are_the_limit_of_many():
    many, endless = markov(3.75, 200).solve(), markov(3.75, math.inf).solve()
    assert endless.pmf(range(30)) == pytest.approx(many.pmf(range(30)))
    assert endless.variance_in_system == pytest.approx(many.variance_in_system)
    assert (endless.utilization, endless.wait_cdf(0), endless.mean_sojourn) == (0, 1, 1)


@pytest.mark.parametrize(("rate", "m", "n"), [(2, 2, 3), (100, 2, 300), (1, 2, 97)])
def test_load_one_overload_and_tiny_loss_in_exact_arithmetic(rate, m, n):
    weights = [Fraction(1)]
    for k in range(1, m + n + 1):
        weights.append(weights[-1] * rate / min(k, m))
    exact, total = markov(rate, m, n).solve(), sum(weights)
    assert exact.loss_probability == pytest.approx(float(weights[-1] / total), rel=1e-12, abs=0)
    wait = sum(w * j for j, w in enumerate(weights[m:])) / (rate * (total - weights[-1]))
    assert exact.mean_wait == pytest.approx(float(wait), rel=1e-12)


def test_ten_thousand_servers():
    with mpmath.workdps(40):
        blocked = mpmath.mpf(1)
        for k in range(1, 10_001):
            blocked = 9900 * blocked / (k + 9900 * blocked)
        waits = blocked / (1 - mpmath.mpf(99) / 100 * (1 - blocked))
    assert markov(9900, 10_000).solve().wait_probability == pytest.approx(float(waits), rel=1e-11)


@given(st.floats(1e-9, 1e9), st.floats(0.1, 50))
def test_the_unit_of_time_changes_nothing(unit, load):
    base, scaled = markov(3 * load, 3, 7).solve(), markov(3 * load * unit, 3, 7, mu=unit).solve()
    assert scaled.loss_probability == pytest.approx(base.loss_probability, rel=1e-11, abs=0)
    assert scaled.mean_wait * unit == pytest.approx(base.mean_wait, rel=1e-11)


@given(st.floats(0.2, 8), st.integers(1, 3), st.integers(1, 5))
def test_vector_levels_agree_with_scalar_ones(rate, m, n):
    def disguised(rate):  # exponential, though it passes through two phases
        return lk.PhaseType([1, 0], [[-3 * rate, 2 * rate], [0, -rate]])

    vector = VectorBirthDeathSolution(disguised(rate), disguised(1), m, n)
    assert_same(vector, markov(rate, m, n).solve(), rel=1e-8)


def test_phase_type_queues_match_brute_force_values():
    exact = lk.kendall("M|E3|2|5", arrival_rate=1.8, service_rate=1.1).solve()
    assert exact.mean_wait == pytest.approx(0.6695982591654309, rel=1e-10)
    rare = lk.Queue(lk.Erlang(2, mean=1), lk.Erlang(2, mean=0.3), waiting_places=28).solve()
    assert rare.loss_probability == pytest.approx(8.765187187663038e-31, rel=1e-8, abs=0)


def test_a_loss_system_is_insensitive():
    arrivals, service = lk.Exponential(rate=2), lk.HyperExponential([0.3, 0.7], [0.5, 3])
    exact = lk.Queue(arrivals, service, 3, 0).solve()
    assert "insensitiv" in exact.method
    assert_same(exact, VectorBirthDeathSolution(arrivals, service, 3, 0))


def test_scalars_give_floats_and_arrays_keep_their_shape():
    exact = markov(0.5).solve()
    assert type(exact.pmf(1)) is float
    assert exact.pmf([[-1, 0], [1, 2]]).tolist() == [[0, 0.5], [0.25, 0.125]]
    assert exact.wait_cdf([-1, 0, math.inf]).tolist() == [0, 0.5, 1]


@pytest.mark.parametrize("rate", [1, 3, 49, 0.1 + 0.2])
def test_load_one_is_unstable_despite_rounding(rate):
    with pytest.raises(lk.UnstableError, match="load 1 "):
        markov(7 * rate, 7, mu=rate).solve()


@pytest.mark.parametrize(
    ("build", "words"),
    [
        (lambda: markov(1, 2.5), "servers.*2.5"),
        (lambda: markov(1, 0), "servers"),
        (lambda: markov(1, 1, -1), "waiting_places.*-1"),
        (lambda: lk.Queue(2, lk.Exponential(rate=1)), r"arrivals.*Exponential\(rate=2\)"),
        (lambda: markov(1, 1, 10**12).solve(), "past the limit"),
        (lambda: markov(0.5).solve().pmf(1.5), "whole number"),
        (lambda: markov(0.5).with_load(0), "load"),
        (lambda: lk.kendall("E50|E50|50|5", arrival_rate=1, service_rate=2).solve(), "limits"),
        (lambda: lk.sweep(markov(0.5), lode=[1]), "lode"),
        (lambda: lk.sweep(markov(0.5), "wait", load=[0.5]), "mean_wait"),
    ],
)
def test_bad_input_names_its_cause(build, words):
    with pytest.raises(lk.ModelError, match=words):
        build()


def test_sweep():
    table = lk.sweep(markov(0.1), load=[0.5, 0.8, 1.2])
    assert table.mean_wait.tolist() == pytest.approx([1, 4, math.nan], nan_ok=True)
    loss = lk.sweep(markov(1, places=0), "loss_probability", servers=[1, 2])
    assert loss.loss_probability.to_dict() == pytest.approx({1: 0.5, 2: 0.2})
    assert lk.sweep(markov, rate=[0.5]).mean_wait[0.5] == pytest.approx(1)
    with pytest.raises(lk.UnstableError):
        lk.sweep(markov(0.1), load=[1, 2])


def test_sweep_takes_the_measures_that_a_model_has():
    gate = lk.sweep(lk.TokenBucket(0.5, 0.4, 0, 0), ["mean_burst", "throughput"], load=[0.8])
    assert gate.loc[0.8].tolist() == pytest.approx([1.25, 0.2])
    retrial = lk.RetrialQueue(*(lk.Exponential(rate=rate) for rate in (0.3, 1, 8, 2)))
    assert "mean_wait" in lk.sweep(retrial, load=[0.1])
    assert lk.sweep(retrial, "mean_in_orbit", load=[0.1, 0.2]).mean_in_orbit.is_monotonic_increasing
    modes = lk.ControlledMG1(0.5, [lk.Exponential(rate=1)] * 3, (0, 0))
    waits = lk.sweep(modes, "mean_wait", thresholds=[(0, 1), (1, 3)]).mean_wait
    assert waits.tolist() == pytest.approx([1, 1])


def test_solving_loads_no_heavy_library():
    code = (
        "import sys, labkit as lk; lk.kendall('M|M|1', arrival_rate=1, service_rate=2).solve();"
        "print({'matplotlib', 'ipywidgets', 'pandas', 'numba', 'scipy.stats'} & set(sys.modules))"
    )
    assert subprocess.check_output([sys.executable, "-c", code], text=True).strip() == "set()"
