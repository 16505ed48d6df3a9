import numpy as np

from indexsmith.rules import point_and_figure as pnf


def states(*boxes):
    readings = 100 * 1.1 ** np.array(boxes, float)[:, None]
    chart = pnf.draw(lambda days: readings[days], len(boxes), 0.1, 3)
    columns, signals = {pnf.XS: "X", pnf.OS: "O"}, {pnf.BUY: "b", pnf.SELL: "s"}
    return " ".join(
        columns.get(c, "-") + signals.get(s, "") for c, s in zip(chart.column[:, 0], chart.signal[:, 0], strict=True)
    )


def test_a_column_opens_at_the_first_new_box_and_reverses_three_back():
    assert states(0, 0.9, 1, 4, 1.1, 1, 3.9, 4) == "- - X X X O O X"


def test_a_signal_needs_the_previous_column_beaten_and_stands_until_its_opposite():
    assert states(0, 4, 1, 4, 5, 2, 1, 0, 3) == "- X O X Xb Ob Ob Os Xs"
