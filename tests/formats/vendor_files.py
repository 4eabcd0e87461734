"""One small run in each maker's format, written from what MNE's readers expect."""

import contextlib
import struct
import warnings
from datetime import UTC, datetime

import numpy as np

NAMES, RATE, CUES = ("C3", "Cz", "C4", "Pz", "Fz", "T7"), 250, {250: 1, 1000: 2}
EEG = np.random.default_rng(0).normal(0, 30, (len(NAMES), 1500)).round()


def neuroscan(folder, kind="<i2", counted=True):
    header = bytearray(b"Version 3.0".ljust(900, b"\0"))
    start, frame = 900 + 75 * len(NAMES), len(NAMES) * np.dtype(kind).itemsize
    struct.pack_into("<H4xH", header, 370, len(NAMES), RATE)
    struct.pack_into("<i", header, 864, EEG.shape[1] * counted)
    struct.pack_into("<i", header, 886, start + frame * EEG.shape[1])
    for place, name in enumerate(NAMES):
        channel = bytearray(name.encode().ljust(75, b"\0"))
        struct.pack_into("<2f", channel, 19, 10 * np.cos(place) + place, 10 * np.sin(place))
        struct.pack_into("<f8xf", channel, 59, 204.8, 1.0)
        header += channel
    events = b"".join(
        struct.pack("<HBxl11x", code, 0, start + frame * (at + 1)) for at, code in CUES.items()
    )
    table = struct.pack("<Bll", 2, len(events), 0) + events
    (folder / "a.cnt").write_bytes(header + EEG.T.astype(kind).tobytes() + table)
    return folder / "a.cnt"


def ant(folder):
    from antio.libeep import pyeep

    channels = pyeep.create_channel_info()
    for name in NAMES:
        pyeep.add_channel(channels, name, "ref", "uV")
    with contextlib.chdir(folder):  # on Windows, the library takes only ASCII
        file = pyeep.write_cnt("a.cnt", RATE, channels, 0)
        pyeep.add_samples(file, EEG.T.ravel().tolist(), len(NAMES))
        pyeep.close(file)
    pyeep.close_channel_info(channels)
    return folder / "a.cnt"


def curry(folder):
    def listed(name, lines):
        body = "\n".join(lines)
        return f"\n{name} START\n{name} END\n{name} START_LIST\n{body}\n{name} END_LIST\n"

    fields = {
        "FileVersion": 804,
        "NumSamples": EEG.shape[1],
        "NumChannels": len(NAMES),
        "NumTrials": 1,
        "SampleFreqHz": RATE,
        "SampleTimeUsec": 1e6 / RATE,
        "DataByteOrder": "INTEL",
        "AmplifierInfo": "none",
        **{
            f"Start{part}": 1 for part in ["Year", "Month", "Day", "Hour", "Min", "Sec", "Millisec"]
        },
    }
    text = "".join(f"{key} = {value}\n" for key, value in fields.items())
    text += f"DEVICE_PARAMETERS START\nDataUnit = uV\nNumChanThisGroup = {len(NAMES)}\n"
    text += "DEVICE_PARAMETERS END\n" + listed("LABELS", NAMES)
    text += listed("SENSORS", (f"{80 * np.cos(n)}\t{80 * np.sin(n)}\t{10 * n}" for n in range(6)))
    text += listed("IMPEDANCE_VALUES", ["\t".join("5" * len(NAMES))])
    (folder / "a.cdt.dpa").write_text(text)
    events = (f"{at} 0 {code} -1 {at} {at} 0 0 0 0 0" for at, code in CUES.items())
    marks = listed("NUMBER_LIST", events) + listed("REMARK_LIST", map(str, CUES.values()))
    (folder / "a.cdt.ceo").write_text(marks)
    EEG.T.astype("<f4").tofile(folder / "a.cdt")
    return folder / "a.cdt"


def egi_raw(folder):
    lines = np.zeros((2, EEG.shape[1]))
    lines[[0, 1], list(CUES)] = 1
    header = struct.pack(">i6hi5hih", 4, 2020, 1, 1, 1, 1, 1, 0, RATE, len(NAMES), 1, 0, 0, 1500, 2)
    samples = np.vstack([EEG, lines]).T.astype(">f4").tobytes()
    (folder / "a.raw").write_bytes(header + b"CUE1CUE2" + samples)
    return folder / "a.raw"


def egi_mff(folder):
    with warnings.catch_warnings():
        warnings.simplefilter("ignore")
        from mffpy.bin_writer import BinWriter
        from mffpy.writer import Writer

        samples = BinWriter(RATE)
        samples.add_block(np.resize(EEG, (33, EEG.shape[1])).astype("f4"))
        writer = Writer(str(folder / "a.mff"))
        writer.addxml("fileInfo", recordTime=datetime(2020, 1, 1, tzinfo=UTC))
        writer.add_coordinates_and_sensor_layout("HydroCel GSN 32 1.0")
        writer.addbin(samples)
        writer.write()
    return folder / "a.mff"


def nicolet(folder):
    fields = {
        "elec_names": f"[{','.join(NAMES)}]",
        "sample_freq": RATE,
        "num_channels": len(NAMES),
        "num_samples": EEG.shape[1],
        "conversion_factor": 1,
        "start_ts": "2020-01-01 10:00:00.000",
        "rec_id": 1,
    }
    (folder / "a.head").write_text("".join(f"{key}={value}\n" for key, value in fields.items()))
    EEG.T.astype("<i2").tofile(folder / "a.data")
    return folder / "a.data"


def persyst(folder):
    lines = [
        *("[FileInfo]", "File=a.dat", "FileType=Interleaved", f"SamplingRate={RATE}"),
        *("HeaderLength=0", "Calibration=1", f"WaveformCount={len(NAMES)}", "DataType=0"),
        *(
            "[Patient]",
            "Sex=",
            "Hand=",
            "BirthDate=01/01/80",
            "TestDate=01/01/2020",
            "TestTime=10:00:00",
        ),
        *("[ChannelMap]", *(f"{name}={n}" for n, name in enumerate(NAMES, start=1))),
        *("[Comments]", *(f"{at / RATE},0,0,100,{code}" for at, code in CUES.items())),
    ]
    (folder / "a.lay").write_text("\n".join(lines) + "\n")
    EEG.T.astype("<i2").tofile(folder / "a.dat")
    return folder / "a.lay"
