"""The shipped cases. A name is never reused for another purpose; any change here raises VECTOR_SET.

Sizes are chosen so that M, F, L and L − 1 − K differ, which lets a wrong factor be told from its neighbours. No core
case with the model of chapter 7 has an unexcited bin, since that procedure inverts every covariance matrix.
"""

from functools import partial

from rkm_ref.conformance.cases.recipes import Recipe, WindowRecipe

VECTOR_SET = "1"

_chapter7 = partial(Recipe, conjugate=True)
_real = partial(Recipe, real=True)
_spectrum = partial(Recipe, excitation="none")
_stress = partial(Recipe, conjugate=True, tier="stress")

# fmt: off
RECIPES: tuple[Recipe | WindowRecipe, ...] = (
    _chapter7("chapter7", "any slip in the 54 steps of chapter 7", M=8, N=3, L=13),
    _chapter7("chapter7-rectangle", "a slip that is not in the window or the fold", M=6, N=1, L=11),
    _chapter7("chapter7-long-window", "a fold that drops or repeats a block", M=10, N=4, L=12),
    _chapter7("chapter7-improper", "V(μ) and V(−μ)* taken as uncorrelated", M=8, N=2, L=14, excitation="improper"),
    _chapter7("chapter7-off-centre", "means left in the sums, or out of (3.48)", M=6, N=2, L=14,
              v_offset=0.75, y_offset=-1.5),
    _chapter7("chapter7-fewest-records", "a record count that is off by one", M=4, N=2, L=5),
    _chapter7("chapter7-odd-M", "bin (M−1)/2 treated as if it were M/2", M=7, N=3, L=12),
    _chapter7("chapter7-41-records", "a slip at the seam between blocks of records", M=4, N=2, L=41),
    _chapter7("conjugate-no-disturbance", "means removed, or L−1 kept, without u", M=8, N=2, L=11, disturbance=False,
              v_offset=0.5),
    Recipe("linear", "V(−μ)* left out of V̆ when the model has no H*", M=8, N=3, L=13),
    Recipe("linear-improper", "the wrong pseudo-covariance in (3.44.b) and (3.48.b)", M=6, N=2, L=11,
           excitation="improper", v_offset=0.5),
    Recipe("linear-no-disturbance", "the misprint in chapter 8's C_HH", M=6, N=2, L=11, disturbance=False,
           excitation="improper"),
    Recipe("linear-rectangle-no-disturbance", "a slip in the simplest model of all", M=8, N=1, L=11,
           disturbance=False),
    Recipe("linear-fewest-records", "a record count that is off by one without u", M=6, N=2, L=4, disturbance=False),
    Recipe("real-excitation-complex-response", "K(μ) taken from y instead of v", M=6, N=2, L=10, excitation="real"),
    _real("real", "K = 2 where real signals have K = 1", M=8, N=3, L=12),
    _real("real-odd-M", "a mirror image that assumes a bin at M/2", M=9, N=2, L=12, v_offset=0.5, y_offset=1.0),
    _real("real-no-disturbance", "means removed, or L−2 kept, without u", M=10, N=2, L=8, disturbance=False),
    _real("real-rectangle-no-disturbance", "one-sided doubling, or a density per hertz", M=8, N=1, L=11,
          disturbance=False),
    _real("real-fewest-records", "a record count that is off by one for real signals", M=6, N=2, L=4),
    _real("real-KH2-KPhi2", "K = 2·K_S where real signals have K_S", M=8, N=2, L=11, K_H=2, K_Phi=2),
    _real("real-KH3-KPhi3", "side lines mirrored wrongly for real signals", M=12, N=2, L=11, K_H=3, K_Phi=3),
    _spectrum("spectrum", "K ≠ 0 without an excitation (chapter 5)", M=8, N=3, L=7, y_offset=0.5),
    _spectrum("spectrum-no-disturbance", "a mean removed although u is not modelled", M=7, N=2, L=5, disturbance=False),
    _spectrum("spectrum-real", "Ψ̂ ≠ Φ̂ for a real process", M=10, N=2, L=7, real=True),
    _spectrum("spectrum-real-no-disturbance", "one-sided doubling", M=8, N=4, L=6, real=True, disturbance=False),
    _spectrum("spectrum-hann", "Φ̂ divided by Σf² instead of M", M=8, N=2, L=7, window="hann"),
    _spectrum("spectrum-KPhi3", "side lines of Φ̂ and Ψ̂ in the wrong order", M=12, N=2, L=8, K_Phi=3),
    _spectrum("spectrum-fewest-records", "a record count that is off by one in chapter 5", M=6, N=2, L=3),
    Recipe("KH2", "a side line of Ĥ read from the wrong bin", M=8, N=2, L=14, K_H=2, conjugate=True),
    Recipe("KH3", "side lines in reverse order; the misprint in (4.3)", M=9, N=2, L=17, K_H=3, conjugate=True),
    Recipe("KH4-no-disturbance", "μ + i for μ + i·M/K_H", M=12, N=1, L=17, K_H=4, disturbance=False),
    Recipe("KPhi2", "case (3.55.a) taken only at 0 and M/2", M=12, N=2, L=14, K_Phi=2, conjugate=True),
    Recipe("KPhi3", "the sign of the phase in (3.53); Ψ̂(μ, ν) for Ψ̂(μ, −ν)", M=12, N=2, L=17, K_Phi=3,
           conjugate=True, v_offset=0.25),
    Recipe("KPhi4-linear", "V̆ built for K_H alone", M=12, N=2, L=19, K_Phi=4, excitation="improper"),
    Recipe("KH2-KPhi2", "any slip in the model of the stereo decoder (§9.2)", M=12, N=2, L=15, K_H=2, K_Phi=2,
           conjugate=True),
    Recipe("KH2-KPhi2-fewest-records", "the right column of Table 3.3 at its limit", M=8, N=2, L=7, K_H=2, K_Phi=2,
           conjugate=True),
    Recipe("KH2-KPhi3", "K_S taken as the larger period instead of the lcm", M=18, N=1, L=26, K_H=2, K_Phi=3,
           conjugate=True),
    Recipe("KH3-KPhi2-no-disturbance", "K_H and K_Φ swapped", M=12, N=2, L=25, K_H=3, K_Phi=2, disturbance=False),
    Recipe("KH4-KPhi2", "K_S taken as the product of the periods", M=8, N=2, L=19, K_H=4, K_Phi=2),
    Recipe("KH3-KPhi3-odd-M", "case (3.55.a) at an odd M", M=9, N=2, L=16, K_H=3, K_Phi=3, excitation="improper"),
    Recipe("unexcited-bins", "a division by zero, or a K(μ) that does not drop", M=8, N=2, L=12, excitation="notched"),
    Recipe("unexcited-one-side", "K(μ) from V(μ) alone", M=8, N=2, L=12, excitation="one-sided notch"),
    Recipe("unexcited-side-line", "var = inf for a whole bin when one side line is unknown", M=8, N=2, L=14, K_H=2,
           conjugate=True, excitation="one-sided notch"),
    _real("unexcited-outside-band", "a fit to the rounding outside the band", M=12, N=2, L=9, excitation="band"),
    _real("repeated-excitation", "means removed from an excitation that never changes", M=8, N=4, L=5,
          disturbance=False, excitation="repeated"),

    _stress("noise-100dB", "cancellation in step 35", M=8, N=2, L=12, noise_bits=17),
    _stress("noise-200dB", "cancellation in step 35, which leaves no digit", M=16, N=2, L=32, noise_bits=34),
    _stress("noise-200dB-real", "cancellation in (6.17)", M=8, N=2, L=12, noise_bits=35, real=True, conjugate=False),
    _stress("noise-200dB-KH2-KPhi2", "cancellation in (3.34)", M=8, N=2, L=16, K_H=2, K_Phi=2, noise_bits=34),
    _stress("noise-200dB-100-records", "cancellation once records are taken in blocks", M=3, N=2, L=100,
            noise_bits=34),
    _stress("noise-200dB-real-64-records", "cancellation in blocks of real records", M=4, N=2, L=64,
            noise_bits=34, real=True, conjugate=False),
    _stress("offset-in-v", "cancellation in step 21", M=6, N=2, L=12, v_offset=2.0**17),
    _stress("offset-in-y", "cancellation in step 26", M=6, N=2, L=12, y_offset=2.0**27),
    _stress("offsets-64-records", "cancellation in running means", M=4, N=2, L=64, v_offset=2.0**17,
            y_offset=2.0**27),
    _stress("nearly-real-excitation", "the squared condition number of the normal equations", M=6, N=2, L=12,
            excitation="nearly real"),
    _stress("nearly-real-64-records", "a poor provisional fit carried through later blocks", M=3, N=2, L=64,
            excitation="nearly real", noise_bits=17),
    _stress("tilted-excitation", "a rank rule that drops weak but excited bins", M=8, N=2, L=12, excitation="tilted"),
    _stress("many-records", "rounding that piles up in long sums", M=3, N=2, L=128, v_offset=1.0, y_offset=2.0),
    _stress("noise-200dB-KH2-KPhi2-56-records", "cancellation in blocks with side lines", M=6, N=1, L=56,
            K_H=2, K_Phi=2, noise_bits=34),

    WindowRecipe("window-rectangle", "N = 1 is not the rectangle", N=1, M=6),
    WindowRecipe("window-N2", "a wrong scale, or samples in reverse order", N=2, M=8),
    WindowRecipe("window-N4", "any slip in the standard window; A0 = N−1 refused (§11.1)", N=4, M=10),
    WindowRecipe("window-N3-odd-M", "a half-integer index rounded", N=3, M=7),
    WindowRecipe("window-N8", "a cepstrum that is too short", N=8, M=4),
    WindowRecipe("window-M2", "a polynomial that loses degree", N=4, M=2),
    WindowRecipe("window-A1", "A1 missing from a limit of (10.9)", N=6, M=5, A1=1),
    WindowRecipe("window-largest-A1", "empty products when no pole is left", N=5, M=4, A1=2),
    WindowRecipe("window-real-zeros", "a zero outside the unit circle", N=4, M=8, zeros=(-1.0, 2.5)),
    WindowRecipe("window-complex-zeros", "the angle of a free zero in (10.9)", N=6, M=6, A1=1,
                 zeros=(0.25 + 0.75j, 0.25 - 0.75j, -0.5)),
    WindowRecipe("window-zeros-on-circle", "a cepstrum of fixed length", N=5, M=8, zeros=(1j, -1j), tier="stress"),
    WindowRecipe("window-N16", "digits lost in long products", N=16, M=32, tier="stress"),
    WindowRecipe("window-M512", "roots that cluster near z = 1", N=5, M=512, A1=1, tier="stress"),
    WindowRecipe("continuous-N2", "a wrong scale or time axis", N=2, M=None),
    WindowRecipe("continuous-N5", "the misprint in (10.43) and (10.48)", N=5, M=None),
    WindowRecipe("continuous-A1", "A1 missing from a limit", N=6, M=None, A1=1),
)
# fmt: on
