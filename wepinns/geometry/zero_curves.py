"""The curves in a plane along which a smooth formula changes sign."""

from collections.abc import Callable

import contourpy
import numpy as np
from jaxtyping import Float
from scipy import ndimage

from wepinns.errors import InputError
from wepinns.geometry.box import OFF_CENTRE

Line = Float[np.ndarray, "n 2"]
Level = Callable[[Float[np.ndarray, "... 2"]], Float[np.ndarray, "..."]]
"""It is positive on the left of its curves. NaN counts as negative."""

_TICKS, _MOST_TICKS, _ZOOMS = 128, 500, 8
_FEW = 24
"""A loop that crosses fewer lines of the grid may be only a fragment."""
_NEAR_ZERO = np.geomspace(1e-5, 0.03, 14)
"""Of the frame. A small body in a huge domain is most often at the origin."""
_SECTIONS = np.linspace(0, 1, 9)
_REACHES = np.array([0, *4.0 ** np.arange(-4, 0), 0.5, 1, 2, 4, 8])
"""How far from a chord its curve is sought, in lengths of the chord."""
_SPLITS, _MOST_POINTS = 8, 100_000


def zero_curves(level: Level, frame: Float[np.ndarray, "2 2"]) -> list[Line]:
    """Each is closed, or ends on the frame. The grid is made finer wherever one may hide."""
    ticks = [_first_ticks(*ends) for ends in frame.T]
    for _ in range(_ZOOMS):
        grid = np.stack(np.meshgrid(*ticks, indexing="ij"), -1)
        if _is_plane(values := level(grid), *ticks):
            corners = values[:: len(values) - 1, :: values.shape[1] - 1].T
            straight = contourpy.contour_generator(
                frame[:, 0], frame[:, 1], corners, line_type="Separate"
            )
            return [distinct(np.asarray(line)) for line in straight.lines(0)]
        lines = contourpy.contour_generator(z=(values > 0).T, line_type="Separate").lines(0.5)
        found = [np.asarray(line) for line in lines]
        spots = [line for line in found if len(line) < _FEW and is_closed(line)] + _dips(values)
        finer = [_finer(old, [spot[:, k] for spot in spots]) for k, old in enumerate(ticks)]
        if not spots or max(map(len, finer)) > _MOST_TICKS:
            break
        ticks = finer
    ends = [[grid[*end(line).astype(int).T] for end in (np.floor, np.ceil)] for line in found]
    return [distinct(_root(level, *pair)) for pair in ends]


def refined(level: Level, line: Line, tolerance: Callable[[Line], np.ndarray]) -> Line:
    """With more points, until each chord is within its `tolerance` of the curve."""
    for _ in range(_SPLITS):
        if len(line) < 3:
            break
        if len(line) > _MOST_POINTS:
            raise InputError("its outline is too intricate to follow")
        chords, length = np.diff(line, axis=0), lengths(line)
        spans = np.append(length, length[0]) + np.append(length[-1], length)
        curvature = 2 * turns(line) / spans
        sag = np.maximum(curvature[:-1], curvature[1:]) * length**2 / 8
        counts = np.ceil(np.sqrt(sag / tolerance(line))).clip(1, _SPLITS).astype(int)
        which = np.repeat(np.arange(len(chords)), counts - 1)
        if not len(which):
            break
        shares = (np.arange(len(which)) - np.searchsorted(which, which) + 1) / counts[which]
        start = line[which] + shares[:, None] * chords[which]
        right = chords[which, ::-1] * [1, -1] * np.where(level(start) > 0, 1, -1)[:, None]
        rays = start[:, None] + _REACHES[:, None] * right[:, None]
        near, far, _, hits = _bracket(level, rays)
        if not hits.any():
            break
        line = distinct(np.insert(line, which[hits] + 1, _root(level, near[hits], far[hits]), 0))
    return line


def is_closed(line: Line) -> bool:
    return bool((line[0] == line[-1]).all())


def lengths(line: Line) -> Float[np.ndarray, " n-1"]:
    return np.hypot(*np.diff(line, axis=0).T)


def turns(line: Line) -> Float[np.ndarray, " n"]:
    """The angle between the chords at each point."""
    chords = np.diff(line @ [1, 1j])
    first = abs(np.angle(chords[0] / chords[-1])) if is_closed(line) else 0
    return np.concatenate([[first], abs(np.angle(chords[1:] / chords[:-1])), [first]])


def distinct(line: Line) -> Line:
    """Without a point that repeats the one before it."""
    return line[np.append(True, lengths(line) > 0)]


def _first_ticks(low: float, high: float) -> np.ndarray:
    even = low + (high - low) * (np.arange(_TICKS) + OFF_CENTRE) / _TICKS
    near = (high - low) * np.append(_NEAR_ZERO, -_NEAR_ZERO)
    return np.unique(np.concatenate([[low, high], even, near]).clip(low, high))


def _is_plane(values: np.ndarray, x: np.ndarray, y: np.ndarray) -> bool:
    if not np.isfinite(values).all():
        return False
    plane = np.interp(x, x[[0, -1]], values[[0, -1], 0] - values[0, 0])[:, None]
    plane = plane + np.interp(y, y[[0, -1]], values[0, [0, -1]])
    return bool(abs(values - plane).max() <= 1e-14 * abs(plane).max())


def _dips(values: np.ndarray) -> list[Line]:
    """Nodes, by their indices, at which the formula heads for zero and turns back."""
    size = np.nan_to_num(abs(values), nan=np.inf, posinf=np.inf)
    rows, columns = size.shape
    around = [np.s_[i : rows - 2 + i, j : columns - 2 + j] for i in range(3) for j in range(3)]
    middle = size[around[4]]
    is_least = np.logical_and.reduce([middle <= size[shift] for shift in around])
    at = np.nonzero(is_least & np.isfinite(middle))
    near = np.stack([values[shift][at] for shift in around])
    is_least[:] = False
    is_least[at] = ((near > 0) == (near[4] > 0)).all(0) & (abs(near).max(0) > 1.5 * abs(near[4]))
    if not is_least.any():
        return []
    valleys = ndimage.find_objects(ndimage.label(is_least)[0])
    return [np.array([[(part.start + part.stop + 1) // 2 for part in box]]) for box in valleys]


def _finer(ticks: np.ndarray, spots: list[np.ndarray]) -> np.ndarray:
    """Each cell in or beside a spot is cut in four."""
    is_cut = np.zeros(len(ticks) - 1, dtype=bool)
    for spot in spots:
        is_cut[max(int(spot.min()) - 2, 0) : int(spot.max()) + 3] = True
    added = ticks[:-1][is_cut, None] + np.diff(ticks)[is_cut, None] * [0.25, 0.5, 0.75]
    return np.union1d(ticks, added)


def _bracket(level: Level, rays: np.ndarray) -> tuple[Line, Line, np.ndarray, np.ndarray]:
    """The points round each ray's first change of sign, their values, and whether it has one."""
    values, rows = level(rays), np.arange(len(rays))
    flips = np.diff(values > 0)
    first = flips.argmax(1)
    pair = np.stack([values[rows, first], values[rows, first + 1]])
    return rays[rows, first], rays[rows, first + 1], pair, flips[rows, first]


def _root(level: Level, near: Line, far: Line) -> Line:
    """A search, since the formula may jump or be NaN. A last secant makes straight lines exact."""
    roots, todo = near.copy(), np.arange(len(near))
    for step in range(12):
        rays = near[:, None] + _SECTIONS[:, None] * (far - near)[:, None]
        rays[:, -1] = far
        near, far, (a, b), _ = _bracket(level, rays)
        if step == 2:
            drop = abs(a - b)
        elif step > 2:
            with np.errstate(all="ignore"):
                share, is_smooth = np.nan_to_num(a / (a - b)).clip(0, 1), abs(a - b) < drop / 4
            roots[todo] = near + share[:, None] * (far - near)
            todo, near, far, drop = (part[~is_smooth] for part in (todo, near, far, abs(a - b)))
            if not len(todo):
                break
    return roots
