"""The formulas of docs/reference/specification.md and of `rkm explain`, each tied to the reference.

``python -m derivations.formulas`` checks them all and writes the page's formulas and rkm_ref/spec/formulas.json.
``--check`` only compares.

A *sheet*, ``sheets/<name>.toml``, holds formulas under their labels, and says what their symbols mean. Its *scenes*,
which the function ``<name>`` in ``scenes/`` yields, give those symbols values that the reference has computed. A
formula is a Python expression, and the one expression is both typeset and evaluated. There are three kinds::

    "3.25" = "N_hat(mu) == noise.residual(Y(mu), V_perp(mu))"
    "I-2.7" = "V(mu) == sum(v(k) * exp(-j*2*pi*mu*k/M) for k in span(0, M-1))"
    "step 26" = "C_YQ(mu) := L*Akku_YQ(mu) - abs(Y_mittel(mu))**2"

The first is *rendered*: the reference's function is run on named symbols, and what it returns is shown in place of the
call. The second is *typed*. Both must hold in every scene that knows their symbols, and in one at least. The third
*defines* a value that the reference keeps to itself, and is checked through the formulas that use it.

- A condition follows the word ``when``. A list gives several lines. ``{ each = "a b", formula = "t_$ == …" }`` repeats
  a line with each word in place of ``$``.
- A key is a label of the ledger, several with commas between them, or a plain word for a formula of our own.
- A name is set from its parts: ``Phi_hat``, ``V_perp``, ``K_H``. ``H_var`` and ``H_cov`` are the estimated variance and
  pseudo-variance of Ĥ, and ``true_H_var`` is the true one. `notation.FORMS` lists the functions.
- The table ``via`` names the equations by which the estimators get the same value, where they do not run this one.

On the page, the line ``<!-- formula 3.25 -->`` is followed by that formula. The rest of the page is written by hand.
"""
