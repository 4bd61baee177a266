import numpy as np
import pytest

import labkit as lk
from labkit.plots.explorer.canvas import Canvas

DESK = lk.kendall("M|M|1", arrival_rate=1, service_rate=2)


def test_plot_sweep(capsys):
    table = lk.sweep(DESK, ["mean_wait", "utilization"], load=[0.2, 0.5])
    canvas = Canvas(1)
    canvas.render(lambda ax: lk.plot_sweep(table, ax))
    drawn = [line.get_ydata() for line in canvas.figure.axes[0].lines]
    assert np.array(drawn) == pytest.approx(np.array([[0.125, 0.5], [0.2, 0.5]]))
    lk.plot_sweep(table)
    assert "share of servers busy against load" in capsys.readouterr().out
