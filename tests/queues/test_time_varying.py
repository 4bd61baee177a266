import math

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from scipy.integrate import solve_ivp
from scipy.stats import norm, poisson

import labkit as lk

T, SURE = lk.TimeVaryingQueue, {"confidence": 1 - 1e-6}
MEASURES = ["mean_in_system", "mean_in_queue", "mean_virtual_wait"]
TIDE = T(lambda t: 1 + np.sin(t), lambda t: 1.5 + math.cos(2 * t))
SHIFTS = T(lambda t: 2 * (t % 5 < 1.7), lambda t: t % 3 > 1, lambda t: int(t / 1.3) % 3, 4)


@pytest.mark.parametrize("model", [TIDE, SHIFTS])
def test_against_an_ode_solver(model):
    k, times = np.arange(50), np.linspace(0, 12, 8)

    def slope(t, law):
        servers = model.servers(t) if callable(model.servers) else model.servers
        up = model.arrival_rate(t) * law * (k < servers + model.waiting_places)
        down = model.service_rate(t) * np.minimum(k, servers) * law
        return np.append(0, up[:-1]) + np.append(down[1:], 0) - up - down

    exact = solve_ivp(slope, (0, 12), k == 2, t_eval=times, rtol=1e-10, atol=1e-12, max_step=0.05)
    np.testing.assert_allclose(model.transient(times, 2).pmf(k), exact.y.T, atol=1e-7)


@settings(max_examples=10)
@given(st.floats(0.1, 30), st.floats(0.1, 10), st.floats(1e-4, 1e4))
def test_infinitely_many_servers_give_the_poisson_law_in_any_unit(rate, w, unit):
    model = T(lambda t: rate * (1 + math.sin(w * t / unit)) / unit, 1 / unit, math.inf)
    t = np.array([3, 0.5, 3])
    mean = rate * (
        1 - np.exp(-t) + (np.sin(w * t) - w * np.cos(w * t) + w * np.exp(-t)) / (1 + w * w)
    )
    exact = model.transient(t * unit)
    assert exact.mean_in_system == pytest.approx(mean, rel=1e-6)
    assert exact.pmf(2) == pytest.approx(poisson.pmf(2, mean), abs=1e-6)
    assert not exact.mean_virtual_wait.any()


def test_load_one_and_the_stationary_limit():
    exact = T(1, 1).transient([0.5, 5, 40])
    assert exact.mean_in_queue == pytest.approx([0.0802198496835, 1.30397287261, 5.73672248496])
    assert exact.mean_virtual_wait == pytest.approx(exact.mean_in_system)
    late = T(1, 2, shape=lk.fit_moments(7, 2)).transient(1500)
    assert late.mean_virtual_wait == pytest.approx([1 * 5 / 4 / (2 * 0.5)])  # Pollaczek–Khinchine


def test_a_virtual_wait_feels_the_rates_and_servers_to_come():
    closed_until_ten = T(0, lambda t: 2 * (t > 10))
    assert closed_until_ten.transient([0, 4], 3).mean_virtual_wait == pytest.approx([11.5, 7.5])
    help_at_one = T(0, 1, lambda t: 1 if t < 1 else 2)
    assert help_at_one.transient(0, 1).mean_virtual_wait == pytest.approx([1 - math.exp(-1)])


@pytest.mark.parametrize(
    "model",
    [
        TIDE,
        SHIFTS,
        T(lambda t: 6 + 5 * math.sin(t), 1, lambda t: 8 if t % 7 < 3.3 else 5),
        T(0.8, 1, shape=lk.Erlang(3, mean=1)),
        T(TIDE.arrival_rate, lambda t: 2 * (t % 4 > 1), 1, 4, lk.fit_moments(1, 2)),
    ],
)
def test_replications_agree_with_the_equations(model):
    times = [20, 0, *np.linspace(1.1, 17, 9)]
    exact, paths = model.transient(times, 3), model.simulate(times, 3, replications=40_000, seed=1)
    for name in MEASURES:
        for value, found in zip(getattr(exact, name), paths.estimate(name, **SURE), strict=True):
            assert found.low - 1e-7 <= value <= found.high + 1e-7, name
            assert found.high - found.low < 0.1 * value + 0.05


@pytest.mark.parametrize(("servers", "places"), [(3, 2), (math.inf, 0)])
def test_any_shape_with_several_servers_reaches_the_stationary_queue(servers, places):
    model = T(2.5, 1, servers, places, lk.Erlang(2, mean=1))
    (found,) = model.simulate(40, replications=20_000, seed=1).estimate("mean_in_system", **SURE)
    exact = model.at(0).solve()
    assert found.low < exact.mean_in_system < found.high
    width = 2 * norm.isf(1e-6 / 2) * math.sqrt(exact.variance_in_system / 20_000)
    assert found.high - found.low == pytest.approx(width, rel=0.05)


def test_a_period_that_divides_the_horizon_is_not_mistaken_for_a_constant():
    model = T(lambda t: 1 - math.cos(2 * math.pi * t), 1e-12)
    assert model.transient(400).mean_in_system == pytest.approx([400])


def test_warm_up():
    model, times = T(0.7, 1), np.linspace(0, 80, 161)
    exact = model.transient(times).warm_up()
    assert model.transient(exact).mean_in_queue == pytest.approx([0.9 * 0.49 / 0.3], rel=1e-4)
    found = model.simulate(times, replications=100_000, seed=1).warm_up(**SURE)
    assert found.low < exact < found.high < 2 * found.low
    assert "not reached" in model.simulate([1, 2], seed=1).warm_up().note


def test_a_seed_fixes_the_paths():
    one, other = (TIDE.simulate([3, 9], seed=5) for _ in range(2))
    assert all((one.samples(name) == other.samples(name)).all() for name in MEASURES)
    assert not TIDE.simulate(0).samples("mean_virtual_wait").any()


@pytest.mark.parametrize("method", [T.transient, T.simulate])
@pytest.mark.parametrize(
    ("model", "words"),
    [
        (T(lambda t: 2 - t, 1), r"arrival_rate\(t\) is -0.00\d+ at t = 2.00"),
        (T(1, lambda t: math.nan if t > 3 else 1), r"service_rate\(t\) is nan at t = 3.00"),
        (T(lambda t: math.sqrt(4 - t), 1), r"failed at t = 4.00.*ValueError"),
        (T(lambda t: None, 1), "must be a number, not None"),
        (T(1, 1, lambda t: 1 + t), r"servers\(t\) is 1.00.*whole number"),
        (T(lambda t: 1 / (abs(t - 1) or 1), 1), "unbounded near t = 1"),
        (T(1e12, 1), "past the limit"),
    ],
)
def test_an_impossible_rule_is_refused_with_its_time(method, model, words):
    with pytest.raises(lk.ModelError, match=words):
        method(model, [5])


@pytest.mark.parametrize(
    ("call", "words"),
    [
        (lambda: T(lk.Exponential(rate=1), 1), "number or a function of time"),
        (lambda: T(1, 1, lambda t: 1, shape=lk.Deterministic(1)), "exponential shape"),
        (lambda: T(1, 1, 1, 2).transient([1], 4), "room for only 3"),
        (lambda: TIDE.simulate([-1]), r"times\[0\]"),
        (lambda: TIDE.simulate([1], replications=10**9), "past the limit"),
        (lambda: T(1, 1).transient([1e7]), "past the limit"),
        (lambda: TIDE.transient([1]).warm_up(), "constant rates"),
        (lambda: T(1, lambda t: t < 3).transient([2]).mean_virtual_wait, "may never end"),
    ],
)
def test_bad_input_names_its_cause(call, words):
    with pytest.raises(lk.ModelError, match=words):
        call()
