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

if TYPE_CHECKING:
    from labkit.plots.controls import Choice, Slider
    from labkit.plots.curves import plot_sweep
    from labkit.plots.explorer import explore
    from labkit.plots.state_diagram import draw_states
    from labkit.workbook.lab import Lab

# Loaded on first use, so that solving a model never waits for matplotlib or the widgets.
_LAZY = {
    "Choice": "plots.controls",
    "Slider": "plots.controls",
    "draw_states": "plots.state_diagram",
    "explore": "plots.explorer",
    "plot_sweep": "plots.curves",
    "Lab": "workbook.lab",
}

__all__ = [
    "Choice",
    "Deterministic",
    "Distribution",
    "Empirical",
    "Erlang",
    "Exponential",
    "Gamma",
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
    "UnstableError",
    "WorkbookError",
    "draw_states",
    "explore",
    "fit_moments",
    "kendall",
    "plot_sweep",
    "sweep",
]


def __getattr__(name: str) -> Any:
    if name not in _LAZY:
        raise AttributeError(f"module 'labkit' has no attribute {name!r}")
    return getattr(import_module(f"labkit.{_LAZY[name]}"), name)


def __dir__() -> list[str]:
    return __all__
