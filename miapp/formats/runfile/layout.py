"""What the writer and the reader of miapp's own run files agree on."""

from enum import IntEnum

FORMAT_VERSION = 1
HEADER_ELEMENT = "miapp"  # in the file header; holds `format_version`, `version` and `run`

# The kinds of log entry.
TRIAL, BREAK, PAUSE, ENDED_EARLY = "trial", "break", "pause", "ended_early"
RECENTRE, REALIGN, TRIGGER, TIMING = "recentre", "realign", "trigger", "timing"
ARMING = "arming"  # the trigger was armed or disarmed while the run was under way


class StreamId(IntEnum):
    EEG = 1
    MARKERS = 2
    DECISIONS = 3
    LOG = 4
