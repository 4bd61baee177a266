"""What works on one model works on all for which it means something."""

import math

import numpy as np
import pandas as pd
import pytest
from matplotlib.figure import Figure
from scipy import stats

import labkit as lk
from labkit.queues.solvers.transient.result import TransientSolution


def exp(mean):
    return lk.Exponential(mean=mean)


RING = [[0, 1], [1, 0]]
# Each model, with the abilities that mean nothing for it or that have no exact method.
MODELS = {
    "queue": (lk.Queue(exp(1), exp(1), 2, 3), ""),
    "sources": (lk.Queue(exp(4), exp(1), sources=3), ""),
    "general": (lk.Queue(exp(2), lk.Uniform(0, 2)), "transient"),
    "last come": (lk.Queue(exp(1), exp(1), 2, 3, discipline="lcfs"), ""),
    "sharing": (lk.Queue(exp(2), lk.Uniform(0, 2), discipline="ps"), "transient"),
    "shortest first": (lk.Queue(exp(2), exp(1), discipline="srpt"), "pmf sweep transient"),
    "patience": (lk.Queue(exp(1), exp(1), 2, patience=exp(3)), "transient"),
    "priorities": (lk.PriorityQueue([0.2, 0.3], [exp(1), exp(2)]), "pmf sweep transient"),
    "vacations": (lk.VacationQueue(0.5, exp(1), 0.5, exp(1), 0.5, 1, 1), "transient"),
    "retrial": (lk.RetrialQueue(exp(4), exp(1), exp(0.1), exp(1)), "transient"),
    "unreliable loss": (lk.UnreliableLossQueue(1, 2, 0.5, 1), ""),
    "token bucket": (lk.TokenBucket(0.5, 0.4, 2, 3), "transient"),
    "controlled M|G|1": (lk.ControlledMG1(0.5, [exp(1.5), exp(1)], [2]), "transient"),
    "controlled GI|M|1": (lk.ControlledGIM1([exp(1), exp(2)], 1, [2]), "transient"),
    "unreliable": (lk.UnreliableMG1(0.5, [exp(1.5), exp(1)], [2], exp(3), exp(1)), "transient"),
    "time-varying": (
        lk.TimeVaryingQueue(lambda t: 1 + math.sin(t), 2),
        "pmf with_load sweep result_table",
    ),
    "open": (lk.OpenNetwork([1, 0], [3, 2], [[0, 1], [0, 0]]), ""),
    "closed": (lk.ClosedNetwork(3, [3, 2], RING), "with_load sweep"),
    "multiclass": (
        lk.MulticlassNetwork([4], [[[[0, 0.5]], [[0, 0]]]], arrival_rates=[[1, 0]]),
        "transient",
    ),
    "discrete": (lk.DiscreteChain([[0.5, 0.5], [1, 0]]), "with_load sweep"),
    "continuous": (lk.ContinuousChain([[-1, 1], [2, -2]]), "with_load sweep"),
    "birth–death": (lk.BirthDeath(lambda k: 1, lambda k: 2, 4), "with_load sweep"),
}
CHAINS = lk.DiscreteChain, lk.ContinuousChain, lk.BirthDeath


def node_of(model):
    return (0,) if type(model).__name__.endswith("Network") else ()


def draw(model):
    ax = Figure().add_subplot()
    assert model.draw(ax) is ax.figure and ax.texts


def table(model):
    assert isinstance(model.table(), pd.DataFrame) and model.table().size


def result_table(model):
    assert isinstance(model.solve().table(), pd.DataFrame) and model.solve().table().size


def pmf(model):
    counts = np.arange(len(model.states) if hasattr(model, "states") else 150)
    assert model.solve().pmf(*node_of(model), counts).sum() == pytest.approx(1)


def with_load(model):
    assert model.with_load(0.3).load == pytest.approx(0.3)


def sweep(model):
    measure = "pmf", *node_of(model), 0
    empty = lk.sweep(model, measure, load=[0.2, 0.6]).iloc[:, 0]
    assert empty[0.2] == model.with_load(0.2).solve().pmf(*measure[1:]) > empty[0.6]


def transient(model):
    start = [3, 0] if node_of(model) else 1
    result = model.transient([0, 1, 2], start)
    if isinstance(model, CHAINS):
        assert result.sum(axis=1) == pytest.approx([1, 1, 1]) and result[0, 1] == 1
    else:
        assert isinstance(result, TransientSolution) and len(result.table()) == 3
        assert result.mean_in_system[0] == pytest.approx(start)


ABILITIES = draw, table, result_table, pmf, with_load, sweep, transient


@pytest.mark.parametrize("ability", ABILITIES, ids=lambda ability: ability.__name__)
@pytest.mark.parametrize("name", MODELS)
def test_models_by_abilities(name, ability):
    model, lacks = MODELS[name]
    if ability.__name__ not in lacks.split():
        ability(model)
    else:  # a missing transient must be explained
        with pytest.raises(
            lk.LabkitError if ability is transient else (lk.LabkitError, AttributeError)
        ):
            ability(model)


def test_every_exported_model_is_in_the_table():
    models = {getattr(lk, name) for name in lk.__all__ if hasattr(getattr(lk, name), "simulate")}
    assert models == {type(model) for model, _ in MODELS.values()}


def test_a_textbook_symbol_is_answered_with_the_name_to_use():
    desk, _ = MODELS["queue"]
    run = desk.simulate(cycles=100, seed=1)
    for ask, advice in [
        (lambda: desk.solve().L, r"Write \.mean_in_system\."),
        (lambda: desk.solve().Wq, r"Write \.mean_wait\."),
        (lambda: desk.solve().W, r"\.mean_wait or \.mean_sojourn"),
        (lambda: MODELS["open"][0].solve().L_q, r"\.mean_in_queue"),
        (lambda: desk.mean_wait, r"\.solve\(\)\.mean_wait"),
        (lambda: run.Lq, r'\.estimate\("mean_in_queue"\)'),
        (lambda: desk.solve().colour, "has no attribute 'colour'"),
    ]:
        with pytest.raises(AttributeError, match=advice):
            ask()
    for ask in lambda: run.estimate("Wq"), lambda: lk.sweep(desk, "Wq", load=[0.5]):
        with pytest.raises(lk.ModelError, match=r"Write mean_wait\."):
            ask()


def test_a_table_holds_numbers():
    solution = lk.Queue(stats.expon(scale=2), stats.uniform(0, 2)).solve()
    assert solution.table().value["mean_wait"] == pytest.approx(2 / 3)
