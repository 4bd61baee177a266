"""The colours of a drawn network."""

import labkit as lk


def test_every_overloaded_node_has_the_warning_colour():
    line = lk.OpenNetwork([6, 0, 0], [12, 5, 4], [[0, 1, 0], [0, 0, 1], [0, 0, 0]])
    colours = {text.get_text(): text.get_color() for text in line.draw().axes[0].texts}
    assert colours["overloaded 1.20"] == colours["overloaded 1.50"] != colours["load 0.50"]
