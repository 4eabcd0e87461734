"""What a channel's name, type or samples say that it carries, in MNE's words."""

# English: words that are matched in channels' names.

import re

import numpy as np

EEG, STIM, MISC = "eeg", "stim", "misc"
BRAIN_KINDS = ("eeg", "ecog", "seeg", "ieeg")

# Matched from the start of any word of a name, so `Left EMG` and `R_EMG2` are both found.
_WORDS = {
    kind: re.compile(rf"\b({words})")
    for kind, words in {
        "eog": r"[hvlrb]?eog|[hv]eo[lrud]?\b|[lr]oc\b|eye|ocul",
        "emg": r"[lrs]?emg|chin\b|muscle",
        "ecg": r"e[ck]g|heart",
        "resp": r"resp(ir\w*)?\b|breath|airflow",
        "gsr": r"gsr|eda\b",
        "temperature": r"temp(erature)?\b",
        STIM: r"stim|sti\b|trig|trg\b|status|marker|mrk\b|event|label|class\b|ttl\b|digital|dio\b",
        MISC: (
            r"acc|gyr|mag(net\w*)?\b|aux|misc|ppg|plet|pulse|s[ap] ?o 2|photo|diode|light|audio"
            r"|counter|cnt\b|packe?t|package|index|batt?(ery)?\b|valid|time|interpolat|quality"
            r"|cq\b|pow\b|impedance|rssi|force|analog|comment|[eb]df annotations"
        ),
    }.items()
}
_WORD_BOUNDARY = re.compile(r"[\W_]+|(?<=[a-z])(?=[A-Z])|(?<=[A-Za-z])(?=\d)")
_OTHER_UNIT = re.compile(
    r"(milli|m)?gs?|m/s.*|(deg|°|rad).*|%|percent|m?s|seconds|samples|integer|boolean|k?ohms?|bpm"
)

_FEWEST_SAMPLES = 32
_MOST_CODES = 256
_LARGEST_CODE = 65535


def kind_by_words(text: str) -> str | None:
    """The kind that a name or a type speaks of, if that is not EEG."""
    # Split at capitals for `RawCq`, and not for `hEOG`.
    words = " | ".join([_WORD_BOUNDARY.sub(" ", text), re.sub(r"[\d_]+", " ", text)]).lower()
    return next((kind for kind, pattern in _WORDS.items() if pattern.search(words)), None)


def is_other_unit(unit: str) -> bool:
    """Whether it is a known unit of something other than a voltage."""
    return _OTHER_UNIT.fullmatch(unit.strip().lower()) is not None


def counts_up(samples: np.ndarray, share: float = 0.9) -> bool:
    """Whether it rises by one step a sample, as a counter or a clock does, wrapping or not."""
    steps = np.diff(_finite(samples[:100_000]))
    if steps.size < _FEWEST_SAMPLES or not (usual := np.median(steps)) > 0:
        return False
    return bool(np.mean(np.abs(steps - usual) < 0.01 * usual) > share)


def holds_codes(samples: np.ndarray) -> bool:
    """Whether it rests at a few levels, as a trigger line does. A constant one tells nothing."""
    changes = np.flatnonzero(samples[1:] != samples[:-1]) + 1
    if samples.size < _FEWEST_SAMPLES or not 0 < changes.size < samples.size / 8:
        return False
    levels = np.unique(_finite(samples[np.append(0, changes)]))
    # An input that swings from rail to rail holds its levels too, but they are far larger.
    return 1 < levels.size <= _MOST_CODES and bool(np.abs(levels).min() <= _LARGEST_CODE)


def _finite(samples: np.ndarray) -> np.ndarray:
    return samples[np.isfinite(samples)].astype(np.float64)
