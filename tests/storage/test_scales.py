import sqlite3
from contextlib import closing
from datetime import date, timedelta

import pytest

from miapp.errors import MiappError
from miapp.storage.record.records import ClinicalScore, Patient
from miapp.storage.record.registry import Registry
from miapp.storage.record.scales import (
    ASHWORTH,
    FUGL_MEYER,
    NINE_HOLE_PEG,
    STANDARD,
    Scale,
    add_scale,
    find_scale,
    known_scales,
)
from miapp.storage.typed import read_date

DAY = date(2026, 2, 3)


@pytest.fixture
def registry(tmp_path):
    (registry := Registry(tmp_path)).save_patient(Patient("P1", id="p"))
    return registry


def test_dates_are_read_as_people_type_them():
    typed = (
        "2026-11-03;2026/11/3;2026.11.3;20261103;3.11.2026;03.11.26;3. 11. 2026;2026年11月3日;"
        "２０２６－１１－０３;3 Nov 2026;November 3rd, 2026;3. Nov. 2026;3 de noviembre de 2026;"
        "3-Nov-26;2026 nov 3"
    )
    assert {read_date(text) for text in typed.split(";")} == {date(2026, 11, 3)}
    assert read_date("23/11/2026") == read_date("11/23/2026") == date(2026, 11, 23)
    assert read_date("3/3/2026") == read_date("3. März 2026") == date(2026, 3, 3)


@pytest.mark.parametrize(
    ("text", "words"),
    [
        ("3/11/2026", "11 March 2026 or 3 November 2026"),
        ("25-11-03", "could mean"),
        *((t, "not a date") for t in ("31.2.2026", "3.11.", "11.23.2026", "3 ju 2026", "", "²")),
    ],
)
def test_a_doubtful_date_is_named(text, words):
    with pytest.raises(MiappError, match=words):
        read_date(text)


def test_scores_are_read_as_people_type_them():
    typed = ("23", " 23/66", "23 / 66", "23 of 66", "23 Points", "２３", "23,0", "23.000")
    assert {FUGL_MEYER.read(text) for text in typed} == {23}
    assert [NINE_HOLE_PEG.read(t) for t in ("1,5", "41.5 s", "1:05,5")] == [1.5, 41.5, 65.5]
    assert ASHWORTH.show(ASHWORTH.read("1+")) == "1+" and 1 < ASHWORTH.read("1 +") < 2
    assert Scale("Change", -5, 5).read("−2,5") == -2.5


@pytest.mark.parametrize(
    ("scale", "text", "words"),
    [
        (FUGL_MEYER, "23/57", "out of 57"),
        (Scale("Steps"), "1,500", "1.5 or 1500"),
        *((FUGL_MEYER, t, "not a number") for t in ("1+", "2 3", "nan", "1e1", "1_0", "1,2,3")),
    ],
)
def test_a_doubtful_score_is_named(scale, text, words):
    with pytest.raises(MiappError, match=words):
        scale.read(text)


@pytest.mark.parametrize(
    ("name", "good", "bad"),
    [
        ("Fugl-Meyer upper extremity", (0, 66), (-1, 67, 1.5)),
        ("Fugl-Meyer", (31.5,), (230,)),
        ("fugl meyer (arm)", (66,), (67,)),
        ("ARAT", (0, 57), (58,)),
        ("Box and Block, left", (0, 150), (151, 2.5)),
        ("9HPT", (0.5, 300), (0, -1)),
        ("Modified Ashworth (wrist)", (0, 1.5, 4), (2.5, 5)),
        ("Barthel", (0, 85, 100), (17, 105)),
        ("Fugl-Meyer (leg)", (99,), (float("nan"), float("inf"))),
        ("PAIN", (0, 2.5, 10), (11,)),
    ],
)
def test_the_registry_holds_each_scale_to_its_range(registry, name, good, bad):
    add_scale(registry, Scale("Pain", 0, 10, higher_is_better=False))
    registry.save_scores("p", scores := [ClinicalScore(DAY, name, value) for value in good])
    for value in bad:
        with pytest.raises(MiappError):
            registry.save_scores("p", [ClinicalScore(DAY, name, value)])
    with pytest.raises(MiappError, match="future"):
        registry.save_scores("p", [ClinicalScore(date.today() + timedelta(1), name, good[0])])
    assert registry.scores("p") == scores


def test_a_stored_score_stays_though_it_would_now_be_refused(registry):
    with closing(sqlite3.connect(registry.path)) as connection, connection:
        connection.execute("INSERT INTO scores VALUES ('p', '2026-02-03', 'Fugl-Meyer', 230)")
    old, new = ClinicalScore(DAY, "Fugl-Meyer", 230), ClinicalScore(DAY, "ARAT", 3)
    registry.save_scores("p", [old, new])
    assert registry.scores("p") == [new, old]
    with pytest.raises(MiappError, match="0 to 66"):
        registry.save_scores("p", [old, old])
    assert find_scale("Fugl-Meyer", STANDARD, [230]) is None


def test_directions_and_own_scales(registry):
    assert [s for s in STANDARD if not s.higher_is_better] == [NINE_HOLE_PEG, ASHWORTH]
    for highest in (5, 10):
        add_scale(registry, Scale("Pain", 0, highest, False))
    (own,) = known_scales(registry)[len(STANDARD) :]
    assert own.summary == "0 to 10 points; lower is better"
    for scale in (Scale(" "), Scale("arat"), Scale("X", 5, 5)):
        with pytest.raises(MiappError):
            add_scale(registry, scale)
