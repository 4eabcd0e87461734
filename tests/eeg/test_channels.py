from miapp.eeg.channels import standard_names


def test_names_are_standard_and_unique():
    labels = ["Fcz.", "EEG c3-REF", "EEG:Cz", "T3", "t5", "", "cz", "EEG 1"]
    assert standard_names(labels) == ("FCz", "C3", "Cz", "T7", "P7", "Ch6", "Cz-2", "EEG 1")
