import numpy as np
import pytest
from matplotlib import ft2font, rc_context
from matplotlib.backends.backend_agg import FigureCanvasAgg, RendererAgg
from matplotlib.figure import Figure

from labkit.plots.explorer.lettering import AggCanvas

TEXTS = [
    "mean wait 0.25, loss 17%",
    "mean wait 0.31, loss 9%",
    "load ρ₀ = λ/μ → −1",
    "ρ -T (A To AV office x̄",
    "  two  spaces \nand a second line",
    " ",
    r"$10^{-3}$ of it",
    "שלום עולם 12",
]


def pixels(canvas, texts=TEXTS, **style):
    figure = Figure(figsize=(4, 3))
    for row, text in enumerate(texts):
        figure.text(0.1 + 0.0713 * row, 0.1 * row - 0.01, text, **({"ha": "center"} | style))
    (agg := canvas(figure)).draw()
    return np.asarray(agg.buffer_rgba())


@pytest.mark.parametrize(
    "style",
    [
        {},
        {"size": 17.5, "color": "red", "alpha": 0.5},
        {"weight": "bold", "va": "top", "bbox": {}},
        {"rotation": 90},
        {"rotation": 33},
        {"family": "monospace"},
        {"antialiased": False},
    ],
)
@pytest.mark.parametrize("hinting", ["default", "no_hinting"])
def test_text_has_the_pixels_that_matplotlib_gives_it(style, hinting):
    texts = TEXTS[:-1] if "family" in style else TEXTS  # that font has no Hebrew
    with rc_context({"text.hinting": hinting}):
        assert (pixels(AggCanvas, texts, **style) == pixels(FigureCanvasAgg, texts, **style)).all()


@pytest.mark.skipif(not hasattr(ft2font, "RenderMode"), reason="needs matplotlib 3.11")
def test_the_installed_matplotlib_allows_the_short_cut(monkeypatch):
    monkeypatch.delattr(RendererAgg, "draw_text")
    monkeypatch.delattr(RendererAgg, "get_text_width_height_descent")
    assert (pixels(AggCanvas, TEXTS[:4]) < 255).any()
