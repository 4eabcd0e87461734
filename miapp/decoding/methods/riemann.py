"""Covariances in the tangent space at their Riemannian mean, with logistic regression."""

import warnings
from dataclasses import dataclass

import numpy as np
from pyriemann.geometry.mean import mean_riemann
from pyriemann.geometry.tangentspace import tangent_space

from miapp.decoding.channels.selection import SubsetScore
from miapp.decoding.classifiers.choice import fit_logistic
from miapp.decoding.classifiers.svm import Linear
from miapp.decoding.csp import covariances, shrunk
from miapp.decoding.estimator.classifier import TrialClassifier
from miapp.decoding.examples import Examples
from miapp.decoding.insights.kinds import Insight
from miapp.decoding.insights.power_maps import power_maps
from miapp.decoding.methods.csp_svm import CspSvm

_FLOOR = 1e-9  # of the usual power, so that a flat trial has a logarithm
_MEAN_TOLERANCE = 1e-2
_MEAN_STEPS = 10


@dataclass(frozen=True, eq=False)
class RiemannRule:
    mean: np.ndarray
    classifier: Linear


@dataclass(kw_only=True, repr=False, eq=False)
class Riemann(TrialClassifier[RiemannRule]):
    """Shrunk covariances, pyRiemann's tangent space, and logistic regression."""

    rule_type = RiemannRule
    channel_axes = (1, 2)

    shrinkage: float = 0.01
    C: float = 1.0

    def describe(self, signal: np.ndarray) -> np.ndarray:
        return covariances(self._band_window(signal))

    def learn(self, examples: Examples) -> RiemannRule:
        covs = examples.features
        with warnings.catch_warnings():
            # Any point near the mean serves as well, so stopping short of it is no fault.
            warnings.filterwarnings("ignore", "Convergence not reached")
            mean = mean_riemann(
                self._steadied(covs, covs.mean(axis=0)), tol=_MEAN_TOLERANCE, maxiter=_MEAN_STEPS
            )
        vectors = tangent_space(self._steadied(covs, mean), mean)
        return RiemannRule(mean, fit_logistic(vectors, examples.targets, self.C))

    def apply_rule(self, rule: RiemannRule, features: np.ndarray) -> np.ndarray:
        return rule.classifier.scores(tangent_space(self._steadied(features, rule.mean), rule.mean))

    def _steadied(self, covs: np.ndarray, usual: np.ndarray) -> np.ndarray:
        floor = _FLOOR * (usual.diagonal().mean() or 1.0)
        return shrunk(covs, self.shrinkage) + floor * np.eye(len(usual))

    def subset_score(self, examples: Examples) -> SubsetScore:
        # A mean and a logarithm for each fold of each subset would take minutes.
        return CspSvm(sfreq=self.sfreq).subset_score(examples)

    def insights(self, rule: RiemannRule, examples: Examples) -> list[Insight]:
        return [power_maps(examples.features.diagonal(axis1=1, axis2=2), examples)]
