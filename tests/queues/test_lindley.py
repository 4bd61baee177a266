import math

import numpy as np
import pytest
from scipy.integrate import quad

import labkit as lk
from labkit.queues.lindley import increment_cdf, lindley_iterates

pytestmark = pytest.mark.filterwarnings("error::RuntimeWarning")

M, D = lk.Exponential(mean=1), lk.Deterministic(1)


def test_increments_and_iterates():
    queue, t = lk.Queue(M.with_mean(2), M), np.array([0, 0.5, 3])
    assert increment_cdf(queue, t) == pytest.approx(1 - np.exp(-t) / 3, abs=1e-9)
    assert increment_cdf(queue, -1) == pytest.approx(2 / 3 * math.exp(-0.5), abs=1e-9)
    rows = lindley_iterates(queue, t, 150)
    assert rows[:2] == pytest.approx(np.array([np.ones(3), 1 - np.exp(-t) / 3]), abs=1e-7)
    assert rows[-1] == pytest.approx(queue.solve().wait_cdf(t), abs=1e-6)
    overloaded = lk.Queue(D, lk.Uniform(0.5, 2.5))
    second = 0.25**2 + quad(lambda w: (0.5 - w) / 4, 0, 0.5)[0]
    assert lindley_iterates(overloaded, [0], 3)[:, 0] == pytest.approx([1, 0.25, second], abs=1e-7)
