"""Sliders and a live picture from a function that draws with plain matplotlib."""

from collections.abc import Callable, Mapping
from html import escape
from typing import Any

import ipywidgets
from IPython.display import display
from traitlets import Unicode

from labkit import arguments
from labkit.errors import ArgumentError, LabkitError, ModelError, UnstableError
from labkit.plots import pictures
from labkit.plots.explorer.canvas import Canvas
from labkit.plots.explorer.controls import Choice, Slider, play_button

Draw = Callable[..., object]


class _Picture(ipywidgets.Image):
    """An image that can carry a tooltip, which the browser side sets only beside a description."""

    description = Unicode("").tag(sync=True)


class Explorer:
    """The controls and the picture that `explore` shows.

    `controls` maps each argument to its widget, `image.value` is the current PNG, and `message`
    is the sentence shown in place of the picture, if any.
    """

    def __init__(
        self, draw: Draw, controls: Mapping[str, Slider | Choice], panels: int, alt: str
    ) -> None:
        for name, control in controls.items():
            if not isinstance(control, Slider | Choice):
                raise ArgumentError(
                    f'{name} must be a control, such as lk.Slider("{name}", 0.1, 0.9) or '
                    f'lk.Choice("{name}", [1, 2]), not {control!r:.80}.'
                )
        self.draw = draw
        self.alt = alt
        self.message = ""
        self.canvas = Canvas(arguments.whole("panels", panels, least=1))
        self.controls = {name: control.widget() for name, control in controls.items()}
        self.image = _Picture(format="png", tooltip=alt, layout={"max_width": "100%"})
        self._notice = ipywidgets.HTML(layout={"display": "none"})
        self._moving = False
        playable = [name for name, control in controls.items() if getattr(control, "play", False)]
        buttons = [play_button(self.controls[name]) for name in playable]
        panel = ipywidgets.Box(
            [*self.controls.values(), *buttons], layout={"flex_flow": "row wrap"}
        )
        self.widget = ipywidgets.VBox(
            [panel, self._notice, self.image], layout={"align_items": "flex-start"}
        )
        self._redraw()
        for widget in self.controls.values():
            widget.observe(self._on_move, "value")

    @property
    def values(self) -> dict[str, Any]:
        """The present setting of each control."""
        return {name: widget.value for name, widget in self.controls.items()}

    def set(self, **values: Any) -> None:
        """Move controls from code. Unlike a move by hand, this lets errors through."""
        if unknown := values.keys() - self.controls.keys():
            raise ModelError(f"No control {min(unknown)!r}; there are {', '.join(self.controls)}.")
        self._moving = True
        try:
            for name, value in values.items():
                self.controls[name].value = value
        finally:
            self._moving = False
        self._redraw()

    def _on_move(self, change: Mapping[str, Any]) -> None:
        if isinstance(change["owner"], ipywidgets.Dropdown):
            self.canvas.reset()  # another choice may be another kind of picture
        if self._moving:
            return
        try:
            self._redraw()
        except LabkitError as error:
            self._say(str(error))
        except Exception as error:  # JupyterLab would hide it in its log
            self._say(f"The drawing function failed with {type(error).__name__}: {error}")

    def _redraw(self) -> None:
        try:
            picture = self.canvas.render(lambda axes: self.draw(axes, **self.values))
        except UnstableError as error:
            self._say(str(error))
        else:
            self.image.value = pictures.quick_png(picture)
            self._say("")

    def _say(self, message: str) -> None:
        """Show `message` in place of the picture, at the same height so the page stays still."""
        self.message = message
        height = round(self.canvas.figure.bbox.height)
        style = f"height:{height}px;display:flex;align-items:center;font-size:1.3em;max-width:50em"
        self._notice.value = f'<div style="{style}">{escape(message)}</div>' if message else ""
        self._notice.layout.display = None if message else "none"
        self.image.layout.display = "none" if message else None

    def _ipython_display_(self) -> None:
        # The PNG beside the widget is what a reader of the stored notebook sees.
        picture = b"" if self.message else self.image.value
        pictures.show(picture, self.message or self.alt, self.widget._repr_mimebundle_())


def explore(draw: Draw | None = None, /, *, panels: int = 1, **controls: Slider | Choice) -> Any:
    """Show `draw` under sliders, and return its `Explorer`. Usually used as a decorator::

        @lk.explore(load=lk.Slider("load ρ", 0.1, 0.95, start=0.5))
        def states(ax, load):
            "The chance of each number in system."
            ax.bar(range(20), desk.with_load(load).solve().pmf(range(20)))

    `draw` gets the axes (a list if `panels` is above 1), then each control's value by name.
    Its docstring is the picture's alternative text.
    """

    def build(function: Draw) -> Explorer:
        alt = " ".join((function.__doc__ or "A picture under sliders.").split())
        return Explorer(function, controls, panels, alt)

    def show(function: Draw) -> Explorer:
        explorer = build(function)
        display(explorer)
        return explorer

    # A plain call is displayed as the value of its cell; a decorated function has no such value.
    return show if draw is None else build(draw)
