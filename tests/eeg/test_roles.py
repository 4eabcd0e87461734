import numpy as np
import pytest

from miapp.eeg.caps import CAPS
from miapp.eeg.roles import Channel, identify, microvolt_factors

RANDOM = np.random.default_rng(0)
TIME = np.arange(1000) / 250


def named(labels, **described):
    return [Channel(label, **described) for label in labels]


def eeg_names(roles):
    return [roles.channels[row].name for row in roles.eeg_rows]


def pins(banks):
    return [f"{bank}{number}" for bank in banks for number in range(1, 33)]


@pytest.mark.parametrize(
    ("kind", "labels"),
    {
        "eog": "HEO,VEO,HEOL,HEOR,hEOG,EOG-left,EEG VEOG,LOC",
        "emg": "Left EMG,R_EMG,EMG2,emgRight,Chin",
        "ecg": "ECG,EKG1",
        "stim": "Label,TRG,Trig1,STI 014,Status,HardwareMarker,MarkerValueInt,Digital IOs",
        "misc": "Link Quality,Interpolate,Right AUX,X1,EX8,EXG1,EEG.RawCq,CQ_C3,TIME_STAMP_ms,"
        "POW.C3.Alpha,ACC_X,Photodiode,EEG.Counter,SpO2",
        "eeg": "Odd,Temporal left,EEG 7,Fpz-Cz,Channel 3,E12,A1,M2,EEG.FC3",
    }.items(),
)
def test_a_name_tells_the_kind(kind, labels):
    for label in labels.split(","):
        role = identify(named(["C3", "C4", label], kind="EEG")).channels[-1]
        assert (label, role.kind, bool(role.ground)) == (label, kind, kind != "eeg")


def test_types_count_only_where_they_tell_channels_apart():
    assert identify(named(["EEG 1", "EEG 2"], kind="AUX")).eeg_rows == [0, 1]
    assert identify(named(["EXG 0", "EXG 1", "Accel 0"])).eeg_rows == [0, 1]
    mixed = [Channel("C3", kind="EEG"), Channel("Fp1", kind="EOG"), Channel("7", kind="Link")]
    assert [role.kind for role in identify(mixed).channels] == ["eeg", "eog", "misc"]


def test_unnamed_channels_are_told_by_their_signal_and_keep_their_numbers():
    railed, codes = 0 * TIME - 187_500, np.where(TIME % 1 < 0.1, 2, 0)
    eeg, sensors = RANDOM.normal(0, 10, (5, 1000)), RANDOM.normal(0.5, 0.01, (3, 1000))
    data = np.vstack([codes, railed, eeg, railed, sensors, 0 * TIME + 93, np.arange(1000) % 256])
    roles = identify([Channel()] * len(data), data)
    assert eeg_names(roles) == [f"Ch{number}" for number in range(2, 9)]
    assert roles.channels[0].kind == "stim"
    assert "Ch13 (it counts up)" in roles.notes[0]


@pytest.mark.parametrize(
    ("banks", "sites"),
    [
        ("A", {"A8": "C3", "A23": "C4", "A32": "Cz"}),
        ("AB", {"A13": "C3", "B18": "C4", "B16": "Cz"}),
        ("ABCD", {"D19": "C3", "B22": "C4", "A1": "Cz", "C21": "Fz", "A19": "Pz", "D23": "T7"}),
    ],
)
def test_biosemi_pins_get_the_sites_of_biosemis_own_charts(banks, sites):
    roles = identify(named([*pins(banks), "EXG1", "Status"]))
    found = dict(zip(pins(banks), eeg_names(roles), strict=True))
    assert {pin: found[pin] for pin in sites} == sites
    assert "BioSemi" in roles.notes[0]


def test_a_few_pins_of_an_unknown_cap_are_not_taken_for_sites():
    assert eeg_names(identify(named(["A5", "A9", "B2", "C3"])))[-1] == "Pin C3"
    assert eeg_names(identify(named(["A1", "A2", "C3", "F4"]))) == ["A1", "A2", "C3", "F4"]


def test_the_graz_cap_is_known_by_its_five_names():
    cap = CAPS["Graz, 22 channels"]
    labels = [f"EEG-{n if n in ('Fz', 'C3', 'Cz', 'C4', 'Pz') else i}" for i, n in enumerate(cap)]
    assert tuple(eeg_names(identify(named([*labels, "EOG-left"])))) == cap
    assert "FC3" not in eeg_names(identify(named(labels[::-1])))


@pytest.mark.parametrize("mains_uv", [0, 500, 6000])
@pytest.mark.parametrize("per_uv", [1e-6, 1e-3, 1, 1e3])
def test_mains_is_no_evidence_of_a_unit(mains_uv, per_uv):
    data = RANDOM.normal(0, 8, (4, 1000)) + mains_uv * np.sin(2 * np.pi * 50.1 * TIME) + 20_000
    factors, doubts = microvolt_factors(data * per_uv, ["uV"] * 4, 250)
    assert factors == pytest.approx(1 / per_uv)
    assert bool(doubts) == (per_uv != 1)


def test_mains_alone_leaves_the_declared_unit():
    data = np.tile(6000 * np.sin(2 * np.pi * 50 * TIME), (2, 1))
    factors, doubts = microvolt_factors(data, ["mV"] * 2, 250)
    assert (factors.tolist(), doubts) == ([1e3, 1e3], [])
