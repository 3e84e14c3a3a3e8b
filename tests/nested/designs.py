"""Designs to test on, and every quantity again from dense n x n matrices."""

import numpy as np

TABLE_2 = (
    np.array([0.0, 1, 2, 5, 6, 12, 13, 10]),
    [np.array([1, 1, 1, 1, 1, 2, 2, 2]), np.array([1, 1, 1, 2, 2, 1, 1, 2])],
)


def random_design(rng, stages, top=4):
    """Unique labels for all stages but the last, in shuffled rows, with 1 to 3 branches a class."""
    levels = [np.arange(top)]
    for _ in range(stages - 1):
        branches = rng.integers(1, 4, len(levels[0]))
        branches[rng.integers(len(branches))] = 2
        levels = [*(np.repeat(level, branches) for level in levels), np.arange(branches.sum())]
    order = rng.permutation(len(levels[0]))
    return [level[order] for level in levels[:-1]]


def draw(rng, levels, components):
    y = np.sqrt(components[0]) * rng.normal(size=len(levels[0]))
    for level, component in zip(levels[::-1], components[1:], strict=True):
        y += np.sqrt(component) * rng.normal(size=level.max() + 1)[level]
    return y


def staggered(blocks, stages):
    """In each block, one observation splits off at each stage."""
    block, k = np.divmod(np.arange(blocks * stages), stages)
    return [block * stages + np.minimum(k, depth) for depth in range(stages - 1)]


class Dense:
    def __init__(self, levels):
        self.n, self.h = len(levels[0]), len(levels) + 1
        labels = [np.arange(self.n), *levels[::-1], np.zeros(self.n)]
        self.same = np.array([np.equal.outer(level, level) for level in labels], float)
        self.projections = -np.diff(self.same / self.same.sum(axis=2, keepdims=True), axis=0)
        self.k = np.einsum("iab,jab->ij", self.projections, self.same[:-1])

    def covariance(self, components):
        return np.tensordot(components, self.same[:-1], 1)

    def gamma_forms(self, method):
        if method == "ems":
            return np.tensordot(np.linalg.inv(self.k), self.projections, 1).cumsum(axis=0)
        pairs = np.diff(self.same, axis=0)
        return np.array([(np.diag(p.sum(axis=1)) - p) / p.sum() for p in pairs])

    def gamma_cov(self, method, components):
        products = self.gamma_forms(method) @ self.covariance(components)
        return 2 * np.einsum("iab,jba->ij", products, products)

    def gls(self, y, components):
        weights = np.linalg.solve(self.covariance(components), np.ones(self.n))
        return weights @ y / weights.sum(), weights.sum() ** -0.5

    def reml(self, y, components):
        """The log likelihood, its gradient and the information."""
        v = self.covariance(components)
        inverse = np.linalg.inv(v)
        p = inverse - np.outer(inverse.sum(0), inverse.sum(0)) / inverse.sum()
        deviance = np.linalg.slogdet(v)[1] + np.log(inverse.sum()) + y @ p @ y
        products = p @ self.same[:-1]
        score = (y @ products @ p @ y - np.trace(products, axis1=1, axis2=2)) / 2
        information = np.einsum("iab,jba->ij", products, products) / 2
        return -(deviance + (self.n - 1) * np.log(2 * np.pi)) / 2, score, information
