"""What is stored is English whatever the language, and what is shown can be typed back."""

import json
import re
import zipfile
from dataclasses import replace
from datetime import date, datetime, timedelta

import pytest

from miapp.errors import MiappError
from miapp.evaluation.assessment import left_out_in_words
from miapp.formats.read import read_recording
from miapp.language import formatted, sentences, shown
from miapp.language.speaking import load, own_catalogues, speaking
from miapp.storage.backup.archive import back_up, restore
from miapp.storage.backup.backup_log import read_log
from miapp.storage.backup.daily_backup import back_up_daily, choose_folder
from miapp.storage.backup.patient_export import export_patient
from miapp.storage.models import load_model
from miapp.storage.record import history, reviews, scales, wellbeing
from miapp.storage.record.allocation import enrol, unblind
from miapp.storage.record.records import Basis, ClinicalScore
from miapp.storage.record.registry import Registry
from miapp.storage.record.therapists import note_therapist, treated_by
from miapp.storage.runs import TrialMark
from miapp.storage.typed import read_date, read_number
from tests.language import made_up
from tests.storage.keeping import add_patient
from tests.storage.test_released_formats import RELEASES

REASON = "It was set aside. Stop it first."  # a user's words, though miapp has them too
# As version 0.2 wrote them. Its fixture has no history.
RELEASED_HISTORY = [
    "Visit 1, run 1 was set aside.",
    "Visit 1, run 1 was brought back.",
    "Visit 1, run 1, trial 3: used despite bad signal.",
    "Visit 1, run 1, trials 1, 2: left out.",
    "Visit 1, run 1, trials 1, 2, 3: as miapp judges.",
    "Visit 1, run 2 became visit 2, run 1.",
    "Visit 2, run 1 was moved to another patient.",
    "Visit 1, run 2 was moved here from another patient.",
]


@pytest.fixture(scope="module")
def foreign():
    path = made_up.install()
    yield made_up.CODE
    path.unlink()
    load.cache_clear()


@pytest.fixture(params=["de", "de_CH", "es", "es_CL", "es_CO", "es_PA", "es_PE", "zh", "zh_TW"])
def region(request):
    """Numbers and dates need no translated word."""
    own_catalogues().mkdir(parents=True, exist_ok=True)
    (path := own_catalogues() / f"{request.param}.po").touch()
    load.cache_clear()
    with speaking(request.param):
        yield request.param
    path.unlink()
    load.cache_clear()


def english_in(words, code):
    return re.findall("[A-Za-z]+", shown(words, code))


def make_every_change(folder):
    registry = Registry(folder / "data", lambda: datetime(2026, 3, 4, 10, 30))
    one, other = add_patient(registry, "1", n_runs=2), add_patient(registry, "2")
    (visit,), (first, second) = registry.visits(one.id), registry.all_runs(one.id)
    history.set_aside(registry, first.id, REASON)
    history.bring_back(registry, first.id, REASON)
    history.overrule(registry, first.id, {0: False, 1: False, 2: True}, REASON)
    history.overrule(registry, first.id, {}, REASON)
    history.move(registry, second.id, one.id, None, REASON)
    history.move(registry, second.id, other.id, None, REASON)
    wellbeing.save_answer(registry, visit, wellbeing.Answer("pain", 3, 1))
    wellbeing.save_adverse_event(registry, visit, "severe", "1")
    told = wellbeing.wellbeing(registry, visit)
    (answer,), (event,) = told.answers, told.adverse_events
    reviews.save_review(registry, *reviews.incidents(registry, one.id), REASON)
    wellbeing.amend(registry, visit, replace(answer, answer=2), REASON)
    wellbeing.amend(registry, visit, replace(event, words="2"), REASON)
    wellbeing.amend(registry, visit, replace(event, severity="mild"), REASON)
    wellbeing.withdraw(registry, visit, answer, REASON)
    history.move_visit(registry, visit.id, other.id, REASON)
    enrol(registry, "试验", one.id)
    unblind(registry, "试验", REASON)
    back_up(registry, folder / "backup.zip")
    history.set_aside(registry, first.id, REASON)
    restore(registry, folder / "backup.zip")
    export_patient(registry, other, folder / "export.zip")
    with zipfile.ZipFile(folder / "export.zip") as export:
        exported = json.loads(export.read("patient.json"))["history"]
    return [*history.history(registry, one.id), *history.history(registry, other.id)], exported


def test_the_history_is_stored_in_english_and_shown_in_any_language(tmp_path, foreign):
    with speaking(foreign):
        changes, exported = make_every_change(tmp_path / "foreign")
    in_english, exported_in_english = make_every_change(tmp_path / "english")
    assert [(c.what, c.reason) for c in changes] == [(c.what, c.reason) for c in in_english]
    assert exported == exported_in_english
    assert set(RELEASED_HISTORY) < {change.what for change in changes}
    for change in changes:
        assert not english_in(change.what, foreign), change.what
        numbers = [
            sorted(map(int, re.findall(r"\d+", shown(change.what, c)))) for c in ("en", foreign)
        ]
        assert numbers[0] == numbers[1]
    assert {shown(c.reason, foreign) for c in changes} == {"", REASON, made_up.made_up("A restore")}


def test_a_failed_backup_is_logged_in_english_and_shown_with_its_path(tmp_path, foreign):
    registry = Registry(tmp_path / "data")
    (disk := tmp_path / "my own disk").mkdir()
    choose_folder(registry, disk)
    (gone := read_log(registry.folder).own_folder).rmdir()
    with speaking(foreign), pytest.raises(MiappError) as raised:
        back_up_daily(registry, date(2026, 3, 4))
    failure = read_log(registry.folder).failure
    assert failure.startswith(f"The daily backup of 2026-03-04 was not made. The folder {gone} is")
    for words in (failure, str(raised.value)):
        assert english_in(words, foreign) == english_in(str(gone), foreign)
    assert "4.3.2026" in shown(failure, foreign)


def test_what_else_the_registry_holds_of_miapps_own_words(tmp_path, foreign):
    registry = Registry(tmp_path)
    (visit,) = registry.visits(add_patient(registry, "1").id)
    why = TrialMark(1, 0, "left", None, used=False, reason=REASON).why_left_out
    model = registry.add_model(visit, tmp_path / "model", "", basis=Basis(left_out={why: 1}))
    stored = left_out_in_words(model.basis.left_out)
    assert english_in(stored, foreign) == english_in(REASON, foreign)
    wellbeing.save_adverse_event(registry, visit, "mild", REASON)
    events = wellbeing.wellbeing(registry, visit).numbers()["adverse_events"]
    for words in (events, reviews.incidents(registry, visit.patient_id)[0].in_words()):
        assert english_in(words, foreign) == english_in(REASON, foreign)
    note_therapist(registry, visit)
    assert english_in(treated_by(registry, visit), foreign) == english_in(
        history.account(), foreign
    )


@pytest.mark.parametrize("release", RELEASES, ids=lambda path: path.stem)
def test_what_a_release_stored_in_a_model_is_translated(release, tmp_path, foreign):
    with zipfile.ZipFile(release) as archive:
        models = [name for name in archive.namelist() if name.endswith(".mimodel")]
        calibration = load_model(archive.extract(models[0], tmp_path))
    assert calibration.scheme == "each of 6 blocks of trials left out"
    assert not english_in(calibration.scheme + calibration.motor.words, foreign)


@pytest.mark.parametrize("release", RELEASES, ids=lambda path: path.stem)
def test_a_released_models_notes_and_pictures_are_translated(release, tmp_path, foreign):
    with zipfile.ZipFile(release) as archive:
        names = [name for name in archive.namelist() if name.endswith(".mimodel")]
        models = [load_model(archive.extract(name, tmp_path)).model for name in names]
    views = [view for model in models for view in model.insights()]
    words = [note for model in models for note in model.notes]
    words += [one for view in views for one in vars(view).values() if isinstance(one, str)]
    electrodes = " ".join(name for model in models for name in model.channels)
    assert views
    for one in words:
        assert set(english_in(one, foreign)) <= set(re.findall("[A-Za-z]+", electrodes)), one


def test_what_is_decided_in_reading_a_file_is_translated(tmp_path, foreign):
    rows = [f"{n * 4},{n * 7 % 23},{n * 5 % 19}" for n in range(1500) if not 700 < n < 730]
    (path := tmp_path / "1.csv").write_text("\n".join(["t,C3,C4", *rows]))
    recording = read_recording(path)
    grounds = [words for topic, one in recording.grounds.items() for words in (topic, one.why)]
    assert any(warning.startswith("Guessed the rate: 250 Hz") for warning in recording.warnings)
    left = english_in(sentences(*recording.warnings, *grounds), foreign)
    assert set(left) == {"t", "force", "sfreq"}  # the column, and a flag


def test_a_scale_is_stored_in_english_and_read_as_it_is_shown(tmp_path, foreign):
    registry = Registry(tmp_path)
    patient = add_patient(registry, "1", n_runs=0)
    with speaking(foreign):
        name = scales.stored_scale_name(shown(scales.ASHWORTH.name) + " (wrist)")
        registry.save_scores(patient.id, [ClinicalScore(date(2026, 1, 2), name, 1.5)])
        (score,) = registry.scores(patient.id)
        assert score.scale == "Modified Ashworth (wrist)"
        assert english_in(score.scale, foreign) == ["wrist"]
        assert scales.stored_unit(shown(scales.POINTS)) == "points"
        assert scales.ARAT.read(f"23 {shown(scales.POINTS)}") == 23
        assert scales.NINE_HOLE_PEG.read(shown(scales.NINE_HOLE_PEG.show(None))) is None
        with pytest.raises(MiappError, match="standard scale"):
            scales.add_scale(registry, scales.Scale(shown(scales.ASHWORTH.name)))
    latin = {word for scale in scales.STANDARD for word in english_in(scale.summary, foreign)}
    assert latin == {"tai"}  # "or", as Babel writes a list there


def test_dates_and_numbers_are_read_back_as_they_are_shown(region):
    for day in (date(2026, 1, 1) + timedelta(days) for days in range(2, 365, 11)):
        assert read_date(shown(formatted(day))) == read_date(str(day)) == day
    for value in (0, 23, -2.5, 0.125, 41.125, 1250, 1234.5678):
        assert read_number(shown(formatted(value, ".12g"))) == value


def test_examples_are_written_the_local_way(region):
    for read, example in ((read_date, date.today()), (read_number, 1.5)):
        with pytest.raises(MiappError) as raised:
            read("?")
        assert shown(formatted(example)) in shown(raised.value.remedy)
    with pytest.raises(MiappError, match="could mean"):  # the mark that is not the region's own
        read_number("1.250" if "," in shown(formatted(1.5)) else "1,250")
