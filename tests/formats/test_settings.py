"""Overruling what is decided, by flags and by a study's settings file; label files."""

import numpy as np
import pytest

from miapp.eeg.cues import find_cues
from miapp.errors import MiappError
from miapp.formats.read import read_recording
from tests.formats import simulated
from tests.formats.simulated import CAP, NAMES, cue_notes, edf_signals, simulate, write_edf

RUN = simulate(8)
TRUTH = [(cue / 128, NAMES[k]) for cue, k in zip(RUN.cues, RUN.classes, strict=True)]


def cues(recording):
    return [(cue.onset_s, cue.label) for cue in find_cues(recording)]


@pytest.mark.parametrize(
    ("flags", "topic", "key", "expected"),
    [
        ("--force-sfreq 256", "rate", "duration_s", 98),
        ("--unit mV", "unit", "amplitude_uv", pytest.approx(6700, rel=0.05)),
        ("--eeg 2-3,HEO", "channels", "channels", ["C3", "Cz", "HEO"]),
        ("--channel-names a,b,c,d,e", "names", "channels", list("abcde")),
        ("--channel-names FC3=T3", "names", "channels", ["T7", *CAP[1:]]),
        ("--cue-at 1", "cue", "trials", {"left": 12, "right": 12}),
        ("--imagery 2", "length", "trials", {"left": 12, "right": 12}),
    ],
)
def test_a_flag_overrules_and_is_given_as_the_ground(miapp, flags, topic, key, expected):
    found = miapp(f"inspect @other_signals/eyes.edf {flags}")
    (decision,) = (one for one in found["decisions"] if one["topic"] == topic)
    assert found[key] == expected
    assert "set by you" in decision["ground"] and decision["flag"] == flags.split()[0]


@pytest.mark.parametrize(
    ("flags", "message"),
    [
        ("--unit furlongs", "V, mV, uV, nV"),
        ("--eeg C9", "no channel C9"),
        ("--channel-names a,b", "2 channel names"),
        ("--markers hand", "no column, channel or stream called hand"),
        ("--cue-at nan", "a number from"),
        ("--axes up,down", "trials, channels and samples"),
        ("--settings-file none.toml", "cannot be read"),
    ],
)
def test_a_wrong_setting_is_refused_with_what_would_do(miapp, flags, message):
    assert message in miapp(f"inspect @other_signals/eyes.edf {flags}")["refusal"]


def test_marks_of_bad_eeg_and_the_task_can_be_overruled(miapp):
    assert sum(miapp("inspect @marked_bad/bad_raw.fif --keep-bad")["trials"].values()) == 24
    assert "runs" not in miapp("inspect --task imagery @bids_two_tasks")
    assert "execution, imagery" in miapp("inspect @bids_two_tasks --task other")["refusal"]


def test_a_settings_file_serves_a_whole_study_and_yields_to_flags(miapp, tmp_path):
    for seed in (1, 2):
        (folder := tmp_path / f"S{seed}").mkdir()
        run = simulate(seed=seed)
        np.savez(folder / "run.npz", a=run.epochs(-1, 4), b=run.classes)
    (tmp_path / "miapp.toml").write_text(
        f"sfreq = 128\ncue_at = 1\nchannel_names = {list(CAP)}\n"
        "events = {1 = 'left', 2 = 'right'}\n[files.'S2/*']\nimagery = 3"
    )
    first, second = (read_recording(tmp_path / f"S{n}/run.npz") for n in (1, 2))
    assert (first.channels, find_cues(first)[0].onset_s) == (CAP, 1)
    assert [find_cues(run)[0].duration_s for run in (first, second)] == [4, 3]
    assert "miapp.toml" in first.grounds["cue"].why
    assert miapp("inspect --sfreq 64", tmp_path / "S1")["sfreq"] == 64
    compared = miapp(
        "compare --methods csp-svm --folds 2 --jobs 1", tmp_path, "--data-dir", tmp_path / ".d"
    )
    assert compared["methods"]["csp-svm"]["accuracy"] > 0.9
    (tmp_path / "miapp.toml").write_text("rate = 128")
    with pytest.raises(MiappError, match=r"'rate' is no setting .*set in .*miapp.toml.*sfreq"):
        read_recording(tmp_path / "S1/run.npz")


def test_streams_that_nothing_tells_apart_get_a_question(miapp, tmp_path):
    streams = [
        (name, "Markers", 0, ["code"], RUN.cues / 128 + late, [[str(k)] for k in codes])
        for name, late, codes in (("one", 0, RUN.classes), ("two", 3, RUN.classes[::-1]))
    ]
    simulated.write_xdf(path := tmp_path / "a.xdf", [simulated.eeg_stream(RUN), *streams])
    assert "comes from one and two" in miapp("evaluate --events 1=left,2=right", path)["refusal"]
    settings = {"markers": "one", "events": "1=left,2=right"}
    assert cues(read_recording(path, settings=settings)) == TRUTH


@pytest.mark.parametrize(
    ("header", "line"),
    [
        ("onset\tduration\ttrial_type", "{seconds}\t4\t{word}"),
        ("Trial;Time (ms);Hand", "{trial};{ms};{word}"),
        ("onset,label\n[ms],[-]", "{ms},{word}."),
        ("label,sample", "{word},{sample}"),
        ("trial,latency,class,response", "{trial},{sample},{word},left"),
        ("", "{seconds} {word}"),
        ("", "{sample},{word}"),
        ("", "  {sample}   0   {word}"),
    ],
)
def test_labels_by_onset_in_any_unit(tmp_path, header, line):
    write_edf(tmp_path / "a.edf", edf_signals(RUN), 128)
    rows = [
        line.format(trial=n, seconds=at, ms=round(at * 1000), sample=round(at * 128), word=word)
        for n, (at, word) in enumerate(TRUTH, start=1)
    ]
    (tmp_path / "a_events.csv").write_text("\n".join([header, *rows]))
    assert cues(read_recording(tmp_path / "a.edf")) == TRUTH


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("onset,label\n#DIV/0!,left\n12,right", "'#DIV/0!', not a number"),
        ("onset,label\n4,left\n,right", "Cue 2 has no value"),
        ("trial\n1\n2", "only the column trial"),
        ("trial,label\n1,\n2,", "empty"),
        ("trial,a,b\n1,x,y\n2,y,x", "--markers"),
    ],
)
def test_a_faulty_label_file_is_refused_with_its_fault(case, tmp_path, text, message):
    (tmp_path / "b.csv").write_text(text)
    with pytest.raises(MiappError, match=message):
        read_recording(case("label_files/plain.edf"), labels=tmp_path / "b.csv")


def test_labels_by_trial_go_by_their_numbers(tmp_path):
    write_edf(tmp_path / "a.edf", edf_signals(RUN), 128, cue_notes(RUN, {1: "go", 2: "go"}))
    rows = [f"{n},{word}" for n, (_, word) in enumerate(TRUTH, start=1)]
    (tmp_path / "b.csv").write_text("\n".join(["trial,label", *rows[::-1]]))
    assert cues(read_recording(tmp_path / "a.edf", labels=tmp_path / "b.csv")) == TRUTH


def test_a_column_for_each_class_or_a_stream_that_numbers_its_markers(tmp_path):
    hot = [(name, (RUN.line(4) == code) * 1) for code, name in NAMES.items()]
    simulated.write_table(tmp_path / "a.csv", [*zip(CAP, RUN.eeg, strict=True), *hot])
    rows = [[str(number), word] for number, (_, word) in enumerate(TRUTH)]
    markers = ("cues", "Markers", 0, ["a", "b"], RUN.cues / 128, rows)
    simulated.write_xdf(tmp_path / "a.xdf", [simulated.eeg_stream(RUN), markers])
    for name in ("a.csv", "a.xdf"):
        recording = read_recording(tmp_path / name, sfreq=128)
        assert (cues(recording), len(recording.events)) == (TRUTH, 8)


def test_a_table_with_a_row_for_each_channel(tmp_path):
    rows = {**dict(zip(CAP, RUN.eeg.round(2), strict=True)), "marker": RUN.line()}
    text = "\n".join(",".join([name, *map(str, row)]) for name, row in rows.items())
    (tmp_path / "a.csv").write_text(text)
    with pytest.raises(MiappError, match="--axes channels,samples"):
        read_recording(tmp_path / "a.csv", sfreq=128)
    settings = {"axes": "channels,samples", "events": "1=left,2=right"}
    recording = read_recording(tmp_path / "a.csv", sfreq=128, settings=settings)
    assert (recording.channels, cues(recording)) == (CAP, TRUTH)
