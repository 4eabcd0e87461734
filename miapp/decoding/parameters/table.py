"""The parameters of the methods, in the groups that they share."""

from dataclasses import replace

from miapp.decoding.parameters.parameter import Parameter, Value


def number(name: str, label: str, help: str, default: float, low: float, high: float) -> Parameter:
    return Parameter(name, label, help, default, minimum=low, maximum=high)


def with_defaults(*parameters: Parameter, **defaults: Value) -> tuple[Parameter, ...]:
    return tuple(replace(p, default=defaults.get(p.name, p.default)) for p in parameters)


PAPER = Parameter(
    "paper",
    "As in the paper",
    "Start from the paper's parameters instead of the defaults. Other settings override them.",
    False,
)
COMMON = (
    number("low_hz", "Band from (Hz)", "Lower edge of the band.", 8.0, 0.1, 500),
    number("high_hz", "Band to (Hz)", "Upper edge of the band.", 30.0, 1, 1000),
    number("start_s", "Window start (s)", "Counted from the cue.", 0.5, 0, 30),
    number("end_s", "Window end (s)", "Counted from the cue; 0 is the trial's end.", 0.0, 0, 30),
    Parameter(
        "use_channels",
        "Channels",
        "auto (the sensorimotor ones on a dense cap), all, or names such as C3,Cz,C4.",
        "auto",
    ),
    Parameter(
        "reference",
        "Reference",
        "What is subtracted from each channel: nothing, its neighbours, or all channels' mean.",
        "recorded",
        ("recorded", "laplacian", "average"),
    ),
    Parameter(
        "select_channels",
        "Select channels",
        "Drop the channels that do not help, judged on the training trials.",
        False,
    ),
    Parameter(
        "strategy",
        "Online strategy",
        "A model for each position of a sliding window; one model on a sliding window; or one "
        "model on all of the trial so far.",
        "enlarging",
        ("per-window", "sliding", "enlarging"),
    ),
    number("sliding_s", "Sliding window (s)", "For the first two strategies.", 1.0, 0.5, 10),
    Parameter(
        "taper",
        "Taper",
        "Fades the window in and out.",
        "none",
        ("none", "hann", "hamming", "kaiser"),
    ),
)
CTWS = (
    number("window_s", "Window length (s)", "The stretch matched to each class.", 2.0, 0.5, 10),
    number("search_s", "Search range (s)", "How far a trial's start may move.", 1.0, 0, 5),
    number("rounds", "Rounds", "Most rounds of refining the class references.", 5, 0, 50),
    number("shift_samples", "Shift (samples)", "The largest move in one round.", 10, 1, 1000),
    number("shift_s", "Shift (s)", "The same in seconds; 0 uses the samples.", 0.0, 0, 2),
    Parameter(
        "wide_search",
        "Wide search",
        "Before the rounds, look over the whole range for a waveform that the trials share.",
        True,
    ),
    Parameter(
        "keep_growing",
        "Keep growing",
        "Use everything from the chosen start onwards, not only one window's length.",
        True,
    ),
)
_SHRINKAGE = number("shrinkage", "Shrinkage", "Steadies covariances from few trials.", 0.05, 0, 1)
PRIOR = Parameter("prior", "Prior", "shipped, none, or a file made by `miapp prior`.", "shipped")
CSP = (
    number("filter_pairs", "Filter pairs", "Spatial filters kept from each end.", 2, 1, 16),
    _SHRINKAGE,
)
_NEIGHBOURS = number("neighbours", "Neighbours", "The k of k-NN.", 5, 1, 100)
CLASSIFIER = (
    Parameter(
        "classifier",
        "Classifier",
        "SVM, shrinkage LDA, Bayesian LDA, k-NN, random forest or gradient boosting.",
        "svm",
        ("svm", "lda", "bayesian-lda", "knn", "forest", "boosting"),
    ),
    Parameter(
        "kernel",
        "SVM kernel",
        "The polynomial is cubic.",
        "linear",
        ("linear", "polynomial", "rbf"),
    ),
    number(
        "C", "SVM C", "Higher fits more closely; 0 tunes it on the training trials.", 1.0, 0, 1000
    ),
    number("gamma", "SVM gamma", "Times 1 / features; 0 tunes it likewise.", 0.0, 0, 1000),
    _NEIGHBOURS,
)
ABLD = (
    number("alpha", "Alpha", "Higher heeds falls in power less.", 1.5, 0.05, 5),
    number("beta", "Beta", "Higher heeds rises in power less.", 1.5, 0.05, 5),
    number("eta", "Eta", "The penalty on a class's own scatter; 0 gives CSP.", 0.1, 0, 100),
)
MST = (
    Parameter(
        "features",
        "Features",
        "Modified or plain S-transform, AR coefficients, band power, or local binary patterns "
        "of 4 or 8 points.",
        "mst",
        ("mst", "st", "ar", "band-power", "lbp4", "lbp8"),
    ),
    number("p", "Width p", "The Gaussian window is p / f^q seconds wide.", 0.52, 0.05, 10),
    number("q", "Exponent q", "p = q = 1 is the plain S-transform.", 1.0, 0, 2),
    Parameter("search_width", "Search p and q", "Choose them on the training trials.", False),
    Parameter("log_power", "Log power", "Take the logarithm of each power.", True),
    number("ar_order", "AR order", "Coefficients for each channel.", 6, 1, 30),
)
FBCSP = (
    number("band_width_hz", "Band width (Hz)", "Each band overlaps the next by half.", 4.0, 1, 100),
    number("best_features", "Best features", "Kept, each with its paired filter.", 4, 1, 100),
)
NARROW = (
    Parameter(
        "statistics",
        "Statistics",
        "The three of amplitude, or all seven with those of shape and those divided by the mean.",
        "amplitude",
        ("amplitude", "all"),
    ),
    Parameter(
        "windows", "Windows", "Which fifths of the period to use, such as 1,2,5.", "1,2,3,4,5"
    ),
    _NEIGHBOURS,
    Parameter(
        "same_channel", "Same channel", "Seek a channel's neighbours in that channel only.", True
    ),
    Parameter(
        "weigh_channels",
        "Weigh channels",
        "Weigh each channel's vote by its accuracy in training; otherwise the majority decides.",
        True,
    ),
)
BP_TDP = (
    Parameter(
        "features",
        "Features",
        "Power at 8-12 and 14-18 Hz, time-domain parameters, or both.",
        "both",
        ("bp", "tdp", "both"),
    ),
    number("derivatives", "Derivatives", "The highest one whose power is used.", 2, 0, 8),
    number("smoothing_s", "Smoothing (s)", "How fast their past fades; 0 is never.", 0.0, 0, 30),
    number("pca_share", "PCA share", "Of the variance, to keep; 1 is no PCA.", 0.95, 0.1, 1),
    Parameter("csp", "CSP first", "Take the features from CSP filters, not channels.", False),
)
RIEMANN = (
    replace(_SHRINKAGE, default=0.01, minimum=0.0001),
    number("C", "Regression C", "Higher fits the training trials more closely.", 1.0, 0.001, 1000),
)
