"""The paper's formulas with dense matrices, and data drawn without lagwise's simulator."""

import numpy as np

import lagwise as lw

GRID = np.indices((12, 12), dtype=float).reshape(2, -1).T.copy()
EXACT = {"bins": "exact", "max_distance": 6}
TWO = lw.Nugget() + lw.Spherical(range=3.5)
THREE = lw.Nugget() + lw.Spherical(range=2) + lw.Spherical(range=5)


def truth(structures=TWO, p=2):
    """Equal shares, and correlations of ±0.7 that change sign from one structure to the next."""
    count, signs = len(structures.parts), (-1.0) ** np.arange(p)
    directions = [signs**s for s in range(count)]
    return lw.Coregionalization(
        structures, [(0.3 * np.eye(p) + 0.7 * np.outer(v, v)) / count for v in directions]
    )


def joint_covariance(model, xy):
    """With the rows of the first variable first."""
    return (
        model.covariance(xy[:, None] - xy)
        .transpose(2, 0, 3, 1)
        .reshape(2 * [len(xy) * model.n_variables])
    )


def draw(model, xy, seed, size=1):
    factor = np.linalg.cholesky(joint_covariance(model, xy))
    noise = np.random.default_rng(seed).normal(size=(size, len(factor)))
    fields = (noise @ factor.T).reshape(size, -1, len(xy)).swapaxes(1, 2)
    return fields / fields.std(axis=1, keepdims=True)


class Dense:
    """One fit's variograms as bilinear forms in the stacked values."""

    def __init__(self, fit):
        variogram, data = fit.variogram, fit.data
        self.fit, self.values, n = fit, data.values, len(data)
        self.entries = np.transpose(np.triu_indices(len(data.variables))).tolist()
        self.lags = data.coords[:, None] - data.coords
        members = [variogram.pairs(k) for k in range(len(variogram))]
        self.forms, self.count, self.distance = [], [], []
        for entry in self.entries:
            known = ~np.isnan(self.values[:, entry]).any(axis=1)
            own = [m for pairs in members if len(m := pairs[known[pairs].all(axis=1)])]
            steps = [np.eye(n)[m[:, 0]] - np.eye(n)[m[:, 1]] for m in own]
            self.forms.append(np.array([d.T @ d / (2 * len(d)) for d in steps]))
            self.count.append(np.array([len(m) for m in own]))
            self.distance.append(
                np.array([np.linalg.norm(d @ data.coords, axis=1).mean() for d in steps])
            )
        z = np.nan_to_num(self.values)
        self.gamma = [
            a @ z[:, i] @ z[:, j] for a, (i, j) in zip(self.forms, self.entries, strict=True)
        ]
        self.basis = [np.array([g.variogram(h) for g in fit.structures]).T for h in self.distance]

    def between(self, model, e, f):
        """The covariance of two variograms."""
        (i, j), (k, m), c = self.entries[e], self.entries[f], model.covariance(self.lags)
        if (errors := self.fit.data.error_variance) is not None:
            c = c + np.einsum("ab,ij,ai->abij", np.eye(len(c)), np.eye(c.shape[2]), errors)
        a, b = self.forms[e], self.forms[f]
        both = [(a @ c[..., j, x], c[..., i, y] @ b) for x, y in ((k, m), (m, k))]
        return sum(np.tensordot(left, right, ((1, 2), (1, 2))) for left, right in both)

    def sigma(self, e):
        """The covariance that the fit's weights assume, at its own sills."""
        weights, (i, j), count = self.fit.weights, self.entries[e], self.count[e]
        if not isinstance(weights, str) or weights == "gls":
            return self.between(self.fit.model if weights == "gls" else weights, e, e)
        gamma = self.fit.model.variogram(self.distance[e])
        cross, direct = gamma[:, i, j], np.sqrt(gamma[:, i, i] * gamma[:, j, j])
        if weights == "genton":
            white = np.tensordot(self.forms[e], self.forms[e], ((1, 2), (1, 2)))
            scale = np.sqrt(white.diagonal() * count)
            return (
                white / np.outer(scale, scale) * (np.outer(cross, cross) + np.outer(direct, direct))
            )
        variances = {
            "equal": count**0.0,
            "pairs": 1 / count,
            "pairs/distance2": self.distance[e] ** 2 / count,
            "cressie": (cross**2 + direct**2) / count,
            "relative": cross**2 + direct**2,
        }
        return np.diag(variances[weights])

    def criterion(self):
        """The function of the sills that gives (9) and its gradient, with the weights frozen."""
        precisions = [np.linalg.inv(self.sigma(e)) for e in range(len(self.entries))]

        def value_and_gradient(sills):
            value, gradient = 0.0, np.zeros_like(sills)
            for e, (i, j) in enumerate(self.entries):
                residual = self.gamma[e] - self.basis[e] @ sills[:, i, j]
                value += (1 + (i != j)) * residual @ precisions[e] @ residual
                gradient[:, i, j] = gradient[:, j, i] = (
                    -2 * self.basis[e].T @ precisions[e] @ residual
                )
            return value, gradient

        return value_and_gradient

    def sandwich(self):
        """The covariance of the unconstrained sills, as structure x entry x structure x entry."""
        every = range(len(self.entries))
        pulls = [np.linalg.solve(self.sigma(e), self.basis[e]).T for e in every]
        maps = [np.linalg.solve(pulls[e] @ self.basis[e], pulls[e]) for e in every]
        blocks = [
            [maps[e] @ self.between(self.fit.model, e, f) @ maps[f].T for f in every] for e in every
        ]
        return np.transpose(blocks, (2, 0, 3, 1))
