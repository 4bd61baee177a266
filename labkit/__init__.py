"""Queueing models, live pictures and checked tasks for a lab course."""

from importlib import import_module
from typing import TYPE_CHECKING, Any

from labkit.distributions import (
    Deterministic,
    Distribution,
    Empirical,
    Erlang,
    Exponential,
    Gamma,
    GeometricBatch,
    HyperErlang,
    HyperExponential,
    LogNormal,
    PhaseType,
    Uniform,
    fit_moments,
)
from labkit.errors import LabkitError, ModelError, NoExactSolution, UnstableError, WorkbookError
from labkit.queues.kendall import kendall
from labkit.queues.queue import Queue
from labkit.queues.sweep import sweep
from labkit.queues.unreliable_loss import UnreliableLossQueue
from labkit.simulation.estimators import Estimate, ratio_estimate
from labkit.simulation.replications import coverage, coverage_table, replicate

if TYPE_CHECKING:
    from labkit.plots.controls import Choice, Slider
    from labkit.plots.curves import plot_sweep
    from labkit.plots.explorer import explore
    from labkit.plots.simulated import (
        draw_queue,
        draw_timing,
        plot_estimates,
        plot_ladder,
        plot_path,
    )
    from labkit.plots.state_diagram import draw_states
    from labkit.simulation.trace import replay
    from labkit.workbook.lab import Lab

# Loaded on first use, so that solving a model never waits for matplotlib or the widgets.
_LAZY = {
    "Choice": "plots.controls",
    "Slider": "plots.controls",
    "draw_states": "plots.state_diagram",
    "explore": "plots.explorer",
    "plot_sweep": "plots.curves",
    "draw_queue": "plots.simulated",
    "draw_timing": "plots.simulated",
    "plot_estimates": "plots.simulated",
    "plot_ladder": "plots.simulated",
    "plot_path": "plots.simulated",
    "replay": "simulation.trace",
    "Lab": "workbook.lab",
    "BirthDeath": "chains",
    "Rate": "chains",
    "shape_traffic": "queues.token_bucket",
    "transition_rule": "workbook.transition_rules",
    "LevelBlocks": "queues.level_blocks",
    "ContinuousChain": "chains",
    "DiscreteChain": "chains",
    "TokenBucket": "queues.token_bucket",
    "VacationQueue": "queues.vacations",
    "ControlledGIM1": "queues.control",
    "ControlledMG1": "queues.control",
    "UnreliableMG1": "queues.control",
    "MarkovModulated": "distributions.dependent",
    "Repeating": "distributions.dependent",
    "RetrialQueue": "queues.retrial",
    "TimeVaryingQueue": "queues.time_varying",
    "ClosedNetwork": "networks",
    "MulticlassNetwork": "networks",
    "OpenNetwork": "networks",
    "read_observations": "observations",
}

__all__ = [
    "Choice",
    "Deterministic",
    "Distribution",
    "Empirical",
    "Erlang",
    "Estimate",
    "Exponential",
    "Gamma",
    "GeometricBatch",
    "HyperErlang",
    "HyperExponential",
    "Lab",
    "LabkitError",
    "LogNormal",
    "ModelError",
    "NoExactSolution",
    "PhaseType",
    "Queue",
    "Slider",
    "Uniform",
    "UnreliableLossQueue",
    "UnstableError",
    "WorkbookError",
    "coverage",
    "coverage_table",
    "draw_queue",
    "draw_states",
    "draw_timing",
    "explore",
    "fit_moments",
    "kendall",
    "plot_estimates",
    "plot_ladder",
    "plot_path",
    "plot_sweep",
    "ratio_estimate",
    "replay",
    "replicate",
    "sweep",
]


def __getattr__(name: str) -> Any:
    if name not in _LAZY:
        raise AttributeError(f"module 'labkit' has no attribute {name!r}")
    return getattr(import_module(f"labkit.{_LAZY[name]}"), name)


def __dir__() -> list[str]:
    return __all__
