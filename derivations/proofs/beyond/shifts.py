"""Beyond the monograph: noise apart from distortion, by copies of the window that lie whole periods apart."""

from itertools import product
from types import SimpleNamespace

import numpy as np

from derivations import claim, cross_check, each, equal, plant, proof, symbols, vary
from derivations.proofs.ch02.window_conditions import autocorrelation, tie_autocorrelation
from derivations.proofs.common import any_M, any_window, centering, folding_window, whole_periods
from derivations.prover import sums
from derivations.prover.matrices import AllSizes
from derivations.prover.sums import array, if_zero, index, roots, run, sequence, size, table, total, turn
from rkm_ref.reference import channels, spectra, tables
from rkm_ref.reference.channels import Line
from rkm_ref.reference.numbers import roots_of_unity
from rkm_ref.reference.outputs import Outputs
from rkm_ref.reference.theory import shift_bias


def any_shifts():
    """Any number from 2."""
    return size("S", 1, 2) + 1


def any_spacing():
    return size("Spacing", 2, 1)


def shifted(f, step, shifts):
    """Row s is f(k − s·step). `tie_shifted` compares it with the reference's."""
    (F,) = f.shape
    return table(lambda s, k: total(lambda n: f[n] * if_zero(k - n - s * step), F), shifts, F + (shifts - 1) * step)


def tie_shifted():
    with cross_check("the typed windows are the reference's"):
        M, F, shifts = any_M(), size("F", 5, 4), size("S", 2, 3)
        f, s, k = sequence("f", F, real=True), index("s", shifts), index("k", F + (shifts - 1) * M)
        element = shifted(sums.as_array(f), M, shifts)[s, k]
        for bins, length, count in each("M, F, S", [(2, 5, 3), (3, 3, 2)]):
            samples, sizes = symbols("f", length, real=True), [(M, bins), (F, length), (shifts, count)]
            windows = channels.shifted_windows(samples, bins, count)
            claim(windows.shape == (count, length + (count - 1) * bins), "the shape")
            for (row, time), found in np.ndenumerate(windows):
                equal(sums.written_out(element, [*sizes, (s, row), (k, time)], {f: samples}), found, "a window")


@proof(
    "beyond:shifts",
    for_all="M, N, S, Spacing",
    given="every real window with (I-2.27)",
    twins=[plant(channels.shifted_windows, "s * step : s * step + len(f)", "s : s + len(f)"), vary(window=any_window)],
)
def every_window_sees_the_periodic_signal(window=folding_window):
    """Under each shifted window, a signal of period M has the spectrum of one period."""
    M, shifts = any_M(), any_shifts()
    x, mu = array("x", sums.periodic(M)), index("mu", M)
    f = shifted(window(M, whole_periods(M)), any_spacing() * M, shifts)[index("s", shifts)]
    found = run(spectra.windowed_spectrum, table(lambda k: x[k % M], *f.shape), f, mu, roots(M))
    equal(found, run(spectra.spectrum, x, mu, roots(M)), "Y_f")
    tie_shifted()


def moment_between(correlation, f_1, f_2, mu, nu, M):
    """E{N_1(μ)·N_2(ν)*}/M under two windows, from correlation(k₁, k₂) = E{n(k₁)·n(k₂)*}."""
    matrix = table(lambda k_2, k_1: correlation(k_1, k_2), *f_2.shape, *f_1.shape)
    half = run(spectra.windowed_spectrum, matrix, f_1, mu, roots(M))
    return run(spectra.windowed_spectrum, half, f_2, -nu, roots(M)) / M


@proof(
    "beyond:shifts",
    for_all="M, F, S, Spacing",
    given="every real window, and stationary noise",
    twins=[plant(spectra.windowed_spectrum, "(f * ", "(f * f * "), vary(stretch=2)],
)
def the_windows_see_uncorrelated_white_noise(stretch=1):
    """In one bin, white noise of variance 1 has the covariance M·d((s − t)·spacing·M) under the windows s and t.
    (I-2.20) makes that M for one window and 0 for two. The pseudo-covariance of the bins μ and −μ is the same sum."""
    M, shifts, f = any_M(), any_shifts(), sequence("f", size("F", 7, 9), real=True)
    step = any_spacing() * M
    windows, s, t, mu = shifted(sums.as_array(f), step, shifts), index("s", shifts), index("t", shifts), index("mu", M)
    found = moment_between(lambda k_1, k_2: if_zero(k_1 - k_2), windows[s], windows[t], mu, mu, M)
    equal(found, autocorrelation(f, M, 1, 0, (s - t) * step * stretch), "the covariance")
    tie_shifted()
    tie_autocorrelation()


@proof(
    "beyond:noise",
    "beyond:distortion",
    "beyond:shifts",
    for_all="L, M, S",
    steps=["3.37"],
    given="noise of any law and colour, and distortion that is uncorrelated with it; the residual's mean from (3.37)",
    twins=[
        plant(channels.noise_between_shifts, "(shifts - 1)", "shifts"),
        plant(channels.noise_between_shifts, "copies_1[s] - mean_1, copies_2[s] - mean_2", "copies_1[s], copies_2[s]"),
        plant(channels.split, "noise / shifts", "noise / (shifts - 1)"),
        plant(channels.split, "distortion + noise", "residual + noise"),
        plant(channels.unaveraged_noise, "(shifts - 1)", "shifts"),
    ],
)
def means_of_the_parts():
    """Let `own` be the noise's mean moment under one window, and `shared` that between two. Whatever repeats, and any
    disturbance, the noise's estimate has the mean own − shared, the distortion's has its true value + shared, and
    their sum is unbiased. So both parts are unbiased where shared = 0, as for white noise."""
    M, shifts, records = any_M(), any_shifts(), size("L", 2, 1) + 1
    law = sums.Law(records)
    N_1, N_2 = law.centred("N1", shifts), law.centred("N2", shifts)
    moments = law.covariance(N_1[:, 0], N_2[:, 0]) / M
    own = total(lambda s: moments[s, s], shifts) / shifts
    shared = (moments.sum() - own * shifts) / (shifts * (shifts - 1))

    def seen(name, N, disturbed):
        repeating, U = array(f"X{name}", records), array(f"U{name}", shifts)
        return table(lambda s: N[s] + repeating + (U[s] if disturbed else 0), shifts)

    for disturbed, one_perp in ((True, centering(records)), (False, sums.identity(records))):
        noise = law.mean(
            run(channels.noise_between_shifts, seen(1, N_1, disturbed), seen(2, N_2, disturbed), one_perp, M)
        )
        equal(noise, own - shared, "the noise")
    distortion = array("distortion")
    residual = distortion + law.covariance(N_1[:, 0].sum() / shifts, N_2[:, 0].sum() / shifts) / M
    both, found = run(channels.split, residual, noise, shifts)
    equal(found, distortion + shared, "the distortion")
    equal(both, distortion + own, "the total")
    unaveraged = run(channels.unaveraged_noise, noise, M, records, shifts)
    equal(residual * M / records + unaveraged, both * M / records, "the mean of the records, as û holds it")


@proof(
    "beyond:noise",
    for_all="L, S",
    steps=["3.58", "3.61"],
    given="Gaussian noise that is uncorrelated between the windows and has the same moments under each",
    twins=[
        plant(Outputs.noise_pair, "(self.model.shifts - 1)", "self.model.shifts"),
        plant(
            channels.noise_between_shifts, "sum(copies_1) / shifts, sum(copies_2) / shifts", "copies_1[0], copies_2[0]"
        ),
    ],
)
def the_noise_is_an_estimate_of_chapter_3():
    """Take the S·L copies as records. The noise's estimate is then (3.29) with one real projector for all bins, and
    the reference uses that projector's Table 3.2. So (3.58) and (3.61), which hold for any V⊥, give its variances."""
    M, shifts, records = any_M(), any_shifts(), size("L", 2, 1) + 1
    for one_perp in (centering(records), sums.identity(records)):
        _claim_one_projector(centering(shifts), one_perp, M)
    with AllSizes() as world:
        P = world.projector("P", real=True)
        equal(list(tables.traces(P, P, P)), [np.trace(P)] * len(tables.Traces._fields), "Table 3.2")


def _claim_one_projector(across, one_perp, M):
    """The projector centres the S×L matrix of the copies over the windows with `across`, and over the records."""
    shape = across.shape[0], one_perp.shape[0]
    Y_1, Y_2 = array("Y1", *shape), array("Y2", *shape)

    def projected(Y):
        return across @ Y @ one_perp

    for factor in (across, one_perp):
        equal(factor @ factor, factor, "idempotent")
        equal(factor.T, factor, "symmetric")
        equal(factor.conjugate(), factor, "real")
    trace = total(lambda s, i: across[s, s] * one_perp[i, i], *shape)
    equal(run(_trace_in_use, one_perp, shape[0]), trace, "the trace")
    form = (projected(Y_1) * projected(Y_2).conjugate()).sum()
    equal(run(channels.noise_between_shifts, Y_1, Y_2, one_perp, M) * M * trace, form, "(3.29)")


def _trace_in_use(one_perp, shifts):
    """The value that `Outputs.noise_pair` gives to every trace."""
    outputs, model = Outputs.__new__(Outputs), SimpleNamespace(shifts=shifts)
    outputs.model, outputs.first = model, SimpleNamespace(model=model, one_perp=one_perp)
    first, *others = outputs.noise_pair(0, 1).traces(0, Line(1, 0))
    claim(all(other is first for other in others), "all traces are one")
    return first


@proof(
    "beyond:distortion",
    for_all="S",
    given="Gaussian noise that is uncorrelated between the windows and has the same moments under each, and "
    "distortion that is independent of it",
    twins=[
        plant(channels.split_variances, "residual + noise / shifts**2", "residual - noise / shifts**2"),
        plant(channels.split_variances, "(shifts - 1) ** 2", "(shifts - 1)"),
    ],
)
def variances_of_distortion_and_total():
    """The windows' mean is uncorrelated with their differences in any two bins, so the residual's estimate and the
    noise's are independent. The reference adds their variances and pseudo-variances with the right weights."""
    shifts = any_shifts()
    law = sums.Law(records=shifts)  # here the windows are what is uncorrelated
    N_1, N_2 = law.centred("N1"), law.centred("N2")
    for other in (N_2, N_2.conjugate()):
        equal(law.covariance(N_1 - N_1.sum() / shifts, other.sum()), 0, "a difference and the mean")

    law = sums.Law(records=size("others", 1, 2) + 1)
    residual, noise = law.centred("residual")[0], law.centred("noise")[1]
    for name, moment in (("var", lambda x: law.covariance(x, x)), ("cov", lambda x: law.mean(x * x))):
        reported = run(channels.split_variances, moment(residual), moment(noise), shifts)
        for found, estimate in zip(reported, run(channels.split, residual, noise, shifts), strict=True):
            equal(found, moment(estimate), name)


@proof(
    "beyond:shift-bias",
    for_all="M, F, S, Spacing",
    given="every real window, and stationary noise with a correlation of finite length",
    twins=[
        plant(shift_bias.false_distortion, "(shifts - abs(s))", "(shifts - 1)"),
        plant(shift_bias.false_distortion, "s * spacing * M", "s * M"),
        plant(shift_bias.false_distortion, "-mu * kappa", "mu * kappa"),
        plant(spectra.windowed_spectrum, "-mu * ", "mu * "),
    ],
)
def coloured_noise_passes_for_distortion():
    """Under the windows s and t the noise has the moment Σ r(κ)·d(κ + (t − s)·spacing·M)·exp(−j2πμκ/M). Its mean
    over all pairs s ≠ t is what two windows share, and so the false distortion."""
    M, shifts, F, D = any_M(), any_shifts(), size("F", 5, 4), size("lags", 3, 2)
    f, r, mu = sequence("f", F, real=True), sequence("r", 2 * D + 1), index("mu", M)
    spacing = any_spacing()
    windows, s, t = shifted(sums.as_array(f), spacing * M, shifts), index("s", shifts), index("t", shifts)

    def term(kappa):
        return r(D + kappa) * autocorrelation(f, M, 1, 0, kappa + (t - s) * spacing * M) * turn(-mu * kappa / M)

    formula = total(term, None)
    equal(moment_between(lambda k_1, k_2: r(D + k_1 - k_2), windows[s], windows[t], mu, mu, M), formula, "a pair")
    sets = [(4, 4, 1, 2, 1), (2, 4, 2, 2, 2), (2, 4, 1, 3, 1)]
    with cross_check("the mean of the typed moments is the reference's"):
        for bins, length, lags, count, apart in each("M, F, D, S, spacing", sets):
            samples, half = symbols("f", length, real=True), symbols("r", lags + 1)
            arrays = {f: samples, r: np.concatenate([np.conj(half[:0:-1]), half])}
            sizes = [(M, bins), (F, length), (D, lags), (shifts - 1, count - 1), (spacing, apart), (mu, 1)]
            pairs = [[(s, i), (t, j)] for i, j in product(range(count), repeat=2) if i != j]
            mean = sum(sums.written_out(formula, sizes + pair, arrays) for pair in pairs) / len(pairs)
            found = shift_bias.false_distortion(half, samples, 1, roots_of_unity(bins, half), count, apart)
            equal(found, mean, "the mean")
    tie_shifted()
    tie_autocorrelation()
