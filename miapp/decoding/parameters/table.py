"""The parameters of the methods, in the groups that they share."""

from dataclasses import replace

from miapp.decoding.parameters.parameter import Parameter, Value
from miapp.language import tr, tr_context


def number(name: str, label: str, help: str, default: float, low: float, high: float) -> Parameter:
    return Parameter(name, label, help, default, minimum=low, maximum=high)


def with_defaults(*parameters: Parameter, **defaults: Value) -> tuple[Parameter, ...]:
    return tuple(replace(p, default=defaults.get(p.name, p.default)) for p in parameters)


PAPER = Parameter(
    "paper",
    tr("As in the paper"),
    tr("Start from the paper's parameters instead of the defaults. Other settings override them."),
    False,
)
COMMON = (
    number("low_hz", tr("Band from (Hz)"), tr("Lower edge of the band."), 8.0, 0.1, 500),
    number("high_hz", tr("Band to (Hz)"), tr("Upper edge of the band."), 30.0, 1, 1000),
    number("start_s", tr("Window start (s)"), tr("Counted from the cue."), 0.5, 0, 30),
    number(
        "end_s", tr("Window end (s)"), tr("Counted from the cue; 0 is the trial's end."), 0.0, 0, 30
    ),
    Parameter(
        "use_channels",
        tr("Channels"),
        # Translators: auto and all are typed as they are.
        tr("auto (the sensorimotor ones on a dense cap), all, or names such as C3,Cz,C4."),
        "auto",
    ),
    Parameter(
        "reference",
        tr("Reference"),
        tr("What is subtracted from each channel: nothing, its neighbours, or all channels' mean."),
        "recorded",
        ("recorded", "laplacian", "average"),
    ),
    Parameter(
        "select_channels",
        tr("Select channels"),
        tr("Drop the channels that do not help, judged on the training trials."),
        False,
    ),
    Parameter(
        "strategy",
        tr("Online strategy"),
        tr(
            "A model for each position of a sliding window; one model on a sliding window; or one "
            "model on all of the trial so far."
        ),
        "enlarging",
        ("per-window", "sliding", "enlarging"),
    ),
    number(
        "sliding_s", tr("Sliding window (s)"), tr("For the first two strategies."), 1.0, 0.5, 10
    ),
    Parameter(
        "taper",
        # Translators: a window function, such as Hann's.
        tr("Taper"),
        tr("Fades the window in and out."),
        "none",
        ("none", "hann", "hamming", "kaiser"),
    ),
)
CTWS = (
    number(
        "window_s", tr("Window length (s)"), tr("The stretch matched to each class."), 2.0, 0.5, 10
    ),
    number("search_s", tr("Search range (s)"), tr("How far a trial's start may move."), 1.0, 0, 5),
    number("rounds", tr("Rounds"), tr("Most rounds of refining the class references."), 5, 0, 50),
    number(
        "shift_samples", tr("Shift (samples)"), tr("The largest move in one round."), 10, 1, 1000
    ),
    number("shift_s", tr("Shift (s)"), tr("The same in seconds; 0 uses the samples."), 0.0, 0, 2),
    Parameter(
        "wide_search",
        tr("Wide search"),
        tr("Before the rounds, look over the whole range for a waveform that the trials share."),
        True,
    ),
    Parameter(
        "keep_growing",
        tr("Keep growing"),
        tr("Use everything from the chosen start onwards, not only one window's length."),
        True,
    ),
)
_SHRINKAGE = number(
    "shrinkage", tr("Shrinkage"), tr("Steadies covariances from few trials."), 0.05, 0, 1
)
PRIOR = Parameter(
    "prior",
    # Translators: what the method knows beforehand, from other people's EEG.
    tr("Prior"),
    # Translators: shipped and none are typed as they are.
    tr("shipped, none, or a file made by `miapp prior`."),
    "shipped",
)
CSP = (
    number("filter_pairs", tr("Filter pairs"), tr("Spatial filters kept from each end."), 2, 1, 16),
    _SHRINKAGE,
)
_NEIGHBOURS = number("neighbours", tr("Neighbours"), tr("The k of k-NN."), 5, 1, 100)
CLASSIFIER = (
    Parameter(
        "classifier",
        tr("Classifier"),
        tr("SVM, shrinkage LDA, Bayesian LDA, k-NN, random forest or gradient boosting."),
        "svm",
        ("svm", "lda", "bayesian-lda", "knn", "forest", "boosting"),
    ),
    Parameter(
        "kernel",
        tr("SVM kernel"),
        tr("The polynomial is cubic."),
        "linear",
        ("linear", "polynomial", "rbf"),
    ),
    number(
        "C",
        "SVM C",
        tr("Higher fits more closely; 0 tunes it on the training trials."),
        1.0,
        0,
        1000,
    ),
    number("gamma", tr("SVM gamma"), tr("Times 1 / features; 0 tunes it likewise."), 0.0, 0, 1000),
    _NEIGHBOURS,
)
ABLD = (
    number("alpha", tr("Alpha"), tr("Higher heeds falls in power less."), 1.5, 0.05, 5),
    number("beta", tr("Beta"), tr("Higher heeds rises in power less."), 1.5, 0.05, 5),
    number("eta", tr("Eta"), tr("The penalty on a class's own scatter; 0 gives CSP."), 0.1, 0, 100),
)
MST = (
    Parameter(
        "features",
        tr("Features"),
        tr(
            "Modified or plain S-transform, AR coefficients, band power, or local binary patterns "
            "of 4 or 8 points."
        ),
        "mst",
        ("mst", "st", "ar", "band-power", "lbp4", "lbp8"),
    ),
    number("p", tr("Width p"), tr("The Gaussian window is p / f^q seconds wide."), 0.52, 0.05, 10),
    number("q", tr("Exponent q"), tr("p = q = 1 is the plain S-transform."), 1.0, 0, 2),
    Parameter(
        "search_width", tr("Search p and q"), tr("Choose them on the training trials."), False
    ),
    Parameter("log_power", tr("Log power"), tr("Take the logarithm of each power."), True),
    number("ar_order", tr("AR order"), tr("Coefficients for each channel."), 6, 1, 30),
)
FBCSP = (
    number(
        "band_width_hz",
        tr("Band width (Hz)"),
        tr("Each band overlaps the next by half."),
        4.0,
        1,
        100,
    ),
    number(
        "best_features", tr("Best features"), tr("Kept, each with its paired filter."), 4, 1, 100
    ),
)
NARROW = (
    Parameter(
        "statistics",
        tr("Statistics"),
        tr(
            "The three of amplitude, or all seven with those of shape and those divided by the "
            "mean."
        ),
        "amplitude",
        ("amplitude", "all"),
    ),
    Parameter(
        "windows",
        tr_context("stretches of time", "Windows"),
        tr("Which fifths of the period to use, such as 1,2,5."),
        "1,2,3,4,5",
    ),
    _NEIGHBOURS,
    Parameter(
        "same_channel",
        tr("Same channel"),
        tr("Seek a channel's neighbours in that channel only."),
        True,
    ),
    Parameter(
        "weigh_channels",
        tr("Weigh channels"),
        tr(
            "Weigh each channel's vote by its accuracy in training; otherwise the majority decides."
        ),
        True,
    ),
)
BP_TDP = (
    Parameter(
        "features",
        tr("Features"),
        tr("Power at 8-12 and 14-18 Hz, time-domain parameters, or both."),
        "both",
        ("bp", "tdp", "both"),
    ),
    number("derivatives", tr("Derivatives"), tr("The highest one whose power is used."), 2, 0, 8),
    number(
        "smoothing_s", tr("Smoothing (s)"), tr("How fast their past fades; 0 is never."), 0.0, 0, 30
    ),
    number(
        "pca_share", tr("PCA share"), tr("Of the variance, to keep; 1 is no PCA."), 0.95, 0.1, 1
    ),
    Parameter(
        "csp", tr("CSP first"), tr("Take the features from CSP filters, not channels."), False
    ),
)
RIEMANN = (
    replace(_SHRINKAGE, default=0.01, minimum=0.0001),
    number(
        "C",
        tr("Regression C"),
        tr("Higher fits the training trials more closely."),
        1.0,
        0.001,
        1000,
    ),
)
