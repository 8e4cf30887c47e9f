"""Cherniz's formulas as they are printed, in NumPy: the reference for the tests and for the benchmark."""

from functools import cache

import numpy as np
import pywt


@cache
def wavelet_filter(scale):
    """Eq. 3.4: differences of the wavelet's integral, centred on its energy, over its whole support."""
    integral, times = pywt.integrate_wavelet("db16", precision=10)
    centre = np.average(times, weights=np.diff(integral, prepend=0) ** 2)
    reach = int(np.ceil(max(centre, times[-1] - centre) * scale))
    borders = np.arange(-reach, reach + 2) - 0.5
    return np.sqrt(scale) * np.diff(np.interp(borders / scale + centre, times, integral))


def cwt(samples, scales):
    filters = [wavelet_filter(scale) for scale in scales]
    return np.stack([np.correlate(np.pad(samples, len(h) // 2), h) for h in filters], axis=1)


def shannon(p):
    return -np.sum(p[p > 0] * np.log(p[p > 0]))


def entropy(counts, settings):
    p, q = counts / counts.sum(), settings.q
    return shannon(p) if settings.measure == "shannon" else np.sum(p - p**q) / (q - 1)


def divergence(first, second, settings):
    p, r, q = first / first.sum(), second / second.sum(), settings.q
    if settings.measure == "js":
        return shannon((p + r) / 2) - (shannon(p) + shannon(r)) / 2
    if settings.measure == "kl" or q > 1:
        if settings.empty_bins == "smooth":
            p, r = ((counts + 0.5) / (counts + 0.5).sum() for counts in (first, second))
        elif settings.empty_bins == "floor":
            r = np.where(second == 0, 0.5, second) / second.sum()
        else:
            p, r = p[r > 0], r[r > 0]
    p, r = p[p > 0], r[p > 0]
    if settings.measure == "kl":
        return np.sum(p * np.log(p / r))
    return np.sum(p * (1 - (r / p) ** (1 - q))) / (1 - q)


def information_map(coefficients, window, hop, settings):
    """Eq. 3.11 to 3.18."""
    paired, columns = hasattr(settings, "empty_bins"), []
    for scale in coefficients.T:
        windows = [scale[start : start + window] for start in range(0, len(scale) - window + 1, hop)]
        whole, column = (np.min(windows), np.max(windows)), []
        for m in range(len(windows) - paired):
            used = windows[m : m + 1 + paired]
            span = (np.min(used), np.max(used)) if settings.edges == "window" else whole
            counts = [np.histogram(each, settings.bins, span)[0] for each in used]
            column.append(divergence(*counts, settings) if paired else entropy(*counts, settings))
        columns.append(column + column[-1:] * paired)
    values = np.array(columns).T
    return np.log(np.maximum(values, 0) + 1e-3) if settings.compression == "log" else values


def components(values, reduction):
    """Eq. 4.12 and 4.13, up to each component's sign."""
    if reduction == "pcsd":
        return np.hstack([components(half, "pc1") for half in np.hsplit(values, [values.shape[1] // 2])])
    standard = (values - values.mean(axis=0)) / values.std(axis=0)
    vectors = np.linalg.svd(standard, full_matrices=False)[2]
    return standard @ vectors[: 1 if reduction == "pc1" else 2].T


def stream(samples, rate, settings):
    spaced = np.linspace if settings.spacing == "linear" else np.geomspace
    scales = spaced(settings.smallest, settings.largest, settings.scales) * rate / 8000
    values = information_map(cwt(samples, scales), rate // 40, rate // 100, settings)
    return components(values, settings.reduction)
