import pytest

from miapp.errors import MiappError
from miapp.reports.goal import goal
from miapp.storage.record.allocation import controlled_trials, enrol, membership, unblind
from miapp.storage.record.records import Patient
from miapp.storage.record.registry import Registry


def test_arms_stay_balanced_in_an_order_that_is_not_fixed(tmp_path):
    registry = Registry(tmp_path)
    for number in range(80):
        registry.save_patient(Patient(str(number), id=str(number)))
        enrol(registry, " pilot  one" if number else "Pilot one", str(number))
    (trial,) = controlled_trials(registry).values()
    arms = [member.arm for member in trial.members]
    assert max(abs(2 * arms[:n].count("real") - n) for n in range(81)) <= 3
    assert len(set(arms[::2])) == 2 and any(
        a == b for a, b in zip(arms[::2], arms[1::2], strict=True)
    )
    first_sham, first_real = (trial.members[arms.index(arm)] for arm in ("sham", "real"))
    assert trial.partners(first_sham)[0] == first_real


def test_an_allocation_is_final_and_an_unblinding_needs_a_reason(tmp_path):
    registry = Registry(tmp_path)
    for patient in "ab":
        enrol(registry, "Pilot", registry.save_patient(Patient(patient, id=patient)).id)
    with pytest.raises(MiappError, match="never drawn again"):
        enrol(registry, "Another", "a")
    with pytest.raises(MiappError, match="No reason"):
        unblind(registry, "Pilot", " ")
    unblind(registry, "Pilot", "A serious event", "a")
    assert [membership(registry, patient)[1].is_concealed for patient in "ab"] == [False, True]


def test_the_goal_is_the_patients_own_usual_share():
    visits = [{"earned": earned, "tries_cued": 32, "rests": 8} for earned in (40, 10, 20, 30)]
    assert (goal(visits, 120), goal([], 120), goal(visits[:1], 120)) == (60, 48, 108)
