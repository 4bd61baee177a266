import pytest

import labkit as lk
from labkit.queues.approximations import allen_cunneen, kingman

pytestmark = pytest.mark.filterwarnings("error::RuntimeWarning")

M, D = lk.Exponential(mean=1), lk.Deterministic(1)


def test_approximations():
    for batch in (None, lk.GeometricBatch(mean=3)):
        heavy = lk.Queue(M, lk.Uniform(0.2, 1.8), batch=batch).with_load(0.9999)
        assert kingman(heavy) == pytest.approx(heavy.solve().mean_wait, rel=1e-3 if batch else 1e-9)
    queue = lk.Queue(lk.Erlang(2, mean=0.5), D, servers=3)
    assert allen_cunneen(queue) == pytest.approx(4 / 9 / 4)  # M|M|3 waits 4/9
    with pytest.raises(lk.ModelError, match="allen_cunneen"):
        kingman(queue)
    with pytest.raises(lk.UnstableError):
        kingman(lk.Queue(M, M))
    with pytest.raises(lk.NoExactSolution, match="unlimited room"):
        allen_cunneen(lk.Queue(M, M, 2, 5))
