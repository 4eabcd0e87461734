"""Files as researchers have them, through the commands."""

import numpy as np
import pytest

from miapp.eeg.cues import find_cues
from miapp.eeg.trials import cut_trials
from miapp.formats.read import read_recording
from tests.formats.simulated import CAP, NAMES, simulate

HANDS = "--events 1=left,2=right"
QUICK = "--method csp-svm --folds 3"
NUMBERED = [f"Ch{n}" for n in range(1, 6)]
TWELVE_EACH, FOUR_EACH = {"1": 12, "2": 12}, {"left": 4, "right": 4}


@pytest.mark.parametrize(
    ("command", "sfreq", "channels", "events", "said"),
    [
        ("flat_column/second.csv", 128, NUMBERED[1:], TWELVE_EACH, "left out: Ch1."),
        ("stroke_edf_unnamed_trigger/stroke.edf", 128, CAP, dict.fromkeys("123", 24), "Ch8"),
        ("marker_in_second_channel/three.xdf", 128, CAP, TWELVE_EACH, ""),
        ("emotiv_pro_csv/pro.csv", 128, CAP, TWELVE_EACH, ""),
        ("emotiv_edf/emotiv.edf", 128, CAP, TWELVE_EACH, ""),
        ("biosemi_high_bits/high.bdf", 128, CAP, TWELVE_EACH, ""),
        ("class_zero_in_table/zero.csv", 128, CAP, {"1": 7}, "0 in label is taken for no marker"),
        ("two_structures/two.mat", 128, CAP, {"1": 18, "2": 18}, "train.X, test.X"),
        ("gtec_trials/gtec.mat", 128, "12345", {"LEFT": 12, "RIGHT": 12}, "cue at 2 s"),
        ("stroke_trials_with_cue_time/parsed.mat", 128, NUMBERED, TWELVE_EACH, "cue at 3 s"),
        ("liu_mat/stroke.mat --sfreq 128", 128, NUMBERED, TWELVE_EACH, "cue at 2 s"),
        ("lost_packets/lossy.csv", 250, CAP, {"1": 6, "2": 6}, "about 8% are lost"),
        ("late_words/hand.csv", 128, CAP, FOUR_EACH, "markers are taken from Hand"),
        ("late_words/remark.csv", 128, CAP, FOUR_EACH, ""),
        (
            "mind_monitor/monitor.csv",
            256,
            ("TP9", "AF7", "AF8", "TP10"),
            {"/Marker/1": 4, "/Marker/2": 4},
            "",
        ),
        ("emotiv_old_csv/old.csv", 128, CAP, TWELVE_EACH, ""),
        ("openbci_card/card.csv --sfreq 250", 250, NUMBERED, {}, ""),
        ("unread_kinds/trials.npz", 128, NUMBERED, {"1": 2, "2": 2}, ""),
        ("unread_kinds/run.xlsx", 128, CAP, {"1": 2, "2": 2}, ""),
        ("unread_kinds/run.easy", 500, NUMBERED, {"1": 2, "2": 2}, ""),
        (
            "label_files/plain.edf --labels @label_files/per_sample.txt",
            128,
            CAP,
            FOUR_EACH | {"rest": 9},
            "",
        ),
        ("label_files/cued.edf --labels @label_files/by_trial.csv", 128, CAP, FOUR_EACH, ""),
        ("label_files/plain.edf --labels @label_files/by_onset.csv", 128, CAP, FOUR_EACH, ""),
        (
            "brainvision_renamed/new.vhdr",
            128,
            CAP,
            {"Stimulus/S  1": 12, "Stimulus/S  2": 12},
            "names old.eeg, which is missing; new.eeg is used",
        ),
        ("brainvision_text/text.vhdr", 128, CAP, {"Stimulus/S  1": 2, "Stimulus/S  2": 2}, ""),
    ],
    ids=lambda value: value.split()[0] if isinstance(value, str) and "/" in value else "",
)
def test_what_inspect_finds(miapp, command, sfreq, channels, events, said):
    found = miapp(f"inspect @{command}")
    assert found.get("refusal") is None
    assert (found["sfreq"], found["channels"], found["events"]) == (sfreq, list(channels), events)
    assert said in " ".join(found["warnings"])


@pytest.mark.parametrize(
    ("name", "run", "settings"),
    [
        *(
            (f"matlab_layouts/{name}.mat", {"n_trials": 12}, {})
            for name in ("bnci", "recoverix", "openvibe", "cho", "lee", "fieldtrip")
        ),
        ("gtec_trials/gtec.mat", {}, {}),
        ("stroke_trials_with_cue_time/parsed.mat", {"trial_s": 10}, {}),
        ("liu_mat/stroke.mat", {"trial_s": 10}, {"sfreq": 128}),
        ("mne_data_frame/epochs.csv", {}, {}),
        ("class_zero_in_table/zero.csv", {}, {"events": "0=left,1=right"}),
        ("marker_in_second_channel/three.xdf", {}, {}),
        ("two_marker_streams/two_streams.xdf", {}, {}),
        ("brainvision_text/text.vhdr", {"n_trials": 4}, {}),
        ("unread_kinds/trials.npz", {"n_trials": 4}, {}),
        ("unread_kinds/run.xlsx", {"n_trials": 4}, {}),
        ("unread_kinds/run.easy", {"n_trials": 4, "rate": 500}, {}),
        ("bids_class_column/sub-01/eeg/sub-01_task-imagery_eeg.edf", {}, {}),
    ],
    ids=lambda value: value if isinstance(value, str) else "",
)
def test_every_trial_has_its_own_samples_and_class(case, name, run, settings):
    recording, truth = read_recording(case(name), settings=settings), simulate(**run)
    known = any(word in name for word in ("layouts", "gtec", "frame", "zero", "bids"))
    numbers = None if known and "fieldtrip" not in name else {"1": "left", "2": "right"}
    trials = cut_trials([recording], numbers)
    order = np.argsort(truth.classes, kind="stable") if "cho" in name else slice(None)
    early = 1 / truth.rate if "cho" in name else 0  # its line marks the last sample before the cue
    assert trials.labels.tolist() == [NAMES[k] for k in truth.classes[order]]
    imagery = trials.data[..., 2 * truth.rate : 6 * truth.rate]
    np.testing.assert_allclose(imagery, truth.epochs(-early, 4 - early)[order], atol=0.011)


def test_labels_by_onset_lie_at_their_onsets(case):
    labels = case("label_files/by_onset.csv")
    cues = find_cues(read_recording(case("label_files/plain.edf"), labels=labels))
    truth = simulate(8)
    assert [cue.onset_s for cue in cues] == list(truth.cues / 128)
    assert [cue.label for cue in cues] == [NAMES[k] for k in truth.classes]


@pytest.mark.parametrize(
    ("command", "n_trials", "is_real", "said"),
    [
        (f"overlapping_windows/windows.mat {HANDS}", 24, False, "only 24 separate pieces"),
        ("other_signals/eyes.edf", 24, False, ""),
        ("other_signals/arms.edf", 24, False, ""),
        ("other_signals/label.edf", 24, False, ""),
        (f"flat_column/first.csv @flat_column/second.csv {HANDS}", 48, True, "left out: Ch1."),
        (f"bids_stages {HANDS}", 24, True, "stage 2 is taken for the cue"),
        ("bids_stages --events 1/2=left,2/2=right", 24, True, ""),
        (f"two_marker_streams/two_streams.xdf {HANDS}", 24, True, "those of keypad are alike"),
        (f"two_marker_streams/two_streams.xdf {HANDS} --markers keypad", 24, False, ""),
        ("class_zero_in_table/zero.csv --events 0=left,1=right", 24, True, "laid end to end"),
        (f"biosemi_high_bits/high.bdf {HANDS}", 24, True, ""),
        ("bids_two_tasks", 48, None, "2 tasks are pooled: execution, imagery"),
        ("bids_two_tasks --task execution", 24, True, ""),
        ("marked_bad/bad_raw.fif", 18, True, "6 of 24 trials left out: marked as bad"),
        (f"marked_bad/bad.vhdr {HANDS}", 18, True, "6 of 24 trials left out: marked as bad"),
        ("bids_with_rest_task", 24, True, "task-rest_eeg.edf is left out"),
        ("bids_class_column --events left=left,right=right --markers hand", 24, True, ""),
    ],
    ids=lambda value: value if isinstance(value, str) and " trials" not in value else "",
)
def test_what_evaluate_scores(miapp, command, n_trials, is_real, said):
    found = miapp(f"evaluate @{command} {QUICK}")
    assert found.get("refusal") is None
    assert found["n_trials"] == n_trials
    assert is_real is None or found["above_chance"] == is_real
    assert not is_real or found["accuracy"] > 0.9
    assert said in " ".join(found["warnings"]) and said in found["said"]


@pytest.mark.parametrize(
    ("name", "others", "kinds"),
    [
        ("eyes", ("HEO", "VEO"), ("eog", "eog")),
        ("arms", ("Left EMG", "R_EMG"), ("emg", "emg")),
        ("label", ("Label",), ("stim",)),
    ],
)
def test_other_signals_are_kept_apart_from_the_eeg(case, name, others, kinds):
    recording = read_recording(case(f"other_signals/{name}.edf"))
    extra = recording.auxiliary
    assert (recording.channels, extra.channels, extra.kinds) == (CAP, others, kinds)
    assert extra.data.shape == (len(others), recording.data.shape[1])


def test_a_cap_named_by_bank_gets_its_sites(case, miapp, tmp_path):
    recording = read_recording(case("biosemi_names/cap128.edf"))
    assert (recording.renamed["C3"], recording.renamed["C4"]) == ("D19", "B22")
    old = recording.named_for(["D19", "C3"])
    assert old.channels.index("D19") == recording.channels.index("C3")
    assert recording.named_for(["C3"]) is recording
    trained = miapp("train @biosemi_names/cap128.edf -o", tmp_path / "m.mimodel")
    assert trained["score"]["accuracy"] > 0.9 and "BioSemi" in trained["said"]


def test_the_graz_cap_is_known(case):
    recording = read_recording(case("graz_names/graz.edf"))
    assert recording.channels[:6] == ("Fz", "FC3", "FC1", "FCz", "FC2", "FC4")
    assert "other 17" in recording.warnings[0]


def test_an_exported_frame_of_epochs_has_its_cues_at_time_zero(miapp, tmp_path):
    miapp("export @mne_data_frame/epochs.csv -o", tmp_path / "out.vhdr")
    first = read_recording(tmp_path / "out.vhdr").events[0]
    assert (first.onset_s * 128, first.duration_s) == (128, 4)


def test_a_counter_shows_the_samples_that_were_lost(miapp):
    found = miapp("inspect @openbci_lost_samples/lost.txt")
    assert len(found["breaks_s"]) == 12 and found["breaks_s"][0] == 1101 / 250
    assert "Sample Index shows 12 gaps of 79 samples" in found["said"]


def test_a_marker_in_its_own_row_is_no_lost_sample(case):
    recording, truth = read_recording(case("mind_monitor/monitor.csv")), simulate(8, rate=256)
    np.testing.assert_allclose(recording.data, truth.eeg[:4] + 800, atol=0.01)
    assert [event.onset_s * 256 for event in recording.events] == truth.cues.tolist()


def test_numbers_that_contradict_the_files_own_classes_are_questioned(miapp):
    found = miapp(f"inspect @matlab_layouts/lee.mat {HANDS}")
    assert "The file calls 1 right, but it is taken for left." in found["warnings"]
