"""What is plugged in: the amplifier, the patient's window and the stimulator."""
