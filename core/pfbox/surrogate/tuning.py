"""The likeliest settings of a Gaussian process (Rasmussen and Williams 2006, Eq. 5.8 and 5.9)."""

import numpy as np
from scipy.linalg import cho_solve, lapack

from pfbox.arrays import Array
from pfbox.surrogate.chart import Places
from pfbox.surrogate.process import Tuning, Warp, cholesky, distances, trend_terms

# The settings are one vector: the warp's centre and log width; the log variances of the noise, the
# Matérn part and each trend; the log lengths; and the ridges.
_TRENDS = 5
_LENGTHS = 4 + _TRENDS
_FIRST = (0.0, 1.0, -9.0, -1.0, 0.0, -1.0, -1.0, -3.0, -3.0)
_LIMITS = [(-7.0, 7.0), (-7.0, 4.0), (-18.0, 0.0), (-11.0, 5.0), *[(-16.0, 4.0)] * _TRENDS]
_FINE = 0.02  # of the usual size of g: the warp's centre moves in even steps within it
_WIDTH_SPREAD = 2.0  # of the prior on the log of a narrow warp's width
_USUAL_LENGTH, _LENGTH_SPREAD = 0.7, 1.5  # of the prior on a log length, against overfitting
_NARROW = 2.5  # by which a start shortens one log length, as a resonance would
_LENGTH_LIMITS = (-3.5, 5.0)
_MOST_RIDGES, _STEEP = 2, 10.0  # the latter is the deviation of the prior on a ridge's slopes
_CALLS_A_SLOPE = 5  # that a ridge needs, since among fewer some direction fits by chance
_SPARE_CALLS = 4  # beyond one for each coordinate; with fewer, the usual settings stand
_MOST_FITTED = 256  # points that choose the settings, since the work grows as their cube


def tune(places: Places, g: Array, earlier: Tuning | None, afresh: bool) -> Tuning:
    """Sought from the `earlier` settings and, if `afresh`, from the usual ones too."""
    if len(g) > _MOST_FITTED:
        rows = np.linspace(0, len(g) - 1, _MOST_FITTED).astype(int)
        places, g = places.take(rows), g[rows]
    misfit, count = _Misfit(places, g), places.curved.shape[1]
    if len(g) < count + _SPARE_CALLS:
        return misfit.tuning(misfit.usual()[0])
    fits, most = [], min(_MOST_RIDGES, count - 1, len(g) // (_CALLS_A_SLOPE * count))
    if afresh or earlier is None:
        start = min(misfit.usual(), key=lambda each: misfit(each)[0])
        narrowed = [start - _NARROW * (np.arange(len(start)) == k) for k in range(len(start))]
        start = min([start, *narrowed[_LENGTHS:]], key=lambda each: misfit(each)[0])
        fits.append(misfit.least(start, 50))
    if earlier is not None:
        fits.append(misfit.least(misfit.settings(earlier, most), 50 if len(g) < 100 else 25))
    value, settings = min(fits, key=lambda fit: fit[0])
    ridges = misfit.tuning(settings).ridges.shape[1]
    if ridges < most:
        with_ridge = misfit.least(np.r_[settings, misfit.likeliest_ridge(settings)], 40)
        settings = with_ridge[1] if with_ridge[0] < value else settings
    return misfit.calibrated(settings)


class _Misfit:
    """Minus the log posterior of the settings, and its gradient."""

    def __init__(self, places: Places, g: Array) -> None:
        self._places, self._g, self._count = places, g, places.curved.shape[1]
        self._products = [part @ part.T for part in trend_terms(places)]
        self._scale = float(np.quantile(np.abs(g), 0.75)) or float(np.abs(g).max()) or 1.0

    def usual(self) -> list[Array]:
        """Starts whose warp is nearly straight, or a logarithm from below or from above."""
        straight = np.r_[_FIRST, np.full(self._count, _USUAL_LENGTH)]
        low, near_low, near_high, high = np.quantile(self._g, [0, 0.1, 0.9, 1]) / self._scale
        ends = (low, min(low, 0.0) - (near_low - low)), (high, 2 * high - near_high)
        warps = [(np.arcsinh(c / _FINE), np.log(abs(c - end) / 2 + 1e-3)) for end, c in ends]
        return [straight, *(np.r_[warp, straight[2:]] for warp in warps)]

    def least(self, start: Array, evaluations: int) -> tuple[float, Array]:
        from scipy.optimize import minimize

        limits = _LIMITS + [_LENGTH_LIMITS] * self._count
        limits += [(-np.inf, np.inf)] * (len(start) - len(limits))
        limits[0] = (-np.inf, 12.0)  # if all were finite, the first step would leap to a corner
        options = {"maxfun": evaluations, "ftol": 1e-4}
        fit = minimize(self, start, jac=True, method="L-BFGS-B", bounds=limits, options=options)
        return fit.fun, fit.x

    def tuning(self, settings: Array) -> Tuning:
        noise, variance, *trends = np.exp(settings[2:_LENGTHS])
        lengths, ridges = np.split(settings[_LENGTHS:], [self._count])
        shape = np.exp(lengths), ridges.reshape(-1, self._count).T
        return Tuning(self._warp(settings), noise, variance, np.array(trends), *shape)

    def calibrated(self, settings: Array) -> Tuning:
        """The misfit sees only the ratios of the variances. This gives them their size."""
        self(settings)
        sized = settings.copy()
        sized[2:_LENGTHS] += np.log(self._size)
        return self.tuning(sized)

    def settings(self, tuning: Tuning, ridges: int) -> Array:
        """The inverse of `tuning`, with usual values for coordinates that are new."""
        new, warp = self._count - len(tuning.lengths), tuning.warp
        return np.r_[
            np.arcsinh(warp.centre / self._scale / _FINE),
            np.log([warp.width / self._scale, tuning.noise, tuning.variance, *tuning.trends]),
            np.log(tuning.lengths),
            np.full(new, _USUAL_LENGTH),
            np.pad(tuning.ridges[:, :ridges], ((0, new), (0, 0))).T.ravel(),
        ]

    def likeliest_ridge(self, settings: Array) -> Array:
        """The direction in which shortening the length would help most."""
        self(settings)
        lengths = np.minimum(self.tuning(settings).lengths, np.exp(_USUAL_LENGTH))
        direction = np.linalg.eigh(self._strain / np.outer(lengths, lengths))[1][:, 0]
        return direction / lengths

    def _warp(self, settings: Array) -> Warp:
        centre, width = _FINE * float(np.sinh(max(settings[0], -12.0))), float(np.exp(settings[1]))
        warp = Warp(self._scale * centre, self._scale * width)
        return warp._replace(size=float(np.sqrt(np.mean(warp(self._g) ** 2))) or 1.0)

    def __call__(self, settings: Array) -> tuple[float, Array]:
        g, tuning, x = self._g, self.tuning(settings), self._places.curved
        warp, z = tuning.warp, tuning.stretched(self._places)
        r = distances(z, z)
        decay = tuning.variance * np.exp(-r)
        smooth = (1 + r + r * r / 3) * decay
        covariance = smooth.copy()
        for variance, product in zip(tuning.trends, self._products, strict=True):
            covariance += variance * product
        factor, y = cholesky(covariance, tuning.noise), warp(g)
        weights = cho_solve((factor, True), y, check_finite=False)
        inverse = lapack.dpotri(factor, lower=1)[0]
        self._size = size = max(float(y @ weights) / len(y), 1e-12)
        pull = inverse + np.tril(inverse, -1).T - np.outer(weights, weights / size)
        odd = (np.log(tuning.lengths) - _USUAL_LENGTH) / _LENGTH_SPREAD
        steep = settings[_LENGTHS + self._count :] / _STEEP
        narrow = min(settings[1], 0.0) / _WIDTH_SPREAD
        value = (len(y) * np.log(size) + odd @ odd + steep @ steep + narrow**2) / 2
        value += np.log(factor.diagonal()).sum() - warp.log_slope(g).sum()
        value += tuning.ridges.size  # Akaike's charge for each slope
        gradient = np.empty(_LENGTHS)
        for i in (0, 1):
            moved = self._warp(settings + 1e-6 * (np.arange(len(settings)) == i))
            change = (
                weights @ (moved(g) - y) / size - (moved.log_slope(g) - warp.log_slope(g)).sum()
            )
            gradient[i] = change / 1e-6
        gradient[1] += narrow / _WIDTH_SPREAD
        gradient[2:4] = tuning.noise * np.trace(pull) / 2, np.vdot(pull, smooth) / 2
        gradient[4:] = tuning.trends * [np.vdot(pull, p) / 2 for p in self._products]
        pull *= (1 + r) * decay * (5 / 3)
        # The misfit changes by half of wᵀ·strain·w when the coordinate x·w joins the distance.
        self._strain = x.T @ (pull @ x - pull.sum(axis=0)[:, None] * x)
        lengths = odd / _LENGTH_SPREAD - self._strain.diagonal() / tuning.lengths**2
        gradient = np.r_[
            gradient, lengths, (self._strain @ tuning.ridges).T.ravel() + steep / _STEEP
        ]
        return float(value - len(g) * np.log(self._scale)), gradient
