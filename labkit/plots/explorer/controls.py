"""The sliders and drop-downs of an explorer."""

import math
from collections.abc import Iterable, Mapping
from dataclasses import dataclass
from typing import Any

import ipywidgets

from labkit import arguments
from labkit.errors import ModelError


def _look(label: str) -> dict[str, Any]:
    """Line controls up in columns, but never cut a long label short."""
    width = max(150, round(7.5 * len(label)))
    sizes = {"style": {"description_width": f"{width}px"}, "layout": {"width": f"{width + 290}px"}}
    return sizes | {"description": label}


@dataclass(frozen=True)
class Slider:
    """A number from `low` to `high`. It is whole if the ends, the start and the step all are.

    With `play`, a button runs a whole-numbered slider from end to end.
    """

    label: str
    low: float
    high: float
    start: float | None = None
    step: float | None = None
    play: bool = False

    def __post_init__(self) -> None:
        low, high = arguments.number("low", self.low), arguments.number("high", self.high)
        start = low if self.start is None else arguments.number("start", self.start)
        if not (low < high and low <= start <= high):
            raise ModelError(
                f"Slider {self.label!r} needs low < high and a start between them, "
                f"not low={low:g}, high={high:g}, start={start:g}."
            )
        if self.step is not None:
            arguments.positive("step", self.step)

    def widget(self) -> Any:
        """Return a new widget for this control."""
        start = self.low if self.start is None else self.start
        shared = {"value": start, "min": self.low, "max": self.high} | _look(self.label)
        if all(isinstance(x, int) for x in (self.low, self.high, start, self.step or 1)):
            return ipywidgets.IntSlider(step=self.step or 1, **shared)
        if self.play:
            raise ModelError(f"Slider {self.label!r} needs whole numbers in order to play.")
        step = self.step or 10.0 ** math.floor(math.log10((self.high - self.low) / 20))
        decimals = max(len(f"{x:.9f}".rstrip("0").split(".")[1]) for x in (step, start, self.low))
        return ipywidgets.FloatSlider(step=step, readout_format=f".{decimals}f", **shared)


def play_button(slider: Any) -> Any:
    """Return the play button of a whole-numbered slider widget."""
    ends = {"min": slider.min, "max": slider.max, "step": slider.step}
    button = ipywidgets.Play(value=slider.value, interval=120, **ends)
    ipywidgets.jslink((button, "value"), (slider, "value"))
    return button


@dataclass(frozen=True)
class Choice:
    """A drop-down over a list of values, or over a mapping from words to values."""

    label: str
    options: Iterable[Any] | Mapping[str, Any]

    def widget(self) -> Any:
        """Return a new widget for this control, set to the first option."""
        options = list(self.options.items() if isinstance(self.options, Mapping) else self.options)
        if not options:
            raise ModelError(f"Choice {self.label!r} needs at least one option.")
        return ipywidgets.Dropdown(options=options, **_look(self.label))
