"""Calibration and live neurofeedback for motor-imagery brain-computer interfaces."""

__version__ = "0.1.0"
