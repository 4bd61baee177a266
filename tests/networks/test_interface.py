import numpy as np
import pytest

import labkit as lk

OPEN = lk.OpenNetwork([1, 0], {"cpu": 4, "disk": 1.25}, [[0, 0.5], [1, 0]])
CLOSED = lk.ClosedNetwork(2, {"cpu": 1, "disk": 2}, [[0, 1], [1, 0]], [2, 1])
MULTICLASS = lk.MulticlassNetwork(
    {"cpu": 2}, {("cpu", "new"): {("cpu", "old"): 0.5}}, arrival_rates={("cpu", "new"): 1}
)


@pytest.mark.parametrize(
    ("model", "load", "idle"),
    [
        (OPEN, 0.8, 0.5),
        (OPEN.node_by_node(), 0.8, 0.5),
        (CLOSED, 0.6, 0.2),
        (MULTICLASS, 0.75, 0.25),
    ],
)
def test_every_kind_has_a_load_a_law_a_table_and_a_drawing(model, load, idle):
    assert model.load == pytest.approx(load)
    assert model.solve().pmf("cpu", 0) == pytest.approx(idle)
    assert model.table().index.equals(model.solve().table().index)
    assert "cpu" in " ".join(text.get_text() for text in model.draw().axes[0].texts)


@pytest.mark.parametrize("model", [OPEN, OPEN.node_by_node(), MULTICLASS])
def test_with_load_sets_the_utilization_of_the_bottleneck(model):
    changed = model.with_load(0.3)
    assert type(changed) is type(model)
    assert changed.solve().utilization.max() == pytest.approx(0.3)


def test_what_has_no_meaning_says_what_to_do():
    with pytest.raises(lk.ModelError, match="change its population"):
        CLOSED.with_load(0.5)
    with pytest.raises(lk.NoExactSolution, match=r"OpenNetwork.*simulate\(\)"):
        MULTICLASS.transient([1], [[0, 0]])


@pytest.mark.parametrize("measure", ["mean_in_system", "network_in_system"])
def test_replications_have_the_table_of_the_transient(measure):
    """The standard deviations are below 2, so 10,000 runs err by under 4 · 0.02."""
    exact = OPEN.transient([0, 2], [1, 0]).table(measure)
    found = OPEN.replicate([0, 2], [1, 0], replications=10_000, seed=1).table(measure)
    assert found.index.equals(exact.index)
    assert found.columns.equals(exact.columns)
    assert np.abs(found - exact).to_numpy().max() < 0.08
