import math

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

import labkit as lk

chances = st.floats(0.05, 0.95)


@given(chances, chances, st.integers(0, 4), st.integers(0, 4))
def test_against_a_chain_that_remembers_the_last_slot(a, c, bucket, buffer):
    def rule(state):
        moves = {}
        for token, cell in [(0, 0), (0, 1), (1, 0), (1, 1)]:
            tokens, cells = state[0] + token, state[1] + cell
            sent = min(tokens, cells)
            after = min(tokens - sent, bucket), min(cells - sent, buffer)
            lost = cells - sent > buffer
            target = (*after, sent, sent and not state[2], lost, cell and cells > sent and not lost)
            moves[target] = moves.get(target, 0) + (a if token else 1 - a) * (c if cell else 1 - c)
        return moves

    chain = lk.DiscreteChain.from_rules((0,) * 6, rule)
    tokens, waiting, sent, bursts, lost, delayed = chain.stationary() @ chain.states
    gate = lk.TokenBucket(a, c, bucket, buffer)
    exact = gate.solve()
    expected = {
        "mean_tokens": tokens,
        "mean_in_queue": waiting,
        "throughput": sent,
        "mean_burst": sent / bursts,
        "loss_probability": lost / c,
        "wait_probability": delayed / c,
    }
    assert {name: getattr(exact, name) for name in expected} == pytest.approx(expected, abs=1e-12)
    cells = [state[1] for state in chain.states]
    law = np.bincount(cells, chain.stationary(), minlength=buffer + 2)
    assert exact.pmf(range(buffer + 2)) == pytest.approx(law, abs=1e-12)
    assert exact.balance_pmf(gate.chain().states) == pytest.approx(gate.chain().stationary())


@pytest.mark.parametrize("gate", [lk.TokenBucket(0.5, 0.4, 3), lk.TokenBucket(0.3, 0.4, 2, 5)])
def test_simulation_covers_the_exact_measures(gate):
    exact, run = gate.solve(), gate.simulate(50_000, seed=1)
    others = [gate.simulate(50_000, seed=seed) for seed in range(2, 22)]
    measures = [(name,) for name in gate.simulator().measures]
    for name, *index in [*measures, ("pmf", 0), ("pmf", 2)]:
        found = run.estimate(name, *index, confidence=0.9999)
        value = exact.pmf(*index) if index else getattr(exact, name)
        assert found.low <= value <= found.high, name
        # The half-width is 3.9 standard errors. 20 other runs give that error within a factor 2.
        error = np.std([other.estimate(name, *index).value for other in others], ddof=1)
        assert error / 2 <= (found.high - found.low) / (2 * 3.9) <= 2 * error, name


def test_the_law_of_an_unlimited_buffer_fits_its_mean():
    exact, k = lk.TokenBucket(0.5, 0.4, 3).solve(), np.arange(200)
    assert [exact.pmf(k).sum(), exact.pmf(k) @ k] == pytest.approx([1, exact.mean_in_queue])


def test_replay_by_hand():
    table = lk.shape_traffic([5, 0, 0, 0, 0, 1], [1, 1, 1, 1, 1, 0], bucket=2, buffer=1)
    assert table.sent.tolist() == [3, 1, 0, 0, 0, 1]
    assert table.lost.tolist() == [1, 0, 0, 0, 0, 0]
    assert table.balance.tolist() == [-1, 0, 1, 2, 2, 1]


def test_bad_input_names_its_cause():
    with pytest.raises(lk.ModelError, match=r"cell_chance.*1\.5"):
        lk.TokenBucket(0.5, 1.5, 2)
    with pytest.raises(lk.UnstableError, match="load 1 "):
        lk.TokenBucket(0.5, 0.5, 2, math.inf).solve()
    with pytest.raises(lk.ModelError, match=r"cells\[1\]"):
        lk.shape_traffic([1, 0.5], 1, 2)
