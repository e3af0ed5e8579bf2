from itertools import combinations

import numpy as np
import pytest
from helpers import from_equations
from matplotlib import pyplot
from matplotlib.figure import Figure
from matplotlib.text import Text

import continuation
from continuation import InputError


def drawn(diagram, **options):
    axes = Figure(figsize=(6.3, 4.2), layout="constrained").subplots()
    assert diagram.plot(ax=axes, **options) is axes
    axes.figure.draw_without_rendering()
    return axes


def curves(axes):
    return [line for line in axes.lines if line.get_linestyle() != "None"]


def test_colour_and_dashes_change_exactly_at_the_fold():
    axes = drawn(continuation.trace("sis", {"beta": (0.2, 2)}))
    endemic = {line.get_linestyle(): line for line in curves(axes) if line.get_ydata().any()}
    assert endemic["-"].get_color() != endemic["--"].get_color()
    assert endemic["-"].get_ydata().min() == endemic["--"].get_ydata().max() == pytest.approx(0.4, abs=1e-12)
    (shade,) = axes.patches
    assert (shade.get_x(), shade.get_width()) == pytest.approx((5 / 9, 4 / 9))


def test_the_drawn_curve_is_the_true_one_between_its_points():
    axes = drawn(continuation.trace(from_equations({"x": "1 - x^2 - p^2"}), {"p": (-2, 2)}))
    for line in curves(axes):
        assert np.hypot(*line.get_data()) == pytest.approx(1, abs=3e-4)


@pytest.mark.parametrize("options", [{}, {"x": "R0"}, {"logy": True}, {"y": "E1/(E1 + E2)", "logx": True}])
@pytest.mark.parametrize("high", [0.2, 3])
def test_labels_cover_no_label_and_no_marker(options, high):
    axes = drawn(continuation.trace("extended_core_group", {"psi1": (0, high)}), **options)
    boxes = [Text.get_window_extent(label) for label in axes.texts]
    assert len(boxes) == 5 - ("logy" in options)
    assert not any(a.overlaps(b) for a, b in combinations(boxes, 2))
    markers = axes.transData.transform([label.xy for label in axes.texts])
    assert not any(box.padded(3).contains(*marker) for box in boxes for marker in markers)


def test_names_are_drawn_as_text(tmp_path, cli):
    name = r"50% $\undefined{ & <b>_^$"
    continuation.trace(from_equations({"β_1": "p - β_1"}, name=name), {"p": (0, 1)}).save(tmp_path / "d.h5")
    for kind, start in (("png", b"\x89PNG"), ("pdf", b"%PDF"), ("svg", b"<?xml")):
        assert cli(f"plot d.h5 -o d.{kind}").status == 0
        assert (tmp_path / f"d.{kind}").read_bytes().startswith(start)
    assert r"50% $\undefined{ &amp; &lt;b&gt;_^$" in (tmp_path / "d.svg").read_text(encoding="utf-8")


def test_with_no_axes_given_a_figure_is_made(ecg):
    assert ecg.plot().get_xlabel() == "psi1"
    pyplot.close()


def test_what_cannot_be_drawn_is_refused(ecg):
    with pytest.raises(InputError, match="did you mean 'E1'"):
        drawn(ecg, y="e1")
    with pytest.raises(InputError, match="no positive value"):
        drawn(ecg, y="-I", logy=True)
    with pytest.raises(InputError, match="no R0 that changes"):
        drawn(continuation.trace("sis_detached", {"kappa": (1, 10)}), x="R0")
