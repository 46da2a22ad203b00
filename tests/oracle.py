"""Slow, independent answers for the exact engine: mpmath on the textbook densities, and brute-force grids."""

from itertools import pairwise

import mpmath as mp
import numpy as np
from scipy.special import logsumexp, ndtr

DENSITIES = {
    "horseshoe": lambda eta: 2 / mp.pi / (1 + eta**2),
    "horseshoe+": lambda eta: 4 / mp.pi**2 * mp.log(eta) / (eta**2 - 1) if eta != 1 else 2 / mp.pi**2,
    "strawderman-berger": lambda eta: eta / (1 + eta**2) ** 1.5,
    "half-t": lambda eta: 4 / (mp.pi * mp.sqrt(3)) / (1 + eta**2 / 3) ** 2,
}


class Integrated:
    """One observation's posterior at σ = 1, by Gauss-Legendre quadrature in 20 digits."""

    def __init__(self, y, xi, density=DENSITIES["horseshoe"], slab=None):
        self.y = mp.mpf(y)
        with mp.workdps(20):
            turn = np.log(max(abs(y), 1.0)) - np.log(xi)
            low, high = min(0, -np.log(xi)), max(0, turn)
            breaks = np.concatenate(
                [
                    low - np.array([40, 28, 18, 10, 6]),
                    np.arange(low - 3, high + 4, 0.75),
                    high + np.array([6, 10, 18, 28, 40]),
                ]
            )
            points, weights = np.polynomial.legendre.leggauss(12)
            self.nodes = []
            for a, b in pairwise(breaks):
                for point, weight in zip(points, weights, strict=True):
                    eta = mp.exp((a + b) / 2 + (b - a) / 2 * point)
                    v = (xi * eta) ** 2
                    v = v if slab is None else slab**2 * v / (slab**2 + v)
                    mass = (b - a) / 2 * weight * eta * density(eta) * mp.npdf(self.y, 0, mp.sqrt(1 + v))
                    self.nodes.append((mass, v / (1 + v), 1 / (1 + v)))
            self.marginal = mp.fsum(node[0] for node in self.nodes)

    def average(self, f):
        return mp.fsum(mass * f(keep, kappa) for mass, keep, kappa in self.nodes) / self.marginal

    def cdf(self, beta):
        return float(self.average(lambda keep, _: ndtr(float((beta - keep * self.y) / mp.sqrt(keep)))))

    def summaries(self):
        weight, lost = self.average(lambda keep, _: keep), self.average(lambda _, kappa: kappa)
        variance = weight + self.y**2 * self.average(lambda _, kappa: (kappa - lost) ** 2)
        return {
            "weight": float(weight),
            "mean": float(weight * self.y),
            "sd": float(mp.sqrt(variance)),
            "log_marginal": float(mp.log(self.marginal)),
        }


def on_a_fixed_grid(z, log_sigma, log_xi):
    """The horseshoe posterior over given grids of scales, with no search, compression or interpolation."""
    t, rows = np.arange(-24, 34, 0.25), []
    size = np.abs(z)[:, None]
    for a in log_xi:
        v = np.exp(2 * (a + t))
        keep = v / (1 + v)
        for b in log_sigma:
            x = size / np.exp(b)
            log_joint = -(x**2) / (2 + 2 * v) - np.log1p(v) / 2 - np.log(np.cosh(t)) - b
            marginal = logsumexp(log_joint, axis=1)
            p = np.exp(log_joint - marginal[:, None])
            second = np.exp(2 * b) * (p @ keep) + z**2 * (p @ keep**2)
            wrong = np.sum(p[:3] * ndtr(-x[:3] * np.sqrt(keep)), axis=1)
            rows.append(
                (marginal.sum() - np.log(np.cosh(a)), np.exp(a), np.exp(2 * b), p @ keep, second, wrong)
            )
    log_p, *columns = map(np.array, zip(*rows, strict=True))
    xi, sigma2, weight, second, wrong = (np.exp(log_p - logsumexp(log_p)) @ column for column in columns)
    return {
        "xi": xi,
        "sigma2": sigma2,
        "weight": weight,
        "sd": np.sqrt(second - (weight * z) ** 2),
        "sign_error": wrong,
    }
