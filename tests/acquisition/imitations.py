"""LSL outlets that imitate vendors' connectors.

Names, types, units and the way of stamping follow each connector's source or manual. Signals,
offsets, mains and jitter are invented.
"""

import itertools
import secrets
import threading
from dataclasses import dataclass, replace

import numpy as np
import pylsl

LENGTH_S = 40
CAP32 = (
    "Fp1 Fz F3 F7 F9 FC5 FC1 C3 T7 CP5 CP1 Pz P3 P7 P9 O1 Oz O2 P10 P8 P4 CP2 CP6 T8 C4 Cz FC2 FC6 "
    "F10 F8 F4 Fp2"
)
MOTOR8 = "FC3 FC4 C3 Cz C4 CP3 CPz CP4"


@dataclass(frozen=True)
class Input:
    label: str
    kind: str
    unit: str
    carries: str  # eeg, zero, level, count, sensor, or open (nothing plugged in)


def inputs(labels, kind="EEG", unit="microvolts", carries="eeg"):
    return tuple(
        Input(label, kind, unit, carries)
        for label in (labels.split() if isinstance(labels, str) else labels)
    )


def numbered(prefix, count, first=1):
    return [f"{prefix}{number}" for number in range(first, first + count)]


def bare(count, carries="eeg"):
    return inputs([""] * count, "", "", carries)


@dataclass(frozen=True)
class Connector:
    name: str
    rate: float
    inputs: tuple[Input, ...]
    kind: str = "EEG"
    format: str = "float32"
    label_tag: str = "label"
    nested: bool = True  # each <channel> lies within <channels>
    per_uv: float = 1.0  # the value sent for one microvolt
    offset_uv: float = 20_000  # each electrode's is drawn from within plus or minus this
    mains_uv: float = 10  # amplitude
    eeg_uv: float = 12  # RMS
    first_mains_uv: float = 0  # for the first `early_s`, while the cap is being put on
    early_s: float = 5
    burst_s: float = 0.02
    jitter_s: float = 0.002
    # chunk: the last sample gets the time of sending; arrival: every sample does;
    # exact: the true time; unix: the same by time.time(); count: by the nominal rate alone
    stamps: str = "chunk"
    rate_error: float = 0
    fault: str = ""  # at 9 s: nan, drop, back, or restart
    # When a sample is taken, and how late it is sent; straight lines between, and 0 before
    lateness: tuple[tuple[float, float], ...] = ((0, 0),)


def biosemi(banks):
    cap = [label for bank in banks for label in numbered(bank, 32)]
    return (
        inputs("Trig1", "Trigger", carries="zero")
        + inputs(cap)
        + inputs(numbered("EX", 8), "EXG", carries="open")
        + inputs(numbered("AUX", 16), "AUX", carries="zero")
    )


_PLAIN = Connector("Plain", 250, inputs(MOTOR8), stamps="exact")
_EEGO = Connector("eegoSports 000123", 500, inputs(numbered("Ch", 32, 0)), per_uv=1e-6)
_NIC = Connector(
    "LSLOutletStreamName-EEG",
    500,
    inputs(MOTOR8),
    label_tag="name",
    nested=False,
    stamps="exact",
)
_CYTON = Connector("BrainFlow-like Cyton", 250, bare(8), stamps="arrival")
_EMOTIV = Connector(
    "EmotivDataStream-EEG",
    128,
    inputs("Timestamp", unit="seconds", carries="count")
    + inputs("Counter", unit="", carries="count")
    + inputs("Interpolate", unit="", carries="zero")
    + inputs("AF3 F7 F3 FC5 T7 P7 O1 O2 P8 T8 FC6 F4 F8 AF4")
    + inputs("HardwareMarker Markers", unit="", carries="zero"),
    offset_uv=4200,
    mains_uv=0,
)
_LIVEAMP = Connector(
    "LiveAmpSN-054203-0077",
    500,
    inputs(CAP32)
    + inputs("ACC_X ACC_Y ACC_Z", "ACC", "milliGs", "sensor")
    + inputs("DeviceTrigger", "Trigger", "integer", "zero"),
    jitter_s=0.03,
)
CONNECTORS = {
    "liveamp": _LIVEAMP,
    "liveamp-before-gel": replace(_LIVEAMP, first_mains_uv=6000),
    "actichamp": Connector(
        "actiCHamp-17010768",
        500,
        inputs(CAP32)
        + inputs(numbered("AUX_", 8), "AUX", carries="open")
        + inputs("Markers", "Markers", "", "zero"),
    ),
    "brainamp-int16": Connector(
        "BrainAmpSeries-1", 500, inputs(CAP32), format="int16", per_uv=10, offset_uv=0
    ),
    "gnautilus": Connector(
        "NB-2016.04.03",
        250,
        inputs(MOTOR8, unit="uV")
        + inputs(["ACC X", "ACC Y", "ACC Z"], "Accelerometer", "g", "sensor")
        + inputs("Counter", "Counter", "samples", "count")
        + inputs(["Link Quality"], "LinkQuality", "unknown", "level")
        + inputs(["Battery Level"], "BatteryLevel", "unknown", "level")
        + inputs(["Digital IOs"], "DigitalIOs", "unknown", "zero")
        + inputs(["Validation Indicator"], "ValidationIndicator", "unknown", "level"),
    ),
    "unicorn": Connector(
        "UN-2019.05.51",
        250,
        bare(8) + bare(6, "sensor") + bare(1, "level") + bare(1, "count") + bare(1, "level"),
        kind="Data",
        offset_uv=300_000,
        burst_s=0.04,
        jitter_s=0.03,
        stamps="arrival",
    ),
    "unicorn-split": Connector("UN-2019.05.51_EEG", 250, bare(8), burst_s=0.04, stamps="arrival"),
    "openbci-gui": Connector("obci_eeg1", 250, bare(8), burst_s=0.04, mains_uv=60),
    "cyton-ftdi-480ms": replace(_CYTON, burst_s=0.481, jitter_s=0.016),
    "cyton-ftdi-500ms": replace(_CYTON, burst_s=0.5, jitter_s=0.016),
    "biosemi-32": Connector("BioSemi", 2048, biosemi("A"), burst_s=0.013),
    "biosemi-128": Connector("BioSemi", 512, biosemi("ABCD"), burst_s=0.013),
    "eego": _EEGO,
    "eego-before-gel": replace(_EEGO, first_mains_uv=500),
    "emotiv": _EMOTIV,
    "emotiv-chunk-256": replace(_EMOTIV, burst_s=2),
    "muse": Connector(
        "Muse",
        256,
        inputs("TP9 AF7 AF8 TP10") + inputs(["Right AUX"], carries="open"),
        offset_uv=40,
        burst_s=12 / 256,
        stamps="unix",
    ),
    "dsi-24": Connector(
        "WS-default",
        300,
        inputs("P3 C3 F3 Fz F4 C4 P4 Cz A1 Fp1 Fp2 T3 T5 O1 O2 F7 F8 A2 T6 T4")
        + inputs("X1 X2 X3", carries="open")
        + inputs("TRG", carries="zero"),
        offset_uv=0,
        burst_s=0.03,
        stamps="arrival",
    ),
    "cognionics": Connector("Cognionics", 300, inputs(CAP32), stamps="arrival", jitter_s=0.02),
    "nic2": _NIC,
    "nanovolts": replace(_NIC, per_uv=1e3),
    "nanovolts-quiet": replace(_NIC, per_uv=1e3, eeg_uv=6, mains_uv=1),
    "openvibe": Connector(
        "openvibeSignal",
        512,
        inputs([f"Channel {n}" for n in range(1, 17)], "signal", "unknown"),
        kind="signal",
        burst_s=32 / 512,
        stamps="count",
    ),
    # Faults of any connector.
    "uneven": replace(_PLAIN, stamps="chunk", burst_s=0.1, jitter_s=0.08),
    "off-rate": replace(_PLAIN, rate_error=0.02),
    "off-rate-counted": replace(_PLAIN, rate_error=-0.02, stamps="count"),
    "jump-back": replace(_PLAIN, fault="back"),
    "restart": replace(_PLAIN, fault="restart"),
    "unix-clock": replace(_PLAIN, stamps="unix"),
    "no-labels": replace(_PLAIN, inputs=bare(8)),
    "name-tag": replace(_PLAIN, label_tag="name"),
    "old-names": replace(_PLAIN, inputs=inputs("T3 T4 T5 T6 C3 C4 Odd")),
    "all-aux": replace(_PLAIN, inputs=inputs(numbered("EEG ", 8), "AUX")),
    "nan": replace(_PLAIN, fault="nan"),
    "dropped": replace(_PLAIN, fault="drop"),
    "int32": replace(_PLAIN, format="int32"),
}


def signal(connector, length_s=LENGTH_S):
    """(n_samples, n_channels) as sent; the same at every call."""
    random, n = np.random.default_rng(1), round(length_s * connector.rate)
    t, hz = np.arange(n) / connector.rate, np.fft.rfftfreq(n, 1 / connector.rate)
    shape = (hz > 0.5) * (hz < 100) * (1 / np.maximum(hz, 2) ** 0.75 + 0.25 * (abs(hz - 10) < 1))
    early = (t < connector.early_s) & (connector.first_mains_uv > 0)
    mains = np.where(early, connector.first_mains_uv, connector.mains_uv)

    def column(carries):
        if carries not in ("eeg", "open"):
            sensor = random.normal(0.5, 0.01, n)
            return {"zero": 0 * t, "level": 0 * t + 93, "count": np.arange(n)}.get(carries, sensor)
        hum = np.sin(2 * np.pi * 50 * t + random.uniform(0, 6)) * random.uniform(0.7, 1.3)
        if carries == "open":
            return connector.per_uv * (2000 * hum + random.normal(0, 40, n))
        eeg = np.fft.irfft(np.fft.rfft(random.normal(size=n)) * shape, n)
        offset = random.uniform(-1, 1) * connector.offset_uv * (1 + t / 10_000)
        return connector.per_uv * (connector.eeg_uv * eeg / eeg.std() + mains * hum + offset)

    return np.stack([column(each.carries) for each in connector.inputs], 1).astype(connector.format)


def bursts(connector, seed=2):
    """When each burst is sent, its samples' numbers and their stamps. The signal begins at 0."""
    random, sent, now = np.random.default_rng(seed), 0, 0.0
    rate = connector.rate * (1 + connector.rate_error)
    for burst in itertools.count(1):
        due = burst * connector.burst_s
        now = max(due + late_s(connector, due) + random.uniform(0, connector.jitter_s), now)
        which = np.arange(sent, sent := int(due * rate))
        if not (connector.fault == "drop" and 9 < due < 9.4):
            yield now, which, stamps_of(connector, which, now)


def late_s(connector, taken):
    return np.interp(taken, *zip(*connector.lateness, strict=True), left=0)


def stamps_of(connector, which, now):
    true = which / (connector.rate * (1 + connector.rate_error))
    back = 3 if connector.fault == "back" and now > 9 else 0
    return {
        "chunk": now - np.arange(len(which))[::-1] / connector.rate,
        "arrival": now + 1e-5 * np.arange(len(which)),
        "exact": true,
        "unix": true + 1.7e9,
        "count": which / connector.rate,
    }[connector.stamps] - back


def stream_info(connector, source_id="imitation"):
    info = pylsl.StreamInfo(
        connector.name, connector.kind, len(connector.inputs), connector.rate,
        connector.format, source_id,
    )  # fmt: skip
    if any(each.label for each in connector.inputs):
        channels = info.desc().append_child("channels") if connector.nested else info.desc()
        for each in connector.inputs:
            channel = channels.append_child("channel")
            channel.append_child_value(connector.label_tag, each.label)
            channel.append_child_value("type", each.kind)
            channel.append_child_value("unit", each.unit)
            if connector.format == "int16":
                channel.append_child_value("scaling_factor", str(1 / connector.per_uv))
    return info


class Imitation:
    """Publishes while it is entered. `produce` gives the samples of these numbers, as sent."""

    def __init__(self, connector, produce=None, source_id=None):
        self.connector = connector
        self.source_id = f"imitation-{secrets.token_hex(4)}" if source_id is None else source_id
        self.rate = connector.rate * (1 + connector.rate_error)
        if produce is None:
            data = signal(connector)
            self.produce = lambda which: data[which % len(data)]
        else:
            self.produce = produce

    def __enter__(self):
        self.began, self._stop = pylsl.local_clock(), threading.Event()
        self._thread = threading.Thread(target=self._stream, daemon=True)
        self._thread.start()
        return self

    def __exit__(self, *exception):
        self._stop.set()
        self._thread.join()

    def _stream(self):
        connector, outlet = self.connector, None
        for due, which, _ in bursts(connector):
            if connector.fault == "restart" and 9 < due < 11:
                outlet = None
                continue
            outlet = outlet or pylsl.StreamOutlet(stream_info(connector, self.source_id))
            if self._stop.wait(max(self.began + due - pylsl.local_clock(), 0)):
                return
            if len(which):
                stamps = self.began + stamps_of(connector, which, pylsl.local_clock() - self.began)
                chunk = self.produce(which).astype(connector.format)
                if connector.fault == "nan" and 9 < due < 9.1:
                    chunk[:] = np.nan
                outlet.push_chunk(chunk, stamps.tolist())
