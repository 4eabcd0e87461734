"""Public downloads and laboratories' files, by the kind of misreading that they invite."""

import re
import shlex
import shutil

import numpy as np
import pandas as pd
import pytest
from scipy.io import loadmat, savemat

from miapp.eeg.cues import find_cues
from miapp.eeg.devices import recognise
from miapp.eeg.marker_advice import events_remedy
from miapp.eeg.markers import parse_event_map
from miapp.eeg.recording import Event
from miapp.eeg.trials import cut_trials
from miapp.errors import MiappError
from miapp.formats.read import read_recording, runs_at
from miapp.study.people import find_files, open_study
from tests.formats import downloads
from tests.formats.downloads import LIU_CUES_S, MOTOR
from tests.formats.simulated import (
    CAP,
    NAMES,
    cue_notes,
    edf_signals,
    simulate,
    write_bids,
    write_edf,
    write_table,
)

HANDS = {"1": "left", "2": "right"}
QUICK = "--method csp-svm --folds 3"
LIU_EDF = "liu_edf_download/edffile/sub-01/eeg/sub-01_task-motor-imagery_eeg.edf"
LIU_TABLE = "liu_edf_download/task-motor-imagery_events.tsv"
LIU_ONSETS_S = 8 * np.arange(8) + LIU_CUES_S


def said(recording):
    return " ".join(recording.warnings)


def suggested(message, flag):
    """The flag with its value, as a shell would take it from the message."""
    return [flag, shlex.split(re.search(rf"{flag} ('[^']*'|\S*[^\s.;,])", message)[1])[0]]


def assert_lius_trials(recording):
    cues = find_cues(recording, HANDS if recording.name.endswith(".edf") else None)
    assert [cue.label for cue in cues] == ["left", "right"] * 4
    np.testing.assert_allclose([cue.onset_s for cue in cues], LIU_ONSETS_S)
    assert {cue.duration_s for cue in cues} == {4}


# Stroke data sets


@pytest.mark.parametrize("labels", [LIU_TABLE, None], ids=["given", "found"])
def test_lius_edf_has_a_trial_at_each_mark_of_imagery(case, labels):
    recording = read_recording(case(LIU_EDF), labels=labels and case(labels))
    assert_lius_trials(recording)
    assert "in 2 of 8 trials; each cue is taken at its own mark" in said(recording)
    assert len(cut_trials([recording], HANDS)) == 8


def test_another_stage_can_be_chosen_as_the_warning_says(case):
    recording = read_recording(case(LIU_EDF))
    (cue, *_) = find_cues(recording, parse_event_map(suggested(said(recording), "--events")[1]))
    assert (cue.onset_s, cue.duration_s) == (0, 2)


def test_a_stray_mark_moves_no_cue_and_swaps_no_hand(case, tmp_path):
    trials = downloads.liu_trials()
    trials[1, 32, 3600] = trials[6, 32, 3000] = 2
    downloads.write_liu_edf(tmp_path / "run.edf", trials)
    assert_lius_trials(read_recording(tmp_path / "run.edf", labels=case(LIU_TABLE)))
    savemat(tmp_path / "run.mat", {"eeg": {"rawdata": trials, "label": downloads.alternating(8)}})
    assert_lius_trials(read_recording(tmp_path / "run.mat"))


def test_a_table_of_stages_may_lack_a_row_and_spell_its_titles_otherwise(case, tmp_path):
    header, _, *rows = downloads.liu_table(8).splitlines()
    (table := tmp_path / "cues.tsv").write_text(
        "\n".join([header.replace("_", " ").title(), *rows])
    )
    assert_lius_trials(read_recording(case(LIU_EDF), labels=table))


@pytest.mark.parametrize(
    ("change", "name"),
    [
        (lambda table: table.assign(duration=0), "cues.csv"),
        (lambda table: table.assign(duration=2000), "cues.csv"),
        (lambda table: table.rename(columns={"value": "period"}), "cues.csv"),
        (lambda table: table.assign(trial_type=sorted(table.trial_type)), "blocks.csv"),
        (lambda table: table.trial_type[::3], "by-trial.csv"),
    ],
)
def test_stages_are_told_in_other_tables(case, tmp_path, change, name):
    table = change(pd.read_csv(case(LIU_TABLE), sep="\t"))
    table.to_csv(tmp_path / name, index=False)
    run = shutil.copy(case(LIU_EDF), tmp_path / "run.edf")
    cues = find_cues(read_recording(run, labels=tmp_path / name), HANDS)
    hands = ["left", "right"] * 4
    assert [cue.label for cue in cues] == (sorted(hands) if name == "blocks.csv" else hands)
    np.testing.assert_allclose([cue.onset_s for cue in cues], LIU_ONSETS_S)


def test_naming_the_column_of_classes_keeps_the_stages(case):
    assert_lius_trials(read_recording(case(LIU_EDF), settings={"markers": "trial_type"}))


def test_stages_taken_for_classes_are_warned_of_and_one_table_serves_all(miapp, case, tmp_path):
    runs = [shutil.copy(case(LIU_EDF), tmp_path / name) for name in ("a.edf", "b.edf")]
    command = "inspect --events 1=left,2=right"
    assert "take turns, 2.0 and 6.0 s apart" in miapp(command, runs[0])["said"]
    found = miapp(command, *runs, "--labels", case(LIU_TABLE))
    assert [run["trials"] for run in found["runs"]] == [{"left": 4, "right": 4}] * 2
    assert "take turns" not in found["said"]


def test_an_empty_table_of_events_is_told(case, tmp_path):
    root = shutil.copytree(case("liu_edf_download"), tmp_path / "liu")
    (root / "task-motor-imagery_events.tsv").write_text(downloads.liu_table(0))
    assert "has no events, so the run's own markers" in said(read_recording(*runs_at(root)))


def test_lius_download_is_a_study_of_its_patients(case, tmp_path):
    root = shutil.copytree(case("liu_edf_download"), tmp_path / "liu")
    second = root / "edffile/sub-02/eeg/sub-02_task-motor-imagery_eeg.edf"
    downloads.write_liu_edf(second, downloads.liu_trials())
    study = open_study(find_files([root]), HANDS)
    assert {name: len(load()) for name, load in study.items()} == {"sub-01": 8, "sub-02": 8}


def test_lius_mat_has_each_cue_at_its_own_mark(case):
    recording = read_recording(case("liu_uneven_cues/liu-uneven-cues.mat"))
    assert_lius_trials(recording)
    assert "differs in 2 of 8 trials, from 0.002 to 3.5 s" in said(recording)


def test_in_wcci_1_is_the_right_hand(miapp):
    found = miapp("inspect @wcci_hands/wcci-hands.mat")
    assert found["trials"] == {"right": 6, "left": 4}
    swapped = miapp("inspect @wcci_hands/wcci-hands.mat --events 1=left,2=right")
    assert "The file calls 1 right, but it is taken for left." in swapped["warnings"]


def test_a_command_for_files_says_which_takes_a_public_data_set(miapp):
    assert "Run: miapp compare moabb:Liu2024" in miapp("evaluate moabb:Liu2024")["refusal"]


# Two statements that disagree


def test_fieldtrips_own_rate_overrules_the_amplifiers(case):
    recording = read_recording(case("fieldtrip_resampled/fieldtrip-resampled.mat"))
    cues = find_cues(recording, HANDS)
    assert recording.sfreq == 250 and "stated in fsample, against 500 Hz" in said(recording)
    assert [(cue.onset_s, cue.duration_s) for cue in cues] == [(7 * n + 2, 5) for n in range(20)]
    assert [cue.label for cue in cues] == ["left", "right"] * 10


def test_fieldtrips_time_axis_also_rules_a_continuous_run(tmp_path):
    run = {"trial": downloads.noise(4, 500), "time": np.arange(500) / 250, "hdr": {"Fs": 500}}
    savemat(tmp_path / "run.mat", {"data": run | {"label": downloads.cell(MOTOR)}})
    assert read_recording(tmp_path / "run.mat").sfreq == 250


def test_a_short_table_whose_times_belie_its_rate_says_so(tmp_path):
    columns = [("time", np.arange(1250) / 250), *zip(MOTOR, downloads.noise(4, 1250), strict=True)]
    write_table(tmp_path / "run.csv", columns)
    recording = read_recording(tmp_path / "run.csv", sfreq=500)
    assert "give 250.0 Hz, not the stated 500 Hz" in said(recording)


def test_of_two_rates_the_one_beside_the_eeg_counts_or_the_user_is_asked(miapp, tmp_path):
    trials = {"X": downloads.noise(8, 4, 256), "y": downloads.alternating(8)}
    savemat(tmp_path / "nested.mat", trials | {"fs": 128, "amplifier": {"fs": 512}})
    nested = miapp("inspect", tmp_path / "nested.mat")
    assert nested["sfreq"] == 128 and "against 512 Hz in amplifier.fs" in nested["said"]
    savemat(tmp_path / "two.mat", trials | {"fs": 512, "srate": 128})
    assert "512 Hz in fs and 128 Hz in srate" in miapp("inspect", tmp_path / "two.mat")["refusal"]
    assert miapp("inspect --sfreq 128", tmp_path / "two.mat")["sfreq"] == 128
    savemat(tmp_path / "timed.mat", trials | {"fs": 512, "srate": 128, "t": np.arange(256) / 128})
    assert miapp("inspect", tmp_path / "timed.mat")["sfreq"] == 128


def test_a_bids_description_with_another_rate_is_told(miapp, tmp_path):
    write_bids(tmp_path, simulate(4), (), [])
    (tmp_path / "task-imagery_eeg.json").write_text('{"SamplingFrequency": 256}')
    assert "states 256 Hz, but the run's own 128 Hz are used" in miapp("inspect", tmp_path)["said"]


def test_markers_that_only_look_like_the_labels_are_kept_apart(tmp_path):
    run = simulate(8)
    presses = [(cue / 128 + 1, 0, "1") for cue in run.cues]
    write_edf(tmp_path / "run.edf", edf_signals(run), 128, presses)
    write_table(tmp_path / "cues.csv", [("onset", run.cues / 128), ("label", run.classes)])
    recording = read_recording(tmp_path / "run.edf", labels=tmp_path / "cues.csv")
    assert [cue.onset_s for cue in find_cues(recording, HANDS)] == list(run.cues / 128)
    assert "own markers 1 do not agree with cues.csv" in said(recording)


# What is not EEG in microvolts


@pytest.mark.parametrize("numbered", [False, True], ids=["as written", "through pandas"])
def test_brainflows_columns_are_known(case, tmp_path, numbered):
    path = case("brainflow_daisy/BrainFlow-RAW_daisy.csv")
    table = np.loadtxt(path)
    if numbered:
        columns = [("", range(len(table))), *((str(n), one) for n, one in enumerate(table.T))]
        write_table(path := tmp_path / "numbered.csv", columns)
    recording = read_recording(path)
    assert recording.sfreq == 125
    np.testing.assert_allclose(recording.data, table[:, 1:17].T, atol=0.01)
    assert [(e.onset_s, e.name) for e in recording.events] == [
        (2 + 6 * n, str(n % 2 + 1)) for n in range(8)
    ]


def test_a_brainflow_board_keeps_its_rate_over_a_slow_clock(tmp_path):
    table = np.zeros((2000, 24))
    table[:, 1:9], table[:, 22] = downloads.noise(8, 2000).T, 1.7e9 + np.arange(2000) / 247
    np.savetxt(tmp_path / "cyton.csv", table, fmt="%.6f", delimiter="\t")
    recording = read_recording(tmp_path / "cyton.csv")
    assert (recording.sfreq, len(recording.channels)) == (250, 8) and "247.0 Hz" in said(recording)


@pytest.mark.parametrize("form", ["in bursts", "without markers", "as an array"])
def test_brainflows_other_forms(tmp_path, form):
    rows, table = np.arange(960), np.zeros((960, 24))
    table[:, 0], table[:, 1:22] = rows % 256, downloads.noise(21, 960).T
    table[:, 22] = 1.7e9 + (rows // 120 * 0.48 + rows % 120 * 1e-5)
    if form == "as an array":
        np.save(path := tmp_path / "run.npy", table.T)
    else:
        np.savetxt(path := tmp_path / "run.csv", table[:, : 24 if form == "in bursts" else 23])
    recording = read_recording(path, sfreq=250 if form == "as an array" else None)
    assert (recording.sfreq, recording.breaks) == (250, ())
    np.testing.assert_allclose(recording.data, table[:, 1:9].T)


def test_a_table_as_wide_as_a_boards_keeps_its_channels_and_rate(tmp_path):
    rows = np.arange(1000)
    table = np.c_[downloads.noise(6, 1000).T.round(), 1.7e9 + rows / 250, rows % 500 == 9]
    np.savetxt(tmp_path / "own.csv", table)
    recording = read_recording(tmp_path / "own.csv")
    assert (recording.sfreq, len(recording.channels), len(recording.events)) == (250, 6, 2)


def test_counts_are_warned_of_and_the_remedy_scales_them(miapp):
    command = "inspect @amplifier_counts/amplifier-counts.npy --sfreq 125"
    warning = miapp(command)["said"]
    assert "may be the amplifier's counts" in warning
    scaled = miapp(command, *suggested(warning, "--unit"))
    assert scaled["amplitude_uv"] == pytest.approx(9, abs=0.5) and "counts" not in scaled["said"]


def test_whole_microvolts_are_not_taken_for_counts(tmp_path):
    np.save(tmp_path / "whole.npy", (4 * downloads.noise(8, 2000)).astype(np.int16))
    assert "counts" not in said(read_recording(tmp_path / "whole.npy", sfreq=125))


@pytest.mark.parametrize(("name", "kind"), [("CueImage", "u1"), ("A", "u1"), ("A", "f8")])
def test_a_picture_is_not_eeg(case, tmp_path, name, kind):
    path = case("picture_beside_eeg/picture-beside-eeg.mat")
    session = loadmat(path, simplify_cells=True)["Session"]
    session[name] = session.pop("CueImage").astype(kind)
    savemat(tmp_path / "run.mat", {"Session": session})
    recording = read_recording(tmp_path / "run.mat", sfreq=250)
    np.testing.assert_allclose(recording.data, session["RecordData"])


@pytest.mark.parametrize("name", ["block1", "post_training"])
def test_trials_are_not_taken_for_places_of_electrodes(tmp_path, name):
    arrays = {name: downloads.noise(8, 4, 256), "baseline": downloads.noise(4, 900)}
    savemat(tmp_path / "run.mat", arrays | {"y": downloads.alternating(8), "fs": 128})
    assert len(read_recording(tmp_path / "run.mat").events) == 8


# Classes that are there, and must be named


def test_a_file_for_each_trial_has_its_class_in_its_name(miapp, case):
    folder = case("class_in_file_name/class-in-file-name")
    found = miapp(f"evaluate --sfreq 128 {QUICK}", folder)
    assert (found["n_trials"], found["classes"]) == (12, ["left", "right"])
    assert found["accuracy"] > 0.9 and "Each file is taken for one trial" in found["said"]
    trials = open_study(find_files([folder]), sfreq=128)[folder.name]()
    assert trials.labels.tolist() == ["left", "right"] * 6
    assert (trials.imagery_s, set(trials.runs)) == (5, {0})


def named_trials(folder, pattern, words):
    for number, word in enumerate(words * 4):
        (path := folder / pattern.format(word, number)).parent.mkdir(exist_ok=True)
        np.save(path, downloads.noise(2, 256))


@pytest.mark.parametrize(
    ("pattern", "words", "named"),
    [
        ("{}/{}.npy", ["Left", "Right"], False),
        ("P1_{}{}.npy", ["up", "down"], True),
        ("P1_{}_{}.npy", ["class_1", "class_2"], True),
        ("{}_{}.npy", ["left_foot", "right_foot"], True),
    ],
)
def test_the_class_may_be_a_folders_name_or_words_that_are_named(tmp_path, pattern, words, named):
    named_trials(tmp_path, pattern, words)
    events = dict(zip(words, ("left", "right"), strict=True)) if named else None
    (load,) = open_study(find_files([tmp_path]), events, sfreq=128).values()
    assert load().labels.tolist() == ["left", "right"] * 4


def test_a_folder_of_an_unknown_class_is_not_passed_over_in_silence(tmp_path):
    named_trials(tmp_path, "{}/{}.npy", ["left", "right", "none"])
    (load,) = open_study(find_files([tmp_path]), sfreq=128).values()
    assert said(load()).count("is left out: it has no marker of a class") == 4


def test_folders_of_numbered_classes_are_given_as_the_refusal_says(miapp, tmp_path):
    named_trials(tmp_path, "{}/{}.npy", ["0", "1"])
    command = "inspect --sfreq 128 --events 0=left,1=right"
    assert f"as in {tmp_path}/*" in miapp(command, tmp_path)["refusal"]
    runs = miapp(command, *sorted(tmp_path.glob("*")))["runs"]
    assert [run["trials"] for run in runs] == [{"left": 1}] * 4 + [{"right": 1}] * 4


def test_a_short_recording_of_rest_beside_cued_runs_is_no_trial(tmp_path):
    run = simulate(8)
    write_edf(tmp_path / "run.edf", edf_signals(run), 128, cue_notes(run))
    write_edf(tmp_path / "rest.edf", [(n, row[:1280], u) for n, row, u in edf_signals(run)], 128)
    trials = open_study(find_files([tmp_path]))[tmp_path.name]()
    assert trials.classes == ("left", "right") and "rest.edf is left out" in said(trials)


def test_a_row_for_each_trial(case):
    path = case("row_for_each_trial/row-for-each-trial.csv")
    trials = cut_trials([read_recording(path, sfreq=128)], HANDS)
    assert trials.labels.tolist() == ["left", "right"] * 10
    rows = np.loadtxt(path, delimiter=",", skiprows=1)
    np.testing.assert_array_equal(trials.data[..., 256:], rows[:, None, :-1])


def test_rows_of_trials_may_be_many_and_hold_several_channels(tmp_path):
    epochs = downloads.noise(140, 2, 64).round(2)
    columns = [
        (f"{site}_{n}", epochs[:, at, n].tolist())
        for at, site in enumerate(("C3", "C4"))
        for n in range(64)
    ]
    write_table(tmp_path / "rows.csv", [("class", ["left"] * 70 + ["right"] * 70), *columns])
    trials = cut_trials([read_recording(tmp_path / "rows.csv", sfreq=32)])
    assert trials.channels == ("C3", "C4") and trials.labels[69:71].tolist() == ["left", "right"]
    np.testing.assert_allclose(trials.data[..., 64:], epochs, atol=1e-3)


def test_rows_of_trials_under_their_times_have_the_cue_at_0(tmp_path):
    epochs = downloads.noise(8, 300)
    columns = [(f"{n / 100 - 1:.2f}", epochs[:, n].tolist()) for n in range(300)]
    write_table(tmp_path / "rows.csv", [*columns, ("label", ["left", "right"] * 4)])
    cues = find_cues(read_recording(tmp_path / "rows.csv", sfreq=100))
    assert [(cue.onset_s, cue.duration_s) for cue in cues] == [(3 * n + 1, 2) for n in range(8)]


def test_a_wide_table_without_classes_is_asked_about(miapp, tmp_path):
    np.savetxt(path := tmp_path / "wide.csv", downloads.noise(10, 300), fmt="%.2f", delimiter=",")
    refusal = miapp("inspect --sfreq 128", path)["refusal"]
    readings = [
        miapp("inspect --sfreq 128 --axes", a, path) for a in re.findall(r"\w+,samples", refusal)
    ]
    assert [(len(one["channels"]), one["events"]) for one in readings] == [
        (10, {}),
        (1, {"unlabelled": 10}),
    ]


def test_a_trials_row_may_be_longer_than_channels_are_many(miapp, tmp_path):
    table = np.c_[downloads.noise(4, 4100), downloads.alternating(4)]
    np.savetxt(path := tmp_path / "long.csv", table, fmt="%.0f", delimiter=",")
    assert "--axes trials,samples" in miapp("inspect", path)["refusal"]
    recording = read_recording(path, sfreq=512, settings={"axes": "trials,samples"})
    assert len(recording.events) == 4


def test_markers_with_commas_and_signs_are_named_as_the_remedy_says():
    markers = ["task=mi,hand=0", "task=mi,hand=1"]
    _, typed = suggested(events_remedy(Event(0, marker) for marker in markers), "--events")
    assert parse_event_map(typed) == dict(zip(markers, ("left", "right"), strict=True))


def test_a_marker_as_common_as_the_cues_is_not_passed_over_in_silence(miapp, tmp_path):
    run = simulate(12)
    notes = [(c / 128, 4, ("left", "right", "Zunge")[n % 3]) for n, c in enumerate(run.cues)]
    write_edf(tmp_path / "run.edf", edf_signals(run), 128, notes)
    assert "make no trial: Zunge (4x)" in miapp("inspect", tmp_path / "run.edf")["said"]


def test_a_matrix_of_trials_is_read_as_its_refusal_says(miapp, tmp_path):
    path = tmp_path / "rows.npz"
    np.savez(path, X=downloads.noise(20, 512), y=downloads.alternating(20), fs=128)
    found = miapp("inspect", path, *suggested(miapp("inspect", path)["refusal"], "--axes"))
    assert (found["channels"], found["events"]) == (["Ch1"], {"1": 10, "2": 10})


def test_markers_with_commas_are_named_as_the_refusal_says(miapp, case):
    path = case("commas_in_markers/commas-in-markers_raw.fif")
    flag = suggested(miapp("evaluate", path)["refusal"], "--events")
    assert flag == ["--events", "mi,2,0,4=left,mi,2,1,4=right"]
    assert miapp("inspect", path, *flag)["trials"] == {"left": 6, "right": 6}


def test_a_fist_is_a_hand(miapp):
    found = miapp("inspect @fist_names/fist-names-epo.fif")
    assert found["trials"] == {"left": 8, "right": 8, "rest": 8}


def test_a_message_about_classes_lists_the_markers(miapp, tmp_path):
    run = simulate(12)
    one, two = tmp_path / "one.edf", tmp_path / "two.edf"
    write_edf(one, edf_signals(run), 128, cue_notes(run, {1: "Rest", 2: "Squeeze"}))
    refusal = miapp("evaluate", one)["refusal"]
    assert "one class, rest" in refusal and "Squeeze (6x)" in refusal
    write_edf(two, edf_signals(run), 128, [*cue_notes(run), (0, 2, "Both Fists")])
    assert "make no trial: Both Fists (1x)" in miapp("inspect", two)["said"]
    trials = open_study({"P": [two]}, {"left": "left", "right": "right", "F": "feet"})["P"]()
    assert re.search(r"No trial of feet was found.*Both Fists", said(trials))


def test_biosigs_header_gives_the_events_names_and_rate(case):
    samples, header = (case(f"biosig_in_two_files/biosig-{part}.mat") for part in "sh")
    recording = read_recording(samples, labels=header)
    assert (recording.sfreq, recording.channels) == (128, MOTOR)
    assert [(cue.onset_s, cue.label) for cue in find_cues(recording)] == [
        (6 * n + 2, ("left", "right")[n % 2]) for n in range(12)
    ]


@pytest.mark.parametrize("value", [lambda n, k: 7, lambda n, k: k, lambda n, k: n % 2 + 10])
def test_a_value_that_is_mostly_missing_costs_no_bids_trial(miapp, tmp_path, value):
    run = simulate()
    rows = [
        (cue / 128, 4, NAMES[k], "n/a" if n % 3 else value(n, k))
        for n, (cue, k) in enumerate(zip(run.cues, run.classes, strict=True))
    ]
    write_bids(tmp_path, run, ("onset", "duration", "trial_type", "value"), rows)
    assert miapp("inspect", tmp_path)["trials"] == {"left": 12, "right": 12}


def test_eeglabs_numeric_boundary_breaks_its_trials(miapp, tmp_path):
    run = simulate()
    marks = [
        *zip(run.classes, run.cues + 1, strict=True),
        *((-99, c + 200.5) for c in run.cues[::4]),
    ]
    events = np.array(
        [(k, at, 0) for k, at in marks], [(n, "f8") for n in ("type", "latency", "duration")]
    )
    eeg = {"nbchan": 5, "srate": 128, "pnts": run.n, "data": run.eeg, "event": events}
    savemat(path := tmp_path / "run.set", {"EEG": eeg})
    found = miapp("inspect --events 1=left,2=right", path)
    assert sum(found["trials"].values()) == 18 == len(cut_trials([read_recording(path)], HANDS))
    assert "6 of 24 trials left out: cut short." in found["warnings"]


@pytest.mark.parametrize(("first", "none"), [(12, "0"), (3000, "0"), (12, None)])
def test_a_column_of_markers_may_have_no_title_and_begin_late(tmp_path, first, none):
    run, lines = simulate(8, rate=256), ["timestamps,TP9,AF7,AF8,TP10,Right AUX"]
    for n, (row, code) in enumerate(zip(run.eeg.T, run.line(), strict=True)):
        marker = [str(code)] if code else [none] if none else []
        cells = [f"{1.7e9 + n / 256:.3f}", *(f"{value:.3f}" for value in row)]
        lines.append(",".join(cells + marker if n >= first else cells))
    (tmp_path / "muse.csv").write_text("\n".join(lines) + "\n")
    recording = read_recording(tmp_path / "muse.csv")
    assert (recording.sfreq, recording.channels) == (256, ("TP9", "AF7", "AF8", "TP10"))
    assert [(event.onset_s * 256, event.name) for event in recording.events] == [
        (cue, str(k)) for cue, k in zip(run.cues, run.classes, strict=True) if cue >= first
    ]


def test_a_header_that_lacks_a_channel_is_still_refused(tmp_path):
    rows = [",".join(f"{value:.2f}" for value in row) for row in simulate(4).eeg.T]
    (tmp_path / "short.csv").write_text("\n".join([",".join(CAP[:4]), *rows]))
    with pytest.raises(MiappError, match=r"Line 2 .* 5 values for 4 columns"):
        read_recording(tmp_path / "short.csv", sfreq=128)


# Known things


@pytest.mark.parametrize(
    ("source", "name"),
    [
        ("matlab_named_npz/matlab-named.npz", "run.npz"),
        ("matlab_named_npz/matlab-named.npz", "run.csv"),
        ("unread_kinds/trials.npz", "run.mat"),
        ("fist_names/fist-names-epo.fif", "run.edf"),
        (LIU_EDF, "run.rec"),
    ],
)
def test_a_misnamed_file_opens_once_renamed_as_told(miapp, case, tmp_path, source, name):
    path = shutil.copy(case(source), tmp_path / name)
    told = re.search(r"Rename it (\S+)\.\n", miapp("inspect", path)["refusal"])[1]
    assert miapp("inspect", path.rename(tmp_path / told))["channels"]


def test_bnci_004_2015_has_its_sites(case):
    names = read_recording(case("bnci_004_2015/bnci-004-2015.mat")).channels
    assert (len(names), names[0], names[10], names[12], names[-1]) == (30, "AFz", "C3", "C4", "O2")


@pytest.mark.parametrize(
    ("name", "content"),
    [("features.mat", (24, 6)), ("features.mat", (24, 300)), ("csp.mat", (5, 5))],
)
def test_a_side_file_is_passed_over_and_named(miapp, tmp_path, name, content):
    run = simulate(8)
    write_edf(tmp_path / "run.edf", edf_signals(run), 128, cue_notes(run))
    savemat(tmp_path / name, {"F": downloads.noise(*content)})
    note = f"Passed over in its folder, as no recordings: {name}."
    assert runs_at(tmp_path) == [tmp_path / "run.edf"]
    assert note in miapp("inspect", tmp_path)["warnings"]
    assert note in said(open_study(find_files([tmp_path]))[tmp_path.name]())
    assert not miapp("inspect", tmp_path / "run.edf")["warnings"]


@pytest.mark.parametrize("stream", ["BrainAmpSeries", "BrainAmpSeries-1"])
def test_brain_products_connector_is_known_with_or_without_a_number(stream):
    assert recognise(32, stream).title == "Brain Products BrainAmp"
