import numpy as np
import pytest
from matplotlib.figure import Figure
from scipy import stats

import labkit as lk
from labkit.plots.observed import plot_fit


@pytest.mark.parametrize(
    ("law", "peer"),
    [
        (lk.Exponential(mean=3), stats.expon(scale=3)),
        (lk.Gamma(2.5, mean=3), stats.gamma(2.5, scale=1.2)),
        (lk.LogNormal(mean=2**0.5, cv=1), stats.lognorm(np.log(2) ** 0.5)),
    ],
)
def test_the_quantiles_of_a_law_lie_on_the_diagonal(law, peer):
    times = peer.ppf((np.arange(500) + 0.5) / 500)
    axes = Figure().subplots(1, 2)
    plot_fit(times, law, axes, "service")
    expected, observed = axes[1].lines[1].get_data()
    assert observed == pytest.approx(times)
    assert expected == pytest.approx(times, rel=1e-4)
