import csv
import io
import random
from contextlib import suppress

import numpy as np
import openpyxl
import pytest

from miapp.eeg.recording import Event
from miapp.errors import MiappError
from miapp.formats.read import read_recording
from miapp.formats.reading.options import MissingRate

EEG = np.random.default_rng(0).normal(0, 20, (8, 300)).round(3)
TIME = np.arange(300) / 100
LABEL = np.repeat(["", "left", "", "Füße", ""], 60)
CODE = np.repeat([0, 1, 0, 2, 0], 60)
CLEAN = {"Time": TIME, "C3": EEG[0], "C4": EEG[1], "Label": LABEL}


def lines_of(columns, header=True):
    rows = [",".join(map(str, row)) for row in zip(*columns.values(), strict=True)]
    return [",".join(columns), *rows] if header else rows


def read(folder, lines, sfreq=None):
    (folder / "a.csv").write_text("\n".join(lines), "utf-8")
    return read_recording(folder / "a.csv", sfreq=sfreq)


def held(*names):
    return (Event(0.6, names[0], 0.6), Event(1.8, names[1], 0.6))


@pytest.mark.parametrize("seed", range(40))
def test_however_it_is_saved_it_reads_the_same(tmp_path, seed):
    pick = random.Random(seed).choice
    separator, decimal = pick(",;\t|"), pick(".,")
    order = random.Random(seed).sample(list(CLEAN), 4)
    case = pick([str, str.upper, str.lower])
    rows = [
        [str(cell).replace(".", decimal) for cell in row]
        for row in zip(*(CLEAN[name] for name in order), strict=True)
    ]
    rows.insert(pick(range(300)), pick([[], [""] * 4]))
    title = pick([[], [["Visit 2"]], [["Imagery, day 3", "", "", ""], []], [["Subject", "7"]]])
    text = io.StringIO()
    csv.writer(
        text,
        delimiter=separator,
        quoting=pick([csv.QUOTE_MINIMAL, csv.QUOTE_ALL]),
        lineterminator=pick(["\n", "\r\n", "\r"]),
    ).writerows([*title, map(case, order), *rows])
    encoding = pick(["utf-8", "utf-8-sig", "utf-16", "utf-16-be", "utf-32", "cp1252"])
    (tmp_path / "a.csv").write_bytes(text.getvalue().encode(encoding))
    recording = read_recording(tmp_path / "a.csv")
    assert (recording.sfreq, recording.events) == (100, held("left", "Füße"))
    rows = [recording.channels.index(name) for name in ("C3", "C4")]
    np.testing.assert_array_equal(recording.data[rows], EEG[:2].astype(np.float32))


def test_a_damaged_line_changes_no_other_row(tmp_path):
    rng, opened = random.Random(0), 0
    for _ in range(80):
        lines, row = lines_of(CLEAN), rng.randrange(1, 300)
        at = rng.randrange(len(lines[row]))
        lines[row] = lines[row][:at] + rng.choice([*',;"x -.9', ""]) + lines[row][at + 1 :]
        with suppress(MiappError):
            data = np.delete(read(tmp_path, lines, 100).data, row - 1, axis=1)
            np.testing.assert_allclose(data, np.delete(EEG[:2], row - 1, axis=1), rtol=1e-6)
            opened += 1
    assert 0 < opened < 80


@pytest.mark.parametrize("name", ["Klasse", "stim_code", ""])
def test_classes_and_counters_never_pass_for_eeg(tmp_path, name):
    columns = {"Nr": np.arange(300) % 256, "a": EEG[0], name: CODE, "b": EEG[1]}
    recording = read(tmp_path, lines_of(columns), 100)
    assert (recording.channels, recording.events) == (("a", "b"), held("1", "2"))


@pytest.mark.parametrize("units", ["s,uV,µV,", "[s],[uV],[-],[-]", "-,-,-,-"])
def test_a_row_of_units_is_no_sample_and_a_markers_case_starts_no_trial(tmp_path, units):
    header, *rows = lines_of(CLEAN)
    rows[70] = rows[70].upper()
    recording = read(tmp_path, [header, units, *rows])
    assert (recording.channels, recording.events) == (("C3", "C4"), held("left", "Füße"))


def test_zero_is_a_class_where_blanks_mean_none(tmp_path):
    columns = CLEAN | {"Label": np.repeat(["", "0", "", "1.0", ""], 60)}
    assert read(tmp_path, lines_of(columns)).events == held("0", "1")


def test_a_trial_column_parts_trials_of_one_class(tmp_path):
    columns = CLEAN | {"trial": np.repeat([1, 2, 3], 100), "Label": np.repeat([0, 0, 1], 100)}
    assert read(tmp_path, lines_of(columns)).events == tuple(
        Event(onset, name, 1) for onset, name in enumerate("001")
    )


def test_openvibe_lists_several_events_in_a_row(tmp_path):
    ids, dates = [""] * 300, [""] * 300
    ids[96], dates[96] = "768:769", "0.96:1.0"
    columns = {"Time:100Hz": TIME, "Epoch": np.arange(300) // 32, "C3": EEG[0], "C4": EEG[1]}
    columns |= {"Event Id": ids, "Event Date": dates, "Event Duration": [i and "0:0" for i in ids]}
    recording = read(tmp_path, lines_of(columns))
    assert (recording.sfreq, recording.channels) == (100, ("C3", "C4"))
    assert recording.events == (Event(0.96, "768"), Event(1, "769"))


def test_older_openvibe_gives_the_rate_in_the_first_row(tmp_path):
    columns = {"Time (s)": TIME, "C3": EEG[0], "C4": EEG[1], "Sampling Rate": [100] + [""] * 299}
    lines = [line.rstrip(",").replace(",", ";") for line in lines_of(columns)]
    assert (read(tmp_path, lines).sfreq, read(tmp_path, lines).channels) == (100, ("C3", "C4"))


def test_unicorn_without_a_header(tmp_path):
    others = [*EEG[:6] / 50, np.full(300, 93.3), np.arange(300), np.ones(300), CODE]
    recording = read(
        tmp_path,
        lines_of({str(n): column for n, column in enumerate([*EEG, *others])}, header=False),
        100,
    )
    np.testing.assert_allclose(recording.data, EEG, rtol=1e-6)
    assert recording.events == held("1", "2")


def test_openbci_with_decimal_commas(tmp_path):
    rows = [f"{n}, {a}, {b}, 0.1".replace(".", ",") for n, (a, b) in enumerate(EEG[:2].T)]
    top = ["%OpenBCI Raw EEG Data", "%Number of channels = 2", "%Sample Rate = 250,0 Hz"]
    recording = read(tmp_path, top + rows)
    assert recording.sfreq == 250
    np.testing.assert_allclose(recording.data, EEG[:2], rtol=1e-6)


@pytest.mark.parametrize(
    ("name", "times", "sfreq"),
    [
        ("time_ms", np.arange(300), 1000),
        ("Timestamp", 1_700_000_000_000 + 4 * np.arange(300), 250),
        ("t", (np.arange(300) / 256).round(3), 256),
        ("Time", [f"2024-01-02 10:00:{t:06.3f}" for t in TIME], 100),
    ],
)
def test_a_column_of_times_gives_the_rate(tmp_path, name, times, sfreq):
    recording = read(tmp_path, lines_of({name: times, "C3 [mV]": EEG[0] / 1000, "C4": EEG[1]}))
    assert (recording.sfreq, recording.breaks, recording.channels) == (sfreq, (), ("C3", "C4"))
    np.testing.assert_allclose(recording.data, EEG[:2], rtol=1e-5)


def test_times_that_may_be_sample_numbers_give_no_rate(tmp_path):
    with pytest.raises(MissingRate):
        read(tmp_path, lines_of(CLEAN | {"Time": np.arange(300)}))


def test_gaps_blanks_and_a_cut_last_row_are_told(tmp_path):
    lines = lines_of(CLEAN | {"Time": TIME + 5 * (TIME >= 1.5)})
    lines[1], lines[-1] = "0.0,,1.5,", "7.99,1"
    recording = read(tmp_path, lines)
    assert (recording.breaks, recording.data.shape) == ((150,), (2, 299))
    assert np.argwhere(np.isnan(recording.data)).tolist() == [[0, 0]]
    assert len(recording.warnings) == 3


@pytest.mark.parametrize(
    ("lines", "message"),
    [
        ([line.replace(".", ",") for line in lines_of(CLEAN)], "Line 2 .* 7 value.* 4 columns"),
        ([*lines_of(CLEAN), "Total,1.0,2.0,"], "Line 302 .* 'Total' in Time"),
        ([*lines_of(CLEAN), *lines_of(CLEAN)], "Line 302"),
        ([*lines_of(CLEAN)[:9], "0.08,1.5,2", *lines_of(CLEAN)[10:]], "Line 10 .* 3 value"),
        ([*lines_of(CLEAN), "#DIV/0!,1.0,2.0,"], "Line 302 .* '#DIV/0!'"),
        (lines_of(CLEAN | {"Time": TIME[::-1]}), "does not rise"),
        (["C3;C4", "1,234;5,678", "2,345;6,789"], "decimals or thousands"),
        ([",".join(map(str, row)) for row in EEG], "more columns than rows"),
        (["Sample Index, EXG Channel 0, EXG Channel 1"], "no EEG samples"),
        (["Dear colleague,", "here is the data."], "no rows of numbers"),
    ],
    ids=lambda value: value if isinstance(value, str) else "",
)
def test_what_cannot_be_told_is_refused_with_its_cause(tmp_path, lines, message):
    with pytest.raises(MiappError, match=message):
        read(tmp_path, lines, 100)


def long_lines(n_rows=9000):
    """Enough for pandas to be the parser."""
    eeg = np.random.default_rng(0).normal(0, 20, (2, n_rows)).round(3)
    rows = np.arange(n_rows)
    words = np.array(["", "left", "", "right"])[rows // 500 % 4]
    return lines_of({"Time": rows / 100, "C3": eeg[0], "C4": eeg[1], "Label": words})


@pytest.mark.parametrize("seed", range(30))
def test_pandas_reads_what_is_read_line_by_line(tmp_path, monkeypatch, seed):
    def outcome():
        try:
            recording = read(tmp_path, lines, 100)
        except MiappError as error:
            return error.cause
        return recording.data.tobytes(), recording.events, recording.breaks, recording.warnings

    rng, lines = random.Random(seed), long_lines(5500)
    odd = ["", ",,,", "# note", "30.0,1", "30.0,1,2,,7", '30.0,"1,2,', "30.0,,n/a,", "30.0,x,2,"]
    odd += ["30.0,True,1,", "30.0,−1, 2 ,left ", '"30.0","1","2","a,b"', "30.0,1_0,inf,", "30,1,2"]
    lines[rng.choice([3001, len(lines) - 1])] = odd[seed % len(odd)]
    if seed >= 2 * len(odd):
        lines = [line.replace(",", ";").replace(".", ",") for line in lines]
    fast = outcome()
    monkeypatch.setattr("miapp.formats.readers.table.cells._FEWEST_FOR_PANDAS", 10**9)
    assert fast == outcome()


def test_a_bad_line_deep_in_a_long_table_is_named(tmp_path, monkeypatch):
    monkeypatch.setattr("miapp.formats.readers.table.cells._BLOCK_LETTERS", 110_000)
    lines = long_lines(16_000)
    lines[10], lines[12_344] = "", "123.43,1.0,oops,"
    with pytest.raises(MiappError, match=r"Line 12345 .* 'oops' in C4"):
        read(tmp_path, lines)


def test_a_workbook_with_several_long_sheets_gets_a_question(tmp_path):
    book = openpyxl.Workbook()
    book.active.append(["Notes on the visit"])
    for title, row in (("first", 0), ("second", 2)):
        sheet = book.create_sheet(title)
        for cells in [["C3", "C4"], *EEG[row : row + 2].T.tolist()]:
            sheet.append(cells)
    book.save(tmp_path / "a.xlsx")
    with pytest.raises(MiappError, match=r"several sheets.*first, second"):
        read_recording(tmp_path / "a.xlsx", sfreq=100)
    recording = read_recording(tmp_path / "a.xlsx", sfreq=100, settings={"variables": "second"})
    np.testing.assert_allclose(recording.data, EEG[2:4], rtol=1e-6)
