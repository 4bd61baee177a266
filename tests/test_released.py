"""Programs that were written from released notebooks and docs keep working."""

from importlib import import_module

import numpy as np
import pytest

import labkit as lk
from labkit.queues.model import StationModel
from labkit.simulation.cycles import Ratio, Regeneration, Simulator

PATHS = {
    "networks.series": "coefficients",
    "observations": "SYNTHETIC_TABLE fit_laws",
    "plots.observed": "plot_customers plot_fit plot_staffing plot_waits",
    "plots.thresholds": "plot_costs plot_modes",
    "queues.approximations": "allen_cunneen kingman",
    "queues.control": "EdgeWarning",
    "queues.lindley": "increment_cdf lindley_iterates",
    "queues.methods": "by_embedded_chain by_lindley by_pollaczek_khinchine",
    "simulation.streams": "autocorrelation renewal_tests",
    "workbook.laws": "LAWS",
    "workbook.slips": "formulas",
    "workbook.task": "Task",
}


@pytest.mark.parametrize("path", PATHS)
def test_released_import_paths(path):
    assert set(PATHS[path].split()) <= set(dir(import_module(f"labkit.{path}")))


class Alternating(Simulator):
    """Idle for a mean time of 3, then busy for a mean time of 1."""

    regeneration = Regeneration("cut where the server becomes idle")
    measures = ("utilization",)

    def stream(self, seed, probe):
        rng = np.random.default_rng(seed)
        while True:
            yield rng.exponential([3, 1], (1_000, 2)), 1_000

    def ratio(self, measure, index):
        return Ratio(lambda rows: (rows[..., 1], rows.sum(axis=-1)))


class OwnStation(StationModel):
    def solve(self):
        return lk.kendall("M|M|1|0", arrival_rate=1 / 3, service_rate=1).solve()

    def simulator(self, customers=None):
        return Alternating()


def test_a_model_of_ones_own_inherits_runs_and_coverage():
    run = OwnStation().simulate(cycles=40_000, seed=1)
    found = run.estimate("utilization", confidence=0.999)
    assert 0.24 < found.low < 0.25 < found.high < 0.26 and not found.note
    assert "utilization" in repr(run)
    covered = lk.coverage(OwnStation(), "utilization", cycles=500, replications=1_000, seed=1)
    assert covered.value == pytest.approx(0.95, abs=0.025)
