"""The results of a comparison, for the whole study and for one person at a time."""

from PyQt6.QtWidgets import QLayout, QPlainTextEdit, QTabWidget, QWidget

from miapp.evaluation.rhythms import Rhythms, rhythms
from miapp.language import formatted, joined, listed, sentences, shown, tr, tr_context
from miapp.language.names import class_name
from miapp.reports import comparison as tables
from miapp.study.comparison import Comparison
from miapp.study.people import Study
from miapp.ui.background import Background
from miapp.ui.plots.comparison import accuracy_card, course_card
from miapp.ui.plots.rhythms import erd_card, maps_card
from miapp.ui.plots.score import AccuracyGauge, confusion_view
from miapp.ui.table import Table
from miapp.ui.widgets import STRETCH, Item, card, choice, clear, column, label, panel, row

_VIEWS = {
    "score": tr_context("how well a method decodes", "Score"),
    "erd": tr("ERD/ERS curves"),
    "maps": tr("Time-frequency maps"),
}
_MOST_ROWS_BESIDE_PLOT = 6


class ComparisonView(QTabWidget):
    def __init__(self, comparison: Comparison, study: Study, background: Background) -> None:
        super().__init__()
        self.methods = _table(tables.method_cells(comparison))
        self.people = _table(tables.subject_cells(comparison))
        self.pairs = _table(
            tables.pair_cells(comparison), tr("It takes two methods to make a pair.")
        )
        self.person = PersonView(comparison, study, background)
        self.remarks = QPlainTextEdit(shown(joined("\n", comparison.warnings)))
        self.remarks.setReadOnly(True)
        self.remarks.setPlaceholderText(shown(tr("Nothing to remark on.")))
        schemes = {r.main.scheme: 0 for of in comparison.results.values() for r in of.values()}
        decided = tr(
            "Accuracy: the decision at each trial's end. Tested with: {schemes}.",
            schemes=listed(schemes, "or"),
        )
        tested = label(sentences(decided, tables.HITS_AND_FALSE), "muted")
        if (n_methods := len(comparison.summaries)) <= _MOST_ROWS_BESIDE_PLOT:
            self.methods.setFixedHeight(38 + 30 * n_methods)
            self._add(tr("Methods"), self.methods, (accuracy_card(comparison), 1), tested)
        else:
            self._add(tr("Methods"), (self.methods, 1), tested)
            self._add(tr_context("a chart", "Plot"), (accuracy_card(comparison), 1))
        self._add(tr("Over time"), (course_card(comparison), 1))
        corrected = tr(
            "Each p is corrected for the number of pairs (Holm). Up to 0.05, they differ."
        )
        self._add(tr("Paired tests"), (self.pairs, 1), label(corrected, "muted"))
        allowed = tr(
            "Above it: whether the person's best method beats chance, allowing for its choice. The "
            "last two columns are that method's."
        )
        self._add(
            tr("People"),
            (self.people, 1),
            label(sentences(allowed, tables.HITS_AND_FALSE), "muted"),
        )
        self._add(tr("Details and rhythms"), (self.person, 1))
        self._add(tr("Remarks ({number})", number=len(comparison.warnings)), (self.remarks, 1))

    def _add(self, name: str, *parts: Item) -> None:
        tab = panel(layout := column(*parts))
        layout.setContentsMargins(0, 8, 0, 0)
        self.addTab(tab, shown(name))


class PersonView(QWidget):
    def __init__(self, comparison: Comparison, study: Study, background: Background) -> None:
        super().__init__()
        self._comparison, self._study, self._background = comparison, study, background
        self._rhythms: dict[str, Rhythms] = {}
        self.subject = choice({name: name for name in comparison.subjects})
        self.view = choice(_VIEWS)
        self.method = choice({n: n for n in comparison.summaries}, comparison.best().method)
        self._body: QLayout = column()
        for box, name in (
            (self.subject, tr("Person")),
            (self.view, tr_context("what is shown", "View")),
            (self.method, tr("Method")),
        ):
            box.setAccessibleName(shown(name))
            box.currentIndexChanged.connect(self._show)
        self.setLayout(column(row(self.subject, self.view, self.method, STRETCH), (self._body, 1)))
        self._show()

    def _show(self) -> None:
        subject, view = self.subject.currentData(), self.view.currentData()
        self.method.setVisible(view == "score")
        clear(self._body)
        if view == "score":
            self._body.addWidget(self._score(subject, self.method.currentData()))
        elif subject in self._rhythms:
            self._body.addWidget((erd_card if view == "erd" else maps_card)(self._rhythms[subject]))
        else:
            self._body.addWidget(card("", label(tr("Reading the recordings…"), "muted"), STRETCH))
            self._background.do(lambda: {subject: rhythms(self._study[subject]())}, self._keep)

    def _keep(self, found: dict[str, Rhythms]) -> None:
        self._rhythms |= found
        if self.subject.currentData() in found:
            self._show()

    def _score(self, subject: str, method: str) -> QWidget:
        evaluation = self._comparison.results[method].get(subject)
        if evaluation is None:
            words = tr(
                "{method} could not score {person}; see Remarks.", method=method, person=subject
            )
            return card("", label(words), STRETCH)
        score = evaluation.score
        low, high = score.interval
        recall = (
            joined(" ", [class_name(name), formatted(share, ".0%")])
            for name, share in score.recall.items()
        )
        figures = joined(
            "\n",
            [
                tr(
                    "95% interval {low:.0%} to {high:.0%}, p = {p:.2g}.",
                    low=low,
                    high=high,
                    p=score.p_value,
                ),
                tr(
                    "Kappa {kappa:.2f}, {bits:.2f} bits per trial.",
                    kappa=score.kappa,
                    bits=score.bits_per_trial,
                ),
                # Translators: the share of each class's trials that were decoded as that class.
                tr("Recall: {shares}.", shares=listed(recall)),
            ],
        )
        detected = [evaluation.detection.counts(live=False)] if evaluation.detection else []
        lines = (figures, *detected, *tables.further_findings(evaluation), *evaluation.notes)
        findings = column(label(score.verdict), AccuracyGauge(score), *map(label, lines), STRETCH)
        picture = column((confusion_view(score), 2), (label(), 1))
        return card(
            tr("Tested with: {scheme}", scheme=evaluation.main.scheme),
            (row((findings, 3), (picture, 2)), 1),
        )


def _table(cells: tables.Cells, empty: str = "") -> Table:
    table = Table(cells[0], empty)
    table.fill(cells[1:])
    if (header := table.horizontalHeader()) is not None:
        # Stretching alone would squeeze the last column away when there are many methods.
        header.setSectionResizeMode(header.ResizeMode.ResizeToContents)
        header.setStretchLastSection(True)
    return table
