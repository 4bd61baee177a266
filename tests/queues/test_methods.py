import pytest

import labkit as lk
from labkit.queues.approximations import kingman
from labkit.queues.methods import by_embedded_chain, by_lindley, by_pollaczek_khinchine

pytestmark = pytest.mark.filterwarnings("error::RuntimeWarning")

M, D = lk.Exponential(mean=1), lk.Deterministic(1)


def test_every_method_takes_a_sequence_that_is_independent_after_all():
    plain, dependent = (lk.Queue(M.with_mean(2), lk.Repeating(M, chance)) for chance in (0, 0.5))
    for method in (by_embedded_chain, by_lindley, by_pollaczek_khinchine):
        assert method(plain).mean_wait == pytest.approx(1)
    assert kingman(plain) == pytest.approx(1)
    assert lk.LevelBlocks.of(plain).rate_matrix() == pytest.approx(0.5)
    for method in (by_lindley, kingman, lk.LevelBlocks.of):
        with pytest.raises(lk.NoExactSolution, match="independent times"):
            method(dependent)
        with pytest.raises(lk.LabkitError, match="must be a Queue"):
            method(M)
