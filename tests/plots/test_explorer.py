import zlib
from io import BytesIO

import ipywidgets
import numpy as np
import pytest
from PIL import Image

import labkit as lk
from labkit.plots import pictures
from labkit.plots.explorer.canvas import Canvas

DESK = lk.kendall("M|M|1", arrival_rate=1, service_rate=2)
LOAD = lk.Slider("load ρ", 0.1, 1.5, start=0.5, step=0.1)


def states(ax, load):
    ax.bar(range(5), DESK.with_load(load).solve().pmf(range(5)))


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


@pytest.mark.parametrize("compressor", [pictures.zlib, zlib])
def test_the_live_picture_is_lossless(monkeypatch, compressor):
    monkeypatch.setattr(pictures, "zlib", compressor)
    explorer = lk.explore(states, load=LOAD)
    drawn = Canvas(1).render(lambda ax: states(ax, 0.5))
    assert Image.open(BytesIO(explorer.image.value)).tobytes() == drawn.tobytes()


def test_a_move_sends_only_the_picture(monkeypatch):
    explorer = lk.explore(states, load=LOAD)
    sent = []
    monkeypatch.setattr(ipywidgets.Widget, "_send", lambda widget, *_, **__: sent.append(widget))
    explorer.set(load=0.6)
    assert sent == [explorer.controls["load"], explorer.image]


def test_bad_controls():
    with pytest.raises(lk.ModelError, match="Slider"):
        lk.explore(states, load=(0, 1))
    with pytest.raises(lk.ModelError, match="start=5"):
        lk.Slider("x", 0, 1, start=5)
