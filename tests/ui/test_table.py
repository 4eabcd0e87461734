"""A table's headings, as they are drawn when room is short."""

from PyQt6.QtWidgets import QStyleOptionHeader

from miapp.ui.table import Table


def narrow_table(qtbot, heading, width):
    qtbot.addWidget(table := Table(["Name", heading], stretch=0))
    table.fill([["a", "1"]])
    table.resize(width, 120)
    table.show()
    return table


def test_a_heading_in_two_lines_is_drawn_to_its_end(qtbot):
    one, other = (narrow_table(qtbot, f"Tries of the affected hand {n}", 200) for n in (1, 2))
    assert "\n" in one.horizontalHeaderItem(1).text() and not one.horizontalHeaderItem(1).toolTip()
    assert one.horizontalHeader().grab().toImage() != other.horizontalHeader().grab().toImage()


def test_only_the_line_that_does_not_fit_is_cut_short(qtbot):
    table = narrow_table(qtbot, "Of Wiederherstellungsversuchen", 200)
    table.horizontalHeader().initStyleOptionForIndex(drawn := QStyleOptionHeader(), 1)
    assert drawn.text.startswith("Of\nWieder") and drawn.text.endswith("…")
    assert "Wiederherstellungsversuchen" in table.horizontalHeaderItem(1).toolTip()
