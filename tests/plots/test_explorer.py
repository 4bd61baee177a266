import sys
from io import BytesIO

import numpy as np
import pytest
from matplotlib import rc_context
from matplotlib.axes import Axes
from matplotlib.axis import Axis
from matplotlib.backends.backend_agg import FigureCanvasAgg, RendererAgg
from matplotlib.legend import Legend
from PIL import Image

import labkit as lk
from labkit.plots.explorer.canvas import Canvas
from labkit.plots.style import STYLE, panel_figure

DESK = lk.kendall("M|M|1", arrival_rate=1, service_rate=2)
LOAD = lk.Slider("load ρ", 0.1, 1.5, start=0.5, step=0.1)


def states(ax, load):
    ax.bar(range(5), DESK.with_load(load).solve().pmf(range(5)))


def restless(ax, x):
    """Changes a different part of the picture at each x."""
    ax.plot([1, 2], [x, 2], label=f"line {x // 7}", color=f"C{x % 2}")
    ax.bar([1.5], [x], width=0.1)
    ax.set(xlim=(0.5, 3), ylim=(0.5, 9), title=f"x = {x}")
    ax.legend(loc="upper left")
    if x == 2:
        ax.set(yscale="log", xlabel="only here")
    if x == 3:
        ax.set_xticks([1, 2], ["a", "b"])
    if x == 4:
        ax.twinx().plot([1, 2])
    if x == 5:
        ax.grid(False)
    if x == 6:
        ax.annotate("note", (1, 1), (2, 5), arrowprops={})


def test_a_frame_does_not_depend_on_the_one_before():
    canvas = Canvas(1)
    for x in (1, 7, 2, 1, 3, 1, 4, 1, 5, 1, 6, 1):
        reused = canvas.render(lambda ax, x=x: restless(ax, x))
        assert reused.tobytes() == Canvas(1).render(lambda ax, x=x: restless(ax, x)).tobytes(), x


@pytest.mark.parametrize(
    ("owner", "name"),
    [
        (Axis, "majorTicks"),
        (Axis, "isDefault_majloc"),
        (Axes, "child_axes"),
        (Axes, "containers"),
        (RendererAgg, "clear"),
        (RendererAgg, "draw_image"),
        (FigureCanvasAgg, "restore_region"),
        (Legend, "legend_handles"),
        (Legend, "_loc"),
    ],
)
def test_a_changed_matplotlib_gets_a_plain_redraw(monkeypatch, owner, name):
    def look_up(self, wanted):
        """Hide one attribute from labkit, as if matplotlib had renamed it."""
        if wanted == name and sys._getframe(1).f_globals["__name__"].startswith("labkit."):
            hidden.append(name)
            raise AttributeError(name)
        return object.__getattribute__(self, wanted)

    def draw(ax, x):
        ax.plot([0.1, 0.9], [0.2, x], label=f"to {x}")
        ax.set(xlim=(0, 1), ylim=(0, 1), title=f"x = {x}")
        ax.legend(loc="upper left")

    hidden = []
    monkeypatch.setattr(owner, "__getattribute__", look_up)
    canvas = Canvas(1)
    for x in (0.3, 0.6):
        shown = np.asarray(canvas.render(lambda ax, x=x: draw(ax, x)), dtype=int)
    assert hidden
    with rc_context(STYLE):
        figure = panel_figure(1)
        draw(figure.axes[0], 0.6)
        (agg := FigureCanvasAgg(figure)).draw()
    assert np.abs(shown - np.asarray(agg.buffer_rgba())[..., :3]).max() <= 3


def test_the_installed_matplotlib_allows_the_short_cuts():
    canvas = Canvas(1)
    canvas.render(lambda ax: restless(ax, 1))
    figure = canvas.figure
    canvas.render(lambda ax: restless(ax, 1))
    canvas.render(lambda ax: restless(ax, 7))
    assert canvas.figure is figure


def test_a_picture_that_cannot_be_drawn_still_raises():
    with pytest.raises(ValueError, match="nix"):
        Canvas(1).render(lambda ax: ax.set_title(r"$\nix$"))


def test_cached_parts_look_as_matplotlib_draws_them():
    def draw(axes, top):
        axes[0].plot([0.1, 0.9], [top / 4, top / 2], label="growth")  # clear of the spines
        axes[0].set(xlim=(0, 1), ylim=(0, top), xlabel="time", ylabel="size")
        axes[0].legend(loc="upper left")
        axes[1].plot([1.1, 1.9], [0.3, 0.5])
        axes[1].set(xlim=(1, 2), yscale="log", ylim=(1 / top, 1), title=f"to {top}")

    canvas = Canvas(2)
    for top in (5, 2e6, 3e6):
        cached = np.asarray(canvas.render(lambda axes, top=top: draw(axes, top)), dtype=int)
        with rc_context(STYLE):
            figure = panel_figure(2)
            draw(figure.axes, top)
            (agg := FigureCanvasAgg(figure)).draw()
        # Blending through a transparent layer rounds twice.
        assert np.abs(cached - np.asarray(agg.buffer_rgba())[..., :3]).max() <= 3


@pytest.mark.parametrize(
    "custom",
    [
        lambda ax: ax.plot([0, 900]),
        lambda ax: ax.locator_params(nbins=2),
        lambda ax: ax.ticklabel_format(scilimits=(1, 1)),
        lambda ax: ax.minorticks_on(),
        lambda ax: ax.tick_params(labelleft=False),
        lambda ax: ax.grid(color="red"),
        lambda ax: ax.set_xticks([0, 1], ["a", "b"], rotation=45, ha="right"),
        lambda ax: ax.set_xlabel("x", color="red", fontsize=20),
        lambda ax: ax.set_title("t", color="red", fontsize=20),
        lambda ax: ax.spines["left"].set_visible(False),
        lambda ax: ax.set_facecolor("grey"),
        lambda ax: ax.margins(0.3),
        lambda ax: ax.set_position([0, 0, 1, 1]),
        lambda ax: ax.axis("equal"),
        lambda ax: ax.imshow(np.eye(3)),
        lambda ax: ax.pie([1, 2]),
    ],
)
def test_a_choice_leaves_nothing_behind_for_the_next(custom):
    def draw(ax, fancy):
        ax.plot([0, 1], [1, 3])
        ax.set(xlabel="time", title="plain")
        if fancy:
            custom(ax)

    explorer = lk.explore(draw, fancy=lk.Choice("fancy", [False, True]))
    plain = explorer.image.value
    explorer.set(fancy=True)
    assert explorer.image.value != plain
    explorer.set(fancy=False)
    assert explorer.image.value == plain


def test_a_choice_keeps_a_figure_that_can_be_wiped():
    explorer = lk.explore(states, load=lk.Choice("load", [0.2, 0.9]))
    figure = explorer.canvas.figure
    explorer.set(load=0.9)
    assert explorer.canvas.figure is figure


def test_axes_hold_still_while_the_data_fits_and_follow_when_it_does_not():
    canvas = Canvas(1)

    def top(height):
        canvas.render(lambda ax: ax.plot([0, 1], [0, height]))
        return canvas.figure.axes[0].get_ylim()[1]

    assert top(10) == top(8)
    assert 50 < top(50) < 100
    assert 1 < top(1) < 2


def test_drifting_data_rescales_rarely():
    canvas, limits = Canvas(1), set()
    for start in np.linspace(0.8, 0.05, 40):
        canvas.render(lambda ax, start=start: ax.plot([start, 1]))
        limits.add(canvas.figure.axes[0].get_ylim())
    assert len(limits) <= 4
    assert min(low for low, _ in limits) > -0.05


def test_an_unstable_setting_shows_a_sentence_and_recovers():
    explorer = lk.explore(states, load=LOAD)
    first = explorer.image.value
    explorer.controls["load"].value = 1.2
    assert "load 1.2" in explorer.message
    assert explorer.image.layout.display == "none"
    explorer.controls["load"].value = 0.6
    assert (explorer.message, explorer.image.layout.display) == ("", None)
    assert explorer.image.value != first


def test_a_bug_fails_the_first_frame_and_is_shown_as_text_later():
    def fragile(ax, x):
        if x:
            raise KeyError("<b>")

    with pytest.raises(KeyError):
        lk.explore(fragile, x=lk.Choice("x", [1, 0]))
    explorer = lk.explore(fragile, x=lk.Choice("x", [0, 1]))
    explorer.controls["x"].value = 1
    assert "KeyError" in explorer.message
    assert "&lt;b&gt;" in explorer.widget.children[1].value


def test_the_live_picture_is_lossless():
    explorer = lk.explore(states, load=LOAD)
    drawn = Canvas(1).render(lambda ax: states(ax, 0.5))
    assert Image.open(BytesIO(explorer.image.value)).tobytes() == drawn.tobytes()


def test_bad_controls():
    with pytest.raises(lk.ModelError, match="Slider"):
        lk.explore(states, load=(0, 1))
    with pytest.raises(lk.ModelError, match="start=5"):
        lk.Slider("x", 0, 1, start=5)


def test_plot_sweep(capsys):
    table = lk.sweep(DESK, ["mean_wait", "utilization"], load=[0.2, 0.5])
    canvas = Canvas(1)
    canvas.render(lambda ax: lk.plot_sweep(table, ax))
    drawn = [line.get_ydata() for line in canvas.figure.axes[0].lines]
    assert np.array(drawn) == pytest.approx(np.array([[0.125, 0.5], [0.2, 0.5]]))
    lk.plot_sweep(table)
    assert "share of servers busy against load" in capsys.readouterr().out
