"""Channel orders of common caps, for streams that do not name their channels."""

CAPS: dict[str, tuple[str, ...]] = {
    name: tuple(channels.split())
    for name, channels in {
        "Stroke study, 16 channels": "FC3 FCz FC4 C5 C3 C1 Cz C2 C4 C6 CP3 CP1 CPz CP2 CP4 Pz",
        "Motor cortex, 8 channels": "FC3 FC4 C3 Cz C4 CP3 CPz CP4",
        "Graz, 3 channels": "C3 Cz C4",
        "Graz, 22 channels": (
            "Fz FC3 FC1 FCz FC2 FC4 C5 C3 C1 Cz C2 C4 C6 CP3 CP1 CPz CP2 CP4 P1 Pz P2 POz"
        ),
        "Unicorn Hybrid Black": "Fz C3 Cz C4 Pz PO7 Oz PO8",
        "OpenBCI Ultracortex, 8 channels": "Fp1 Fp2 C3 C4 P7 P8 O1 O2",
        "OpenBCI Ultracortex, 16 channels": "Fp1 Fp2 C3 C4 P7 P8 O1 O2 F7 F8 F3 F4 T7 T8 P3 P4",
        "10-20 system, 19 channels": "Fp1 Fp2 F7 F3 Fz F4 F8 T7 C3 Cz C4 T8 P7 P3 Pz P4 P8 O1 O2",
    }.items()
}
