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
from labkit.queues.unreliable_loss import UnreliableLossQueue
from labkit.simulation.estimators import Estimate, ratio_estimate
from labkit.simulation.replications import coverage, coverage_table, replicate
from labkit.sweeps import sweep

if TYPE_CHECKING:
    from labkit.chains import BirthDeath, ContinuousChain, DiscreteChain, Rate
    from labkit.distributions.dependent import MarkovModulated, Repeating
    from labkit.networks import ClosedNetwork, MulticlassNetwork, OpenNetwork
    from labkit.observations import read_observations
    from labkit.plots.curves import plot_sweep
    from labkit.plots.diagrams.state_diagram import draw_states
    from labkit.plots.explorer.controls import Choice, Slider
    from labkit.plots.explorer.widget import explore
    from labkit.plots.simulated import (
        draw_queue,
        draw_timing,
        plot_estimates,
        plot_ladder,
        plot_path,
    )
    from labkit.queues.approximations import allen_cunneen, kingman
    from labkit.queues.control import ControlledGIM1, ControlledMG1, UnreliableMG1
    from labkit.queues.level_blocks import LevelBlocks
    from labkit.queues.priority import PriorityQueue
    from labkit.queues.retrial import RetrialQueue
    from labkit.queues.time_varying import TimeVaryingQueue
    from labkit.queues.token_bucket import TokenBucket, shape_traffic
    from labkit.queues.vacations import VacationQueue
    from labkit.simulation.models.scheduling.replay import replay
    from labkit.workbook.checking.transition_rules import transition_rule
    from labkit.workbook.lab import Lab

__version__ = "0.2.0"

# Loaded on first use, so that a program waits only for the parts that it needs.
_LAZY = {
    "BirthDeath": "chains",
    "ContinuousChain": "chains",
    "DiscreteChain": "chains",
    "Rate": "chains",
    "MarkovModulated": "distributions.dependent",
    "Repeating": "distributions.dependent",
    "ClosedNetwork": "networks",
    "MulticlassNetwork": "networks",
    "OpenNetwork": "networks",
    "read_observations": "observations",
    "Choice": "plots.explorer.controls",
    "Slider": "plots.explorer.controls",
    "plot_sweep": "plots.curves",
    "explore": "plots.explorer.widget",
    "draw_queue": "plots.simulated",
    "draw_timing": "plots.simulated",
    "plot_estimates": "plots.simulated",
    "plot_ladder": "plots.simulated",
    "plot_path": "plots.simulated",
    "draw_states": "plots.diagrams.state_diagram",
    "allen_cunneen": "queues.approximations",
    "kingman": "queues.approximations",
    "ControlledGIM1": "queues.control",
    "ControlledMG1": "queues.control",
    "UnreliableMG1": "queues.control",
    "LevelBlocks": "queues.level_blocks",
    "PriorityQueue": "queues.priority",
    "RetrialQueue": "queues.retrial",
    "TimeVaryingQueue": "queues.time_varying",
    "TokenBucket": "queues.token_bucket",
    "shape_traffic": "queues.token_bucket",
    "VacationQueue": "queues.vacations",
    "replay": "simulation.models.scheduling.replay",
    "Lab": "workbook.lab",
    "transition_rule": "workbook.checking.transition_rules",
}

__all__ = [
    "BirthDeath",
    "Choice",
    "ClosedNetwork",
    "ContinuousChain",
    "ControlledGIM1",
    "ControlledMG1",
    "Deterministic",
    "DiscreteChain",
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
    "LevelBlocks",
    "LogNormal",
    "MarkovModulated",
    "ModelError",
    "MulticlassNetwork",
    "NoExactSolution",
    "OpenNetwork",
    "PhaseType",
    "PriorityQueue",
    "Queue",
    "Rate",
    "Repeating",
    "RetrialQueue",
    "Slider",
    "TimeVaryingQueue",
    "TokenBucket",
    "Uniform",
    "UnreliableLossQueue",
    "UnreliableMG1",
    "UnstableError",
    "VacationQueue",
    "WorkbookError",
    "allen_cunneen",
    "coverage",
    "coverage_table",
    "draw_queue",
    "draw_states",
    "draw_timing",
    "explore",
    "fit_moments",
    "kendall",
    "kingman",
    "plot_estimates",
    "plot_ladder",
    "plot_path",
    "plot_sweep",
    "ratio_estimate",
    "read_observations",
    "replay",
    "replicate",
    "shape_traffic",
    "sweep",
    "transition_rule",
]


def __getattr__(name: str) -> Any:
    if name not in _LAZY:
        raise AttributeError(f"module 'labkit' has no attribute {name!r}")
    return getattr(import_module(f"labkit.{_LAZY[name]}"), name)


def __dir__() -> list[str]:
    return __all__
