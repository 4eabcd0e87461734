"""Random forests and gradient boosting, fitted by scikit-learn and kept as plain arrays."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np

from miapp.decoding.folds import class_weights

_TREES = 100


@dataclass(frozen=True, eq=False)
class Trees:
    """The nodes of all trees in one list. A leaf is its own child."""

    roots: np.ndarray
    children: np.ndarray  # (n_nodes, 2)
    columns: np.ndarray
    thresholds: np.ndarray
    values: np.ndarray  # (n_nodes, n_classes), summed over the leaves reached

    def scores(self, features: np.ndarray) -> np.ndarray:
        features = features.astype(np.float32)  # as in fitting
        nodes = np.tile(self.roots, (len(features), 1))
        for _ in range(len(self.children)):
            above = np.take_along_axis(features, self.columns[nodes], 1) > self.thresholds[nodes]
            nodes, before = self.children[nodes, above.astype(int)], nodes
            if (nodes == before).all():
                break
        return self.values[nodes].sum(axis=1)


def fit_forest(features: np.ndarray, targets: np.ndarray) -> Trees:
    """Scores are three times the trees' mean vote."""
    from sklearn.ensemble import RandomForestClassifier  # slow to import, and seldom chosen

    forest = RandomForestClassifier(_TREES, random_state=0)
    trees = [tree.tree_ for tree in forest.fit(features, targets, class_weights(targets))]
    return _joined(trees, [3 * tree.value[:, 0] / _TREES for tree in trees])


def fit_boosting(features: np.ndarray, targets: np.ndarray) -> Trees:
    """Scores are half the log odds."""
    from sklearn.ensemble import GradientBoostingClassifier

    booster = GradientBoostingClassifier(
        n_estimators=_TREES, max_depth=2, max_features="sqrt", init="zero", random_state=0
    ).fit(features, targets, class_weights(targets))
    stages = booster.estimators_
    # With two classes there is one tree a stage, and it speaks for the second class.
    speaks_for = np.eye(stages.shape[1]) if stages.shape[1] > 1 else np.array([[-0.5, 0.5]])
    trees = [tree.tree_ for tree in stages.ravel()]
    steps = np.tile(speaks_for, (len(stages), 1)) * booster.learning_rate / 2
    return _joined(trees, [t.value[:, 0] * step for t, step in zip(trees, steps, strict=True)])


def _joined(trees: Sequence[Any], values: Sequence[np.ndarray]) -> Trees:
    roots = np.cumsum([0, *(tree.node_count for tree in trees[:-1])])
    children = []
    for tree, root in zip(trees, roots, strict=True):
        own = np.c_[tree.children_left, tree.children_right]
        children.append(root + np.where(own < 0, np.arange(len(own))[:, None], own))
    return Trees(
        roots,
        np.concatenate(children),
        np.concatenate([np.maximum(tree.feature, 0) for tree in trees]),
        np.concatenate([tree.threshold for tree in trees]),
        np.concatenate(values),
    )
