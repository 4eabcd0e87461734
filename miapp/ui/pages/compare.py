"""Methods and strategies side by side, for one person or a cohort."""

from functools import partial
from pathlib import Path

from miapp.eeg.markers import EventMap
from miapp.eeg.recording import Recording
from miapp.errors import MiappError
from miapp.formats.read import read_recording
from miapp.formats.reading.options import Question
from miapp.language import joined, sentences, tr, tr_plural
from miapp.reports.comparison import result_rows
from miapp.reports.spreadsheet import write_csv
from miapp.session.job import Job
from miapp.storage.record.tries import note_try
from miapp.study.compare import KEPT_FOLDER, Computing, compare
from miapp.study.comparison import Comparison
from miapp.study.people import Study, find_files, open_study, patient_study, recorded_trials
from miapp.ui.comparison_choices import ComparisonChoices
from miapp.ui.comparison_view import ComparisonView
from miapp.ui.dialogs.files import ask_folder
from miapp.ui.dialogs.opening import Opening, ask_recordings
from miapp.ui.job_progress import JobProgress
from miapp.ui.pages.page import NextStep, Page
from miapp.ui.widgets import (
    Banner,
    button,
    clear,
    column,
    label,
    placeholder,
    row,
)
from miapp.ui.workspace import Workspace

_Files = dict[str, list[Path]]
_BEGIN = joined(
    "\n\n",
    [
        tr("Choose the recordings above, tick the methods, and press Compare."),
        tr("A study folder has a subfolder of recordings for each person, or is in BIDS."),
    ],
)


class ComparePage(Page):
    title = tr("Compare methods")
    hint = tr(
        "Every method is trained and tested on the same trials, and never tested on what it saw."
    )

    def __init__(self, workspace: Workspace) -> None:
        super().__init__(workspace)
        self.study: Study = {}
        self.job: Job[Comparison] | None = None
        self.comparison: Comparison | None = None
        self.view: ComparisonView | None = None
        self._patient_id: str | None = None  # whose runs the study is, if a patient's
        self._run_ids: list[int] = []
        self.from_folder = button(
            tr("Study folder…"), partial(ask_folder, self, tr("Study folder"), self.open_folder)
        )
        self.from_files = button(
            tr("Files…"), partial(ask_recordings, self, workspace, self._use_recordings)
        )
        self.from_patient = button(tr("This patient's runs"), self._use_patient)
        self.source, self.choices, self.verdict = label(), ComparisonChoices(), Banner()
        self._progress = JobProgress(self._cancel)
        self._result = column()
        self.csv = button(
            tr("Save table (CSV)…"), partial(self.ask_and_save, "comparison.csv", self.write_csv)
        )
        self.plot = button(
            tr("Save plot…"), partial(self.ask_and_save, "comparison.png", self.write_plot)
        )
        self.arrange(
            row(self.from_folder, self.from_files, self.from_patient, (self.source, 1)),
            (row(self.choices, (column(self._progress, self.verdict, (self._result, 1)), 1)), 1),
            footer=(self.csv, self.plot),
        )
        self._use({}, tr("No recordings are chosen."))

    @property
    def is_working(self) -> bool:
        return self.job is not None

    def enter(self) -> None:
        visit = self.workspace.visit
        in_use = self.workspace.registry.all_runs(visit.patient.id) if visit else []
        if self._patient_id and not {run.id for run in in_use}.issuperset(self._run_ids):
            self._use({}, tr("No recordings are chosen."))
        if not self.study:
            self.from_folder.setFocus()

    def leave(self) -> None:
        self._cancel()

    def refresh(self) -> None:
        job, idle = self.job, not self.is_working and not self.workspace.background.busy
        self._progress.follow(job)
        for control in (self.from_folder, self.from_files, self.choices):
            control.setEnabled(idle)
        self.from_patient.setEnabled(idle and self.workspace.visit is not None)
        for control in (self.csv, self.plot):
            control.setEnabled(idle and self.comparison is not None)
        if job is not None and job.done:
            self.job = None
            self._finish(job)

    def next_step(self) -> NextStep:
        if self.is_working:
            return tr("Comparing…"), None
        if self.workspace.background.busy:
            return tr("Please wait…"), None
        return tr("Compare"), self._start if self.study else None

    def open_folder(self, folder: Path) -> None:
        self.workspace.background.do(partial(_look_into, folder), partial(self._ask_events, folder))

    def write_csv(self, path: Path) -> None:
        assert self.comparison is not None
        write_csv(result_rows(self.comparison), path)

    def write_plot(self, path: Path) -> None:
        from miapp.reports.pictures import draw_comparison

        assert self.comparison is not None
        draw_comparison(self.comparison, path)

    def _ask_events(self, folder: Path, found: tuple[_Files, list[Path]]) -> None:
        def use(_: list[Recording], maps: list[EventMap]) -> None:
            events = maps[0] if all(m == maps[0] for m in maps) else maps
            study = open_study(files, events, options=opening.options)
            people = tr_plural("{count} person", "{count} people", len(files))
            n_files = tr_plural("{count} file", "{count} files", sum(map(len, files.values())))
            self._use(
                study,
                tr(
                    "{folder}: {people}, {files}.", folder=folder.name, people=people, files=n_files
                ),
            )

        files, examples = found
        per_file = tr("The markers differ between each person's first, second… file")
        opening = Opening(self, self.workspace.background, use, per_file)
        opening.begin(examples, folder)

    def _use_recordings(self, recordings: list[Recording], maps: list[EventMap]) -> None:
        study: Study = {tr("Chosen files"): partial(recorded_trials, recordings, maps)}
        words = recordings[0].name
        if others := len(recordings) - 1:
            words = tr_plural(
                "{file} and {count} more of the same person",
                "{file} and {count} more of the same person",
                others,
                file=words,
            )
        self._use(study, words)

    def _use_patient(self) -> None:
        visit = self.visit
        stored = [
            run for run in self.workspace.registry.all_runs(visit.patient.id) if run.may_teach
        ]
        if not (runs := [run for run in stored if run.id in visit.chosen_runs] or stored):
            raise MiappError(
                tr("This patient has no recorded run."), tr("Record a calibration run first.")
            )
        name = visit.patient.pseudonym
        self._run_ids = [run.id for run in runs]
        count = sum(run.n_trials for run in runs)
        words = tr_plural(
            "{pseudonym}: {used} of {count} run, {trials}.",
            "{pseudonym}: {used} of {count} runs, {trials}.",
            len(stored),
            pseudonym=name,
            used=len(runs),
            trials=tr_plural("{count} trial", "{count} trials", count),
        )
        self._use(patient_study(name, runs, visit.preferences.excluded), words, visit.patient.id)

    def _use(self, study: Study, words: str, patient_id: str | None = None) -> None:
        self.study, self._patient_id = study, patient_id
        self.source.setText(words)
        self._empty(tr("Tick the methods, and press Compare.") if study else _BEGIN)

    def _empty(self, words: str) -> None:
        self.comparison = self.view = None
        self.verdict.clear()
        clear(self._result)
        self._result.addWidget(placeholder(words))

    def _start(self) -> None:
        registry, patient_id = self.workspace.registry, self._patient_id
        # Deleting a patient must take all that is known of them along.
        folder = registry.folder if patient_id is None else registry.patient_folder(patient_id)
        recipes, plan = self.choices.recipes(), self.choices.plan()
        self.job = Job(compare, self.study, recipes, plan, Computing(folder / KEPT_FOLDER))
        for recipe in recipes.values() if patient_id else ():  # training the best is a later try
            note_try(registry, repr(("compared", recipe.method, recipe.resolved())), self._run_ids)
        self._empty(tr("You can cancel at any time: what is finished is kept."))

    def _cancel(self) -> None:
        if self.job is not None:
            self.job.cancel()

    def _finish(self, job: Job[Comparison]) -> None:
        if (comparison := job.result) is None:
            self._empty(tr("Press Compare to go on from where it stopped."))
            self.verdict.say(str(job.error or tr("Cancelled.")), "bad" if job.error else "info")
            return
        self.comparison = comparison
        self.view = ComparisonView(comparison, self.study, self.workspace.background)
        clear(self._result)
        self._result.addWidget(self.view)
        words = comparison.verdict
        if comparison.warnings and comparison.failures:
            words = sentences(words, tr("Some results are missing: see Remarks."))
        elif comparison.warnings:
            words = sentences(words, tr("Read also the Remarks."))
        sound = comparison.best().above_chance and not (comparison.failures or comparison.flattered)
        self.verdict.say(words, "good" if sound else "warning")


def _look_into(folder: Path) -> tuple[_Files, list[Path]]:
    """The study's files, and those of the first person whose files can be read."""
    files, errors = find_files([folder]), []
    for paths in filter(None, files.values()):
        try:
            for path in paths:
                read_recording(path)
        except Question:
            pass  # it is asked when they are opened
        except MiappError as error:
            errors.append(error)
            continue
        return files, paths
    raise errors[0]
