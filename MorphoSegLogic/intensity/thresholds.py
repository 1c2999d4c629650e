"""Classes from a histogram: Otsu's thresholds, k-means and ISODATA. `values` may have any shape."""

import numpy as np

_BINS = 256


def otsu(values: np.ndarray, classes: int = 2) -> np.ndarray:
    """Find the thresholds that leave the most variance between the classes (Otsu 1979).

    Args:
        values: Intensities of any shape. They are binned into 256 levels.
        classes: The number of classes, 2 or more.

    Returns:
        The rising thresholds, shape (classes - 1,).

    Raises:
        ValueError: The values are all alike or not finite, or there are too few classes.
    """
    counts, edges = np.histogram(_varied(values, classes), _BINS)
    mass = np.concatenate([[0], np.cumsum(counts)])
    moment = np.concatenate([[0], np.cumsum(counts * (np.arange(_BINS) - _BINS / 2))])
    # merit[a, b] is what the class of the bins from a up to b adds; the best split follows by dynamic programming.
    size = mass - mass[:, None]
    merit = np.where(size > 0, (moment - moment[:, None]) ** 2 / np.maximum(size, 1), -np.inf)
    best, starts = merit[0], []
    for _ in range(classes - 1):
        totals = best[:, None] + merit
        starts.append(totals.argmax(axis=0))
        best = totals.max(axis=0)
    cuts = [_BINS]
    for start in reversed(starts):
        cuts.append(start[cuts[-1]])
    # Within a run of empty bins every cut is as good; the middle one is the safest.
    return np.array([(edges[cut] + edges[cut + np.argmax(counts[cut:] > 0)]) / 2 for cut in cuts[:0:-1]])


def constrained_otsu(values: np.ndarray, least: float, most: float) -> float:
    """Find the threshold above a dark class of roughly known share, however small (Hu and Nowinski, in Zuo 2004).

    Args:
        values: Intensities of any shape.
        least: The least share of the values that the dark class may have, from 0 to 1.
        most: The greatest.

    Returns:
        Otsu's threshold among the values between those two quantiles.

    Raises:
        ValueError: The shares do not rise within 0 to 1, or the values are all alike or not finite.
    """
    if not 0 <= least < most <= 1:
        raise ValueError(f"The shares must rise within 0 to 1, not {least} to {most}.")
    values = _varied(values, 2)
    low, high = np.quantile(values, [least, most])
    return float(otsu(values[(values >= low) & (values <= high)])[0]) if low < high else float(low)


def k_means(values: np.ndarray, classes: int) -> np.ndarray:
    """Find the centroids with the least squared error, by ISODATA from Otsu's classes.

    Args:
        values: Intensities of any shape.
        classes: The number of classes, 2 or more.

    Returns:
        The rising centroids, shape (classes,).

    Raises:
        ValueError: The values are all alike or not finite, or there are too few classes.
    """
    values = _varied(values, classes)
    member = np.searchsorted(otsu(values, classes), values)
    return isodata(
        values, classes, np.bincount(member, values, classes) / np.maximum(np.bincount(member, None, classes), 1)
    )


def isodata(values: np.ndarray, classes: int, start: np.ndarray | None = None) -> np.ndarray:
    """Move centroids until each is the mean of the values nearest to it (Wolters 2025, algorithm 1).

    Args:
        values: Intensities of any shape.
        classes: The number of classes, 2 or more.
        start: The centroids to start from, shape (classes,); by default evenly spread over all but the extreme values.

    Returns:
        The rising centroids, shape (classes,).

    Raises:
        ValueError: The values are all alike or not finite, or there are too few classes.
    """
    ordered = np.sort(_varied(values, classes))
    sums = np.concatenate([[0], np.cumsum(ordered, dtype=float)])
    low, high = np.quantile(ordered, [0.002, 0.998])
    centroids = np.linspace(low, high, 2 * classes + 1)[1::2] if start is None else np.sort(np.asarray(start, float))
    for _ in range(1000):
        between = ((centroids[1:] + centroids[:-1]) / 2).astype(ordered.dtype)
        cuts = np.concatenate([[0], np.searchsorted(ordered, between, "right"), [len(ordered)]])
        moved = np.where(np.diff(cuts) > 0, np.diff(sums[cuts]) / np.maximum(np.diff(cuts), 1), centroids)
        if np.array_equal(moved, centroids):
            break
        centroids = moved
    return centroids


def nearest_class(values: np.ndarray, centroids: np.ndarray) -> np.ndarray:
    """Assign each value to the nearest centroid.

    Args:
        values: Intensities of any shape.
        centroids: Rising intensities, shape (classes,).

    Returns:
        The index of each value's centroid, from 0; uint8 of the shape of `values`.
    """
    found = np.zeros(np.shape(values), np.uint8)
    for between in (np.asarray(centroids)[1:] + centroids[:-1]) / 2:
        found += values > between
    return found


def _varied(values: np.ndarray, classes: int) -> np.ndarray:
    flat = np.asarray(values, np.float32).ravel()
    if classes < 2:
        raise ValueError(f"There must be 2 classes or more, not {classes}.")
    if len(flat) < classes or not 0 < np.ptp(flat) < np.inf:
        raise ValueError("The values must be finite and not all alike to be split into classes.")
    return flat
