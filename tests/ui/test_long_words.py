"""Every page and dialog on a small screen, in a made-up language with long words.

For pictures in a real language, set MIAPP_TEST_LANGUAGE=de and MIAPP_SCREENSHOTS to a folder.
"""

import getpass
import os
import pkgutil
import re
from dataclasses import asdict, replace
from datetime import datetime, timedelta
from importlib import import_module
from pathlib import Path
from types import SimpleNamespace

import pytest
from PyQt6.QtCore import QRect, QRectF
from PyQt6.QtGui import QPainter
from PyQt6.QtWidgets import QAbstractButton, QTabWidget

from miapp.acquisition.board import board_names
from miapp.acquisition.simulator import SimulatedAmplifier
from miapp.decoding.method_table import METHODS
from miapp.eeg.caps import CAPS
from miapp.language import speaking, tr
from miapp.language.names import class_name
from miapp.protocol.course_plan import CoursePlan
from miapp.session.visit.training_plans import training_plan
from miapp.storage.record.precautions import save_precautions
from miapp.storage.record.records import ClinicalScore
from miapp.storage.record.registry import Registry
from miapp.storage.record.scales import ARAT
from miapp.storage.record.therapists import give_name
from miapp.storage.record.wellbeing import Answer, save_adverse_event, save_answer
from miapp.ui import app, dialogs
from miapp.ui.dialogs.dialog import Dialog
from miapp.ui.dialogs.missing import LabelsDialog, RateDialog
from miapp.ui.dialogs.override import OverrideDialog
from miapp.ui.dialogs.timing import TimingDialog
from miapp.ui.main_window import STEPS, TOOLS
from miapp.ui.widgets import label, panel, row
from tests.evaluation.studies import write_study
from tests.language import made_up
from tests.rigging import EARNED, GIFTED
from tests.session.clinic import Clinic, amplifier
from tests.ui.operator import SMALL_SCREEN, Operator
from tests.ui.reading import Words, is_in_sight, out_of_place, read

PERSON = replace(GIFTED, sfreq=125.0)
PROTOCOL = replace(
    EARNED, name="Ж", trials=24, catch_trials=12, feedback_trials=100, imagery_s=3, relax_s=1
)
USERS_TEXT = "Больное плечо"  # no Latin letter, so that it is not taken for English
URGENT = ("Pause", "Resume", "Stop", "Disarm")
PARAMETERS = [parameter for method in METHODS.values() for parameter in method.parameters]
STRATEGIES = METHODS["auto"].parameter("strategy").choices
NAMES = [
    *(*METHODS, *(method.title for method in METHODS.values() if "+" in method.title)),
    *(*STRATEGIES, *CAPS, ARAT.name, getpass.getuser()),
    *("miapp", "Wilcoxon", "Hz", "dB", "ms", "uV", "mV", "nV"),
    *("ja", "tai"),  # "and" and "or", from Babel
]
# Names and keys that may show in one dialog, but would be a leak elsewhere
NAMES_IN = {
    "PatientDialog": ["English", "Deutsch", "Español", "Suomi"],
    "SettingsDialog": ["English", "Deutsch", "Español", "Suomi", "Language · Sprache · Idioma"],
    "BoardDialog": [*board_names().values()],
    "ExportDialog": ["EDF", "BrainVision", "FIF", "BIDS"],
    "EventsDialog": ["channels,samples", "annotations"],
    "MethodDialog": [word for p in PARAMETERS for word in (p.name, *p.choices)] + ["shipped"],
    "ReadingDialog": [
        *("data=X,labels=y", "channels,samples", "samples,channels"),
        *("Ch1=", "0=left,1=right", "imagery", "annotations"),
    ],
}
NOT_WORDS = re.compile(
    r"/(tmp|dev)/\S*|\w+\.(edf|mat|csv|toml|wav)\b"
    r"|\b(Fp|AF|FC|CP|PO|[FCPOT])(\d+|z)\b"  # electrodes
    r"|Alt\+\d|\b[0-9a-f]{8,}\b"  # shortcuts, and patients' codes
)


class Proofreader(Operator):
    """Finds buttons by their English, and notes in `faults` all that cannot be read."""

    def __init__(self, window, english, painted):
        super().__init__(window)
        self._english, self._painted = english, painted
        self.faults, self.seen = {}, set()

    def words_on(self, widget):
        return self._english.get(widget.text(), widget.text())

    def look(self, name):
        self.window._tick()
        self.let_layouts_settle()
        front = self.front
        self._painted.clear()
        picture = front.grab()
        self.seen.add(self.window.page_name if front is self.window else type(front))
        for fault in (*faults_in(front, self._painted), *self._out_of_sight()):
            self.faults.setdefault(fault, name)
        if folder := os.environ.get("MIAPP_SCREENSHOTS"):
            Path(folder).mkdir(parents=True, exist_ok=True)
            picture.save(str(Path(folder) / f"{name}.png"))

    def look_at_tabs(self, name):
        tabs = [tabs for tabs in self.front.findChildren(QTabWidget) if tabs.isVisible()]
        if not tabs:
            return self.look(name)
        for index in reversed(range(tabs[0].count())):
            tabs[0].setCurrentIndex(index)
            self.look(f"{name}-{index}")

    def look_both_ways(self, name):
        for details in (True, False):
            self.window.workspace.switch_details(details)
            self.window._tick()
            self.look_at_tabs(f"{name}-details" if details else name)

    def look_into(self, button, *, close=True):
        """At the dialog that this button or entry of the menu opens."""
        behind = self.front
        menu = self.page.more.menu().actions() if self.window.page_name == "patient" else []
        if entries := [entry for entry in menu if button == self.words_on(entry)]:
            entries[0].trigger()
        else:
            self.press(button)
        self.wait(lambda: self.front is not behind)
        self.look_at_tabs("dialog-" + re.sub(r"\W+", "-", button.lower()).strip("-"))
        if close:
            self.front.reject()

    def settle(self):
        self.wait(lambda: not self.window.workspace.background.busy)

    def _out_of_sight(self):
        for button in self.window.findChildren(QAbstractButton):
            is_urgent = self.words_on(button) in URGENT and button.isVisible()
            if is_urgent and not is_in_sight(button):
                yield f"out of sight: {self.words_on(button)}"


def faults_in(window, painted=()):
    if window.width() > SMALL_SCREEN[0] or window.height() > SMALL_SCREEN[1]:
        yield f"larger than the screen: {window.width()} × {window.height()}"
    yield from out_of_place(window)
    allowed = sorted([*NAMES, *NAMES_IN.get(type(window).__name__, ())], key=len, reverse=True)
    names = re.compile(rf"(?<![A-Za-z])({'|'.join(map(re.escape, allowed))})(?![A-Za-z])")
    for words in (*read(window), *painted):
        if not words.fit:
            yield f"cut off: {words.text}"
        if speaking.current() == made_up.CODE and (english := english_in(words.text, names)):
            yield f"English: {' '.join(english)}"


def english_in(text, names):
    text = NOT_WORDS.sub("", text.replace("\N{NO-BREAK SPACE}", " "))
    return re.findall("[A-Za-z]{2,}", names.sub("", text))


@pytest.fixture
def language(monkeypatch):
    path = made_up.install()
    monkeypatch.setenv("MIAPP_LANGUAGE", os.environ.get("MIAPP_TEST_LANGUAGE", made_up.CODE))
    yield
    path.unlink()
    speaking.load.cache_clear()


@pytest.fixture
def english(monkeypatch):
    """Of each text that has been shown."""

    def say_and_note(words, language):
        known[translated := said(words, language)] = words[:]
        return translated

    known, said = {}, speaking.said
    monkeypatch.setattr(speaking, "said", say_and_note)
    return known


@pytest.fixture
def painted(monkeypatch):
    """The words that are drawn without a widget of their own, such as an axis's ticks."""

    def draw_and_note(painter, *arguments):
        box, *_, text = arguments
        fit = True
        if isinstance(box, QRect | QRectF) and len(arguments) == 3:
            needed = painter.boundingRect(*arguments)
            fit = needed.width() <= box.width() + 2
        drawn.append(Words(text, fit))
        return draw(painter, *arguments)

    drawn, draw = [], QPainter.drawText
    monkeypatch.setattr(QPainter, "drawText", draw_and_note)
    return drawn


def record_a_course(folder, device):
    """Two earlier visits, and today's calibration."""
    with pytest.MonkeyPatch.context() as patch:
        short = replace(PROTOCOL, feedback_trials=6)
        clinic = Clinic(folder, patch, short, amplifier(device, person=PERSON))
        registry, (patient, _) = clinic.registry, clinic.patients
        clinic.time = datetime.now() - timedelta(days=2)
        give_name(registry, "ЖЖ")
        registry.save_patient(replace(patient, language=os.environ["MIAPP_LANGUAGE"]))
        registry.save_scores(patient.id, [ClinicalScore(clinic.time.date(), ARAT.name, 12)])
        clinic.calibrate()
        clinic.train()
        for _ in range(2):
            clinic.give_feedback()
            visit = clinic.visit.record
            save_answer(registry, visit, Answer("pain", 1, 1))
            clinic.visit.save_notes(USERS_TEXT, finished=True)
            clinic.next_day()
        clinic.calibrate()
        save_adverse_event(registry, visit, "severe", USERS_TEXT)
        save_precautions(registry, patient.id, USERS_TEXT)
        plan = CoursePlan(runs=3, rest_s=900, minutes=180)
        clinic.visit.prefer(
            protocol=asdict(PROTOCOL),
            plan=asdict(plan),
            method="auto",
            adapt=False,
            use_earlier_visits=False,
        )


def see_the_patients(user):
    user.click_row(user.page.table, 1)
    user.look_into("Delete…")
    user.look_into("Controlled trial…", close=False)
    user.front.name.setCurrentText("Ж")
    user.look("dialog-enrol")
    user.press("Enrol")
    user.look_into("Controlled trial…")
    user.window.problem.clear()
    user.look_into("Settings", close=False)
    user.look_into("Set up encryption")
    user.press("Back up now")
    user.choose_file(user.window.workspace.registry.folder.parent / "1.zip")
    user.sees("Everything is backed up")
    user.look("dialog-settings-backed-up")
    user.press("Restore")
    user.choose_file(user.window.workspace.registry.folder.parent / "1.zip")
    user.sees("Replace all data")
    user.look("dialog-restore")
    user.front.reject()
    user.front.reject()
    user.click_row(user.page.table, 0)
    user.sees("No feedback was earned")
    user.look("patient")
    user.look_into("Details…", close=False)
    user.look_into("New scale")
    user.front.reject()
    user.look_into("Review", close=False)
    user.front.reason.setPlainText(USERS_TEXT)
    user.front.ok.click()
    user.window.workspace.begin_visit(user.page.patient)


def set_up(user):
    user.press("Amplifier")
    user.look_into("Add a board")
    user.press("Connect")
    user.sees("electrodes in use")
    user.look_both_ways("signal")
    user.look_into("Channel names")
    user.look_into("Patient's screen")
    user.press("Amplifier")
    user.look("amplifier")
    TimingDialog(user.page, user.window.workspace).open()
    user.look("dialog-timing")
    user.front.reject()


def train(user):
    """Before the live run, so that the result is always the same."""
    user.press("Train")
    user.look("train-before")
    user.look_into("Advanced")
    user.visit.learning.train_here(training_plan(user.visit))
    user.sees("The model works")
    user.look_both_ways("train")
    user.press("Show details")
    user.look_into("Review trials")
    user.press("Show details")


def calibrate(user):
    user.press("Calibrate")
    user.look("calibrate-set-up")
    user.look_into("Edit")
    user.page.teach_first.setChecked(True)
    user.press("Start calibration")
    user.press("Pause")
    user.look("lesson")
    user.press("Skip the lesson")
    user.wait(lambda: user.visit.run and user.visit.run.outcomes)
    user.press("Pause")
    user.look_both_ways("calibrate")
    user.look_into("Stop", close=False)
    user.press("Stop the run")
    user.sees("Stopped early")
    user.look("calibrate-done")


def give_feedback(user):
    user.press("Feedback")
    user.settle()
    user.look_both_ways("feedback-set-up")
    user.look_into("Plan…")
    OverrideDialog(user.page, tr("The model works.")).open()
    user.look("dialog-override")
    user.front.reject()
    user.look_into("Arm trigger", close=False)
    user.press("Arm for the planned runs")
    user.sees("Trigger armed")
    user.look("feedback-armed")
    user.press("Start feedback")
    user.wait(lambda: len(user.visit.run.outcomes) >= 3)
    user.look_both_ways("feedback")
    user.page.skip.click()
    user.sees("Rest after run 1")
    user.look_both_ways("rest")
    user.page.wellbeing.faces["pain"][3].click()
    user.sees("much pain")
    user.look_both_ways("rest-held")
    user.look_into("Adverse event")
    user.press("End visit")
    user.press("End the visit")


def look_back(user):
    user.wait(lambda: user.window.page_name == "summary" and user.page.figures)
    user.look_both_ways("summary")
    user.look_into("Amend an entry")
    user.press("Progress")
    user.wait(lambda: user.page.course)
    user.page.visits.selectRow(0)
    user.look_both_ways("progress")
    user.page.tabs.setCurrentIndex(1)
    user.look_into("Move the visit")
    user.page.tabs.setCurrentIndex(2)
    user.click_row(user.page.runs, 0)
    for button in ("Export", "Set aside", "Move the run"):
        user.look_into(button)


def compare(user, study):
    user.press("Compare methods")
    user.look("compare-before")
    user.press("Study folder")
    user.choose_file(study)
    user.sees("Which marker is which")
    user.look_at_tabs("dialog-events")
    user.look_into("Change")
    for marker, name in (("T1", "left"), ("T2", "right")):
        box = user.front.classes[None, marker]
        box.setCurrentText(speaking.shown(class_name(name)))
    user.press("Use these")
    user.sees("2 people")
    user.page.choices._list([name in ("csp-svm", "riemann") for name in METHODS])
    user.wait(user.page.primary.isEnabled)
    user.page.primary.click()
    view = user.wait(lambda: user.page.view)
    user.wait(view.isVisible)
    user.look_at_tabs("compare")
    view.setCurrentWidget(view.person.parent())
    for index in (1, 2):
        view.person.view.setCurrentIndex(index)
        user.settle()
        user.look(f"compare-rhythms-{index}")
    for dialog in (RateDialog(user.page, "1.csv"), LabelsDialog(user.page, "1.mat", 20)):
        dialog.open()
        user.look(f"dialog-{type(dialog).__name__}")
        dialog.reject()


def job_done_here(work, *arguments):
    """A process would take longer to start than the work does."""
    return SimpleNamespace(result=work(*arguments), done=True, progress=(1, ""))


def every_dialog():
    for module in pkgutil.iter_modules(dialogs.__path__, f"{dialogs.__name__}."):
        for name, kind in vars(import_module(module.name)).items():
            if isinstance(kind, type) and issubclass(kind, Dialog) and not name.startswith("_"):
                yield kind


def test_nothing_is_left_in_english_or_cut_off(tmp_path, monkeypatch, language, english, painted):
    monkeypatch.setenv("LOKY_MAX_CPU_COUNT", "1")  # starting workers takes longer than the work
    monkeypatch.setattr("miapp.ui.pages.compare.Job", job_done_here)
    monkeypatch.setattr("miapp.ui.dialogs.dialog.room_on", lambda _: QRect(0, 0, *SMALL_SCREEN))
    # The simulator stands in for an amplifier, since practice is left out of the course.
    monkeypatch.setattr(SimulatedAmplifier, "is_practice", False)
    monkeypatch.setattr("miapp.acquisition.practice._is_named_so", lambda device: False)
    simulator = SimulatedAmplifier(PERSON, speed=8, seed=0)
    record_a_course(tmp_path / "data", simulator.device)
    with app.opened(Registry(tmp_path / "data"), [simulator]) as window:
        user = Proofreader(window, english, painted)
        for part in (see_the_patients, set_up, train, calibrate, give_feedback, look_back):
            part(user)
        compare(user, write_study(tmp_path / "1", 2))
    assert not user.faults, "\n".join(f"{place}: {fault}" for fault, place in user.faults.items())
    assert not user.unexpected
    assert user.seen == {*STEPS, *TOOLS, *every_dialog()}


def test_english_and_cut_off_words_are_found(language):
    app.application()
    with speaking.speaking(made_up.CODE):
        narrow = label(tr("Amplifier"), wrap=False)
        narrow.setFixedWidth(30)
        low = label(tr("Research software, not a medical device."))
        low.setFixedSize(120, 20)
        window = panel(row(label(tr("Patient")), label("C3 is loose"), narrow, low))
        window.setWindowTitle("miapp")
        window.show()
        found = set(faults_in(window))
        window.close()
    assert found == {"English: is loose", f"cut off: {narrow.text()}", f"cut off: {low.text()}"}
