"""The patient's PsychoPy window, in a process of its own."""
