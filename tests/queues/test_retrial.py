import math
from dataclasses import replace

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy import stats

import labkit as lk
from labkit.simulation.models.retrial import loop, measures

M, D, SURE = lk.Exponential, lk.Deterministic, {"confidence": 1 - 1e-6}
RADIO = lk.RetrialQueue(M(rate=0.4), M(rate=0.8), M(rate=6), M(rate=1.25))
TOP = 45


def assert_covers(run, exact, *measure):
    found = run.estimate(*measure, **SURE)
    assert found.low - 1e-9 <= exact <= found.high + 1e-9, measure
    assert found.high - found.low <= 0.2 * exact + 0.01, measure


def moves_of(event):
    """The matrix of a rule (orbit, server) → (orbit, server), on orbits up to TOP."""
    matrix = np.zeros((TOP + 1, 3, TOP + 1, 3))
    for n, i in np.ndindex(TOP + 1, 3):
        orbit, server = event(n, i)
        matrix[n, i, np.clip(orbit, 0, TOP), server] = 1
    return matrix.reshape(3 * TOP + 3, -1)


def group(k):
    return moves_of(lambda n, i: [(n + k - 1, 1), (n + k + 1, 0), (n + k, 2)][i])


RETRY = moves_of(lambda n, i: [(n - 1, 1), (n + 1, 0), (n, 2)][i])
FINISH = moves_of(lambda n, i: (n, [0, 2, 0][i]))
ORBIT, SERVER = np.divmod(np.arange(3 * TOP + 3), 3)


def law_of(moves):
    balance = moves - np.diag(moves.sum(axis=1))
    balance[:, 0] = 1
    return np.linalg.solve(balance.T, np.eye(len(moves))[0])


@given(st.floats(0.02, 0.1), st.floats(0.5, 20), st.floats(4, 40), st.sampled_from([0, 0.3]))
def test_the_formulas_against_a_brute_force_chain(rate, retry, conflict, pairs):
    ends = np.array([0, conflict, 1.0])[SERVER, None]
    arrivals = rate * ((1 - pairs) * group(1) + pairs * group(2))
    law = law_of(arrivals + retry * ORBIT[:, None] * RETRY + ends * FINISH)
    laws = (M(rate=r) for r in (rate, retry, conflict, 1))
    exact = lk.RetrialQueue(*laws, batch={1: 1 - pairs, 2: pairs}).solve()
    assert exact.state_probabilities == pytest.approx(np.bincount(SERVER, law))
    assert exact.mean_in_orbit == pytest.approx(law @ ORBIT)
    if not pairs:
        clean = (SERVER == 0) * conflict / (conflict + rate + retry * ORBIT)
        assert exact.first_try_probability == pytest.approx(law @ clean)
        in_system = np.bincount(ORBIT + (SERVER > 0), law)
        assert exact.pmf(range(TOP + 2)) == pytest.approx(in_system, abs=1e-12)


@pytest.mark.parametrize("first", [M(rate=6), D(0)], ids=str)
@pytest.mark.parametrize("second", [D(1), lk.Uniform(0, 2), lk.Gamma(0.4, mean=1)], ids=str)
def test_the_law_of_the_number_in_system_fits_its_mean(first, second):
    exact = replace(RADIO, conflict_stage=first, transfer_stage=second).with_load(0.9).solve()
    k = np.arange(3000)
    assert [exact.pmf(k).sum(), exact.pmf(k) @ k] == pytest.approx([1, exact.mean_in_system])


@pytest.mark.parametrize("step", [None, 0.25])
def test_the_simulated_law_fits_the_mean_of_its_run(step):
    run = RADIO.simulate(2000, seed=1, step=step)
    law = [run.estimate("pmf", k).value for k in range(48)]
    assert law @ np.arange(48) == pytest.approx(run.estimate("mean_in_system").value)


@pytest.mark.parametrize(
    "model",
    [
        RADIO,
        replace(RADIO, transfer_stage=lk.LogNormal(mean=0.8, cv=1), retry=M(rate=5)),
        replace(RADIO, conflict_stage=D(0), transfer_stage=D(1)),
        replace(RADIO, retry=M(rate=0.01)),  # the system is never empty
        replace(RADIO, batch=lk.GeometricBatch(mean=3)).with_load(0.4),
    ],
)
def test_simulation_agrees_with_the_formulas(model):
    run, exact = model.simulate(customers=400_000, seed=1), model.solve()
    assert run.regeneration.exact
    for name in [
        *measures.RetrialSimulator.measures,
        *["first_try_probability"] * (not model.batch),
    ]:
        assert_covers(run, getattr(exact, name), name)
    for state, share in enumerate(exact.state_probabilities):
        assert_covers(run, share, "state_probabilities", state)
    if not model.batch:
        k = round(exact.mean_in_system)
        assert_covers(run, exact.pmf(k), "pmf", k)


def test_any_laws_against_a_plain_simulation():
    laws = lk.Erlang(2, mean=3), lk.Uniform(0.2, 2), lk.fit_moments(0.3, 2), lk.Uniform(0, 1.5)
    gap, pause, first, second = (
        iter(law.sample(500_000, i).tolist()) for i, law in enumerate(laws)
    )
    now, arrival, end, server, orbit, area = 0, next(gap), math.inf, 0, [], 0
    while now < 150_000:
        then, now = now, min(arrival, end, *orbit)
        area += (now - then) * len(orbit)
        if now == end:
            server, end = (2, now + next(second)) if server == 1 else (0, math.inf)
            continue
        if now == arrival:
            arrival += next(gap)
        else:
            orbit.remove(now)
        orbit += [now + next(pause) for _ in range([0, 2, 1][server])]
        server, end = [(1, now + next(first)), (0, math.inf), (2, end)][server]
    found = lk.RetrialQueue(*laws).simulate(200_000, seed=1).estimate("mean_in_orbit")
    assert found.value == pytest.approx(area / now, rel=0.06)


def test_fixed_steps_follow_the_chain_of_coin_tosses():
    step, size = 0.25, len(ORBIT)
    ends = -np.expm1(-step * np.array([0, 6, 1.25]))[SERVER, None]
    comes, tries = -math.expm1(-step * 0.4), -math.expm1(-step * 0.8)
    tick = (ends * FINISH + (1 - ends) * np.eye(size)) @ (
        comes * group(1) + (1 - comes) * np.eye(size)
    )
    moves = np.zeros((size, size))
    for count in range(TOP + 1):
        moves += stats.binom.pmf(count, ORBIT, tries)[:, None] * tick
        tick = tick @ RETRY
    stepped = law_of(moves) @ ORBIT
    assert_covers(RADIO.simulate(200_000, seed=1, step=step), stepped, "mean_in_orbit")
    assert stepped > RADIO.solve().mean_in_orbit


def test_stability_depends_on_the_briefest_first_stages(monkeypatch):
    bursty = replace(RADIO, conflict_stage=lk.fit_moments(1, 3), transfer_stage=D(0.2))
    assert bursty.with_load(1.1).saturation < 0.75
    assert_covers(bursty.with_load(1.1).simulate(20_000, seed=1), 0.5, "throughput")
    steady = replace(RADIO, conflict_stage=lk.Erlang(2, mean=0.2))
    assert steady.saturation == replace(RADIO, retry=D(1)).saturation == math.inf
    assert "may run away" in repr(steady.with_load(0.2).simulate(1000, seed=1))
    monkeypatch.setattr(loop, "MAX_RETRIES", 100_000)
    with pytest.raises(lk.UnstableError, match=r"load 0\.8 the orbit has run away"):
        steady.with_load(0.8).simulate(100_000, seed=1)
    for call in (RADIO.with_load(1).solve, lambda: RADIO.with_load(1.2).simulate(10)):
        with pytest.raises(lk.UnstableError, match="load 1"):
            call()
    assert RADIO.with_load(1.5).trace(1000, seed=1).orbit.iloc[-1] > 200
    assert "batch means" in repr(RADIO.with_load(1.5).simulate(customers=500, seed=1))


def test_a_stage_ends_before_an_arrival_at_the_same_instant():
    clockwork = lk.RetrialQueue(D(0.3), D(1), D(0.1), D(0.2))
    assert clockwork.simulate(customers=20_000).estimate("mean_in_orbit").value == 0


def test_a_huge_group_fits():
    crowd = replace(RADIO, arrivals=D(1), retry=M(mean=1e6), batch={50_000: 1})
    assert crowd.trace(150_000, seed=1).orbit.tolist() == pytest.approx([0, 5e4, 1e5], abs=3)


@pytest.mark.parametrize(
    ("call", "error", "words"),
    [
        (lambda: replace(RADIO, retry=2), lk.ModelError, "retry must be a distribution"),
        (lambda: replace(RADIO, retry=D(0)), lk.ModelError, "retry must have a mean above 0"),
        (lambda: replace(RADIO, retry=D(1)).solve(), lk.NoExactSolution, "retry.*simulate"),
        (lambda: replace(RADIO, batch={2: 1}).solve().pmf(1), lk.NoExactSolution, "pmf.*simulate"),
        (lambda: RADIO.simulate(10, step=0), lk.ModelError, "step"),
        (lambda: RADIO.simulate(10, step=1e-15), lk.ModelError, "larger step"),
        (lambda: RADIO.simulate(10).estimate("state_probabilities", 3), lk.ModelError, "idle"),
        (lambda: RADIO.simulate(10).estimate("orbit"), lk.ModelError, "mean_in_orbit"),
    ],
)
def test_bad_input_names_its_cause(call, error, words):
    with pytest.raises(error, match=words):
        call()


def test_a_sweep_gives_the_share_of_first_tries():
    # With no first stage, whoever finds the server idle gets through.
    one = lk.Exponential(mean=1)
    model = lk.RetrialQueue(one, one, lk.Deterministic(0), one)
    table = lk.sweep(model, "first_try_probability", load=[0.2, 0.7])
    assert list(table.first_try_probability) == pytest.approx([0.8, 0.3])
