"""The tests that all checks share: is an effect beyond chance, and is it large enough to matter?"""

import numpy as np

FALSE_ALARM = 2e-4  # of each test. About twenty are made, so under 1 % of healthy recordings draw a finding.
MATTERS = 0.1  # an effect matters if it adds this share to the noise: 5 % on the error bars
OUTLYING = 3.0  # times the median. Distortion and hum make healthy records differ by up to about this.
OUTLIER_ALARMS = 5  # times FALSE_ALARM. With less, even a tenfold outlier among five records would pass.
NEIGHBOURS = 5  # bins that share an estimate of their noise: enough to steady it, too few to hide a line
FEWEST_BINS = 6  # of a broad excitation. Fewer are hum or pilot tones.
LOW_SHARE = 0.3  # of its power, below which a response does not follow the excitation. A hard limiter's has 64 %.
TINY = 1e-250  # keeps a silent signal from dividing by zero


def surprise(left: np.ndarray, dof: np.ndarray, rank: np.ndarray) -> np.ndarray:
    """−ln P(`rank` useless regressors leave at most this share of a complex Gaussian's power). Exponential if so."""
    from scipy.special import betainc

    left = np.clip(left, TINY, 1)
    exact = -dof * np.log(left)  # for one regressor, and free of underflow
    if rank.max(initial=0) > 1:
        tail = betainc(np.maximum(dof, 1), np.maximum(rank, 1), left)
        exact = np.where((rank > 1) & (tail > 0), -np.log(np.maximum(tail, TINY)), exact)
    return np.where((rank > 0) & (dof > 0), exact, 0.0)


def significant(surprises: np.ndarray) -> bool:
    """Whether the sum of the bins' surprises, or the largest, is beyond chance."""
    from scipy.special import gammainccinv

    count = len(surprises)
    return bool(count and (surprises.sum() > gammainccinv(count, FALSE_ALARM / 2) or _rare(surprises).any()))


def matters(surprises: np.ndarray, dof: np.ndarray) -> bool:
    """Whether a further regressor lowers the noise beyond chance and notably: on average, or in a single bin."""
    if not significant(surprises):
        return False
    excess = (surprises - 1) / dof  # about the logarithm of the factor by which the noise falls
    return bool(excess.mean() > MATTERS or np.any(_rare(surprises) & (excess > np.log(2))))


def _rare(surprises: np.ndarray) -> np.ndarray:
    return surprises > np.log(2 * len(surprises) / FALSE_ALARM)


def student_limit(dof: int, tests: float = 1) -> float:
    """The standard errors that chance exceeds, in one direction, in any of so many tests."""
    from scipy.special import stdtrit

    return float(stdtrit(dof, 1 - FALSE_ALARM / tests))


def outlying(values: np.ndarray, among: np.ndarray, terms: int) -> np.ndarray:
    """Which of these records have a value far above the median, given that each is a mean of `terms` powers.

    The logarithms are compared with their own spread, since distortion varies between records more than noise does.
    """
    count = int(among.sum())
    if count < 4 or not terms:  # a median of three says nothing about their spread
        return np.zeros(len(values), bool)
    logs = np.log(values + TINY)
    logs -= np.median(logs[among])
    spread = max(deviation(logs[among]), terms**-0.5)
    return among & (logs > max(np.log(OUTLYING), student_limit(count - 1, count / OUTLIER_ALARMS) * spread))


def deviation(values: np.ndarray) -> float:
    """The standard deviation of Gaussian values of mean 0, from their median size, which outliers hardly change."""
    return 1.4826 * float(np.median(abs(values)))


def smoothed(values: np.ndarray) -> np.ndarray:
    """Each bin's value or the mean with its neighbours, whichever is larger: steadier, and a line stays a line."""
    padded = np.pad(values, NEIGHBOURS // 2, mode="edge")
    return np.maximum(values, np.convolve(padded, np.full(NEIGHBOURS, 1 / NEIGHBOURS), "valid"))
