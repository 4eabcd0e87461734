"""What the doctor and the family read first."""

import json
import re
import subprocess
from dataclasses import replace
from datetime import date
from pathlib import Path

import pytest
from matplotlib.text import Text

from miapp.cli.main import main
from miapp.reports.charts import charts
from miapp.reports.course import course, measure
from miapp.reports.cred_nf import set_up_rows
from miapp.reports.file_names import progress_stem, visit_stem
from miapp.reports.overview import repetitions_chart
from miapp.reports.pdf import write_course_pdf, write_visit_pdf
from miapp.reports.plots import Plots
from miapp.storage.folder import FIGURES_CACHE
from miapp.storage.record.allocation import enrol, membership
from miapp.storage.record.records import ClinicalScore, Patient
from miapp.storage.record.scales import NINE_HOLE_PEG
from miapp.storage.record.therapists import correct_therapist, give_name
from miapp.storage.record.wellbeing import Answer, save_adverse_event, save_answer
from tests.language import made_up
from tests.session.clinic import Clinic


@pytest.fixture(scope="module")
def clinic(tmp_path_factory):
    with pytest.MonkeyPatch.context() as patch:
        clinic = Clinic(tmp_path_factory.mktemp("data"), patch)
        registry = clinic.registry
        give_name(registry, "AB")
        clinic.visit.prefer(plan={"visits": 25})
        clinic.calibrate()
        clinic.train()
        clinic.give_feedback()
        clinic.next_day()
        clinic.give_feedback()
    visit = clinic.visit.record
    save_answer(registry, visit, Answer("tiredness", 3, 1))
    save_answer(registry, visit, Answer("pain", 4, 1))
    save_adverse_event(registry, visit, "severe", "Seizure")
    for _ in range(30):
        save_adverse_event(registry, visit, "mild", "An itch. " * 100)
    times = {date(2026, 3, 1): None, date(2026, 3, 3): 95}
    scores = [ClinicalScore(day, NINE_HOLE_PEG.name, value) for day, value in times.items()]
    registry.save_scores(visit.patient_id, scores)
    return clinic


def pages(path):
    text = subprocess.check_output(["pdftotext", path, "-"], text=True)
    return [" ".join(page.split()) for page in text.split("\f")]


def test_the_first_page_of_a_course_holds_it_all_and_safety_leads(clinic, tmp_path):
    shown = course(clinic.registry, clinic.patients[0])
    write_course_pdf(shown, tmp_path / "course.pdf")
    first, second, *_ = pages(tmp_path / "course.pdf")
    tries, moved = (
        [row[k] for row in shown.visits] for k in ("affected_tries_cued", "affected_activations")
    )
    in_order = (
        "Safety Severe adverse event on 2026-03-03 at 09:00: Seizure. Not yet reviewed.",
        "At worst, pain 4 of 4 and tiredness 3 of 4.",
        "2 of 25 planned visits, from 2026-03-02 to 2026-03-03",
        f"affected hand {sum(tries)} times. The hand on the screen moved in {sum(moved)} of them",
        "unable on 2026-03-01, then 95 s on 2026-03-03",
        "They cannot show what caused a change",
    )
    places = [first.index(words) for words in in_order]
    assert places == sorted(places) and "ccuracy" not in first and "Details" in second
    assert [line.values for line in repetitions_chart(shown).series] == [tries, moved]
    (peg,) = [line for chart in charts(shown) for line in chart.series if "Peg" in line.name]
    assert peg.values == [95]
    assert [row["unable"] for row in shown.rows() if "scale" in row] == [True, False]


def test_a_visits_report_has_one_headline_and_says_who_treated(clinic, tmp_path):
    registry, patient = clinic.registry, clinic.patients[0]
    first_visit = registry.visits(patient.id)[0]
    assert course(registry, patient).visits[0]["treated_by"] == "AB"
    correct_therapist(registry, first_visit, "CD")
    assert course(registry, patient).visits[0]["treated_by"] == "CD"
    write_visit_pdf(patient, measure(registry, first_visit), tmp_path / "visit.pdf")
    first, details, *_ = pages(tmp_path / "visit.pdf")
    assert "Treated by: CD" in first and "Result The affected left hand moved in" in first
    assert "%" not in first
    assert "electrodes recorded" in details and "electrodes in the model" in details


def test_only_the_pdfs_change_with_the_language_and_they_keep_no_english(
    clinic, tmp_path, capsys, monkeypatch
):
    registry, patient = clinic.registry, clinic.patients[0]
    made_up.install()
    in_plots, draw = [], Plots.draw

    def draw_and_read(plots):
        draw(plots)
        in_plots.extend(text.get_text() for text in plots._figure.findobj(Text))

    def report(*language):
        where = ["--data-dir", str(registry.folder), "-o", str(tmp_path), "--visit", "1"]
        assert main(["report", patient.pseudonym, *where, "--json", *language]) == 0
        printed = capsys.readouterr()
        files = [*tmp_path.glob("*.csv"), *registry.folder.rglob(FIGURES_CACHE)]
        return printed, {file: file.read_bytes() for file in files}

    english = report()  # after which the course comes from the cache
    monkeypatch.setattr(Plots, "draw", draw_and_read)
    assert report("--language", made_up.CODE) == english
    pdfs = [Path(file) for file in json.loads(english[0].out)["files"] if file.endswith(".pdf")]
    words = " ".join([*in_plots, *(page for pdf in pdfs for page in pages(pdf))])
    names = {
        "Seizure",
        "An",
        "itch",
        "AB",
        "CD",
        "Lab",
        "CSP",
        "SVM",
        *re.findall("[A-Za-z]+", patient.pseudonym),
    }
    found = set(re.findall("[A-Za-z]{2,}", re.sub(r"\b[FCP]{1,2}[z\d]\b", "", words)))
    assert {word for word in found if not any(word in own for own in names)} == set()
    assert "−0,5" in in_plots and "2.3.2026" in words and "2026-03" not in words
    assert b"/Lang (fi)" in pdfs[0].read_bytes()


def test_an_unknown_language_is_refused_before_anything_is_written(clinic, tmp_path, capsys):
    where = ["--data-dir", str(clinic.registry.folder), "-o", str(tmp_path / "out")]
    assert main(["report", clinic.patients[0].pseudonym, *where, "--language", "xx"]) == 2
    assert "no language 'xx'" in (error := capsys.readouterr().err) and "en (English)" in error
    assert not (tmp_path / "out").exists()


def test_a_file_is_named_by_pseudonym_and_date_and_two_patients_never_share_one(clinic):
    visit, day = clinic.visit.record, date(2026, 4, 1)
    assert visit_stem(Patient("P-017"), visit) == "P-017-2026-03-03-visit-02"
    assert progress_stem(Patient("王芳"), day) == "王芳-2026-04-01-progress"
    one, other = (
        replace(p, pseudonym=n) for p, n in zip(clinic.patients, ("../a/b", "a:b"), strict=True)
    )
    assert (
        progress_stem(one, day) == f"a_b_{one.id}-2026-04-01-progress" != progress_stem(other, day)
    )


def test_the_set_up_of_a_trial_answers_every_item_of_cred_nf(clinic):
    enrol(clinic.registry, "Pilot", clinic.patients[1].id)
    rows = set_up_rows(clinic.registry, membership(clinic.registry, clinic.patients[1].id)[0])
    last_letters = dict(enumerate("beeecba", start=1))
    items = {f"{n}{c}" for n, last in last_letters.items() for c in "abcde" if c <= last}
    assert {item for row in rows for item in row["cred_nf"].split(", ")} == items
