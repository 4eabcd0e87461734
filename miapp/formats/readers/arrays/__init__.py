"""MATLAB and NumPy files, in the layouts of public data sets or with variables of any name."""
