/* The procedure of chapter 7 in C99, with its plain sums, and the protocol of `rkm validate` around it.
 *
 *     gcc -std=c99 -O2 -o chapter7 chapter7.c -lm
 *     rkm validate --command ./chapter7
 *
 * To test your own code, keep everything below "The protocol" and replace estimate().
 * -DSINGLE computes in float; validate that with --profile float32.
 */
#include <complex.h>
#include <math.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>

#ifdef SINGLE
typedef float real;
typedef float complex cplx;
#else
typedef double real;
typedef double complex cplx;
#endif

typedef struct {
    int L, M, F, K_H, K_Phi, conjugate, disturbance, excited, is_real;
} Job;

static cplx *zeros(int count);
static void put(const char *name, const cplx *x, int rows, int columns);

/* ---- The method ---- */

static real power(cplx z) { return creal(z) * creal(z) + cimag(z) * cimag(z); }

/* The unscaled DFT of length M of the sequence f(k)·x(k), k < count. The sum over k folds it too (step 10). */
static void transform(const cplx *x, const cplx *f, int count, int M, int sign, cplx *X)
{
    for (int mu = 0; mu < M; mu++) {
        X[mu] = 0;
        for (int k = 0; k < count; k++)
            X[mu] += (f ? f[k] * x[k] : x[k]) * (cplx)cexp(sign * 2 * acos(-1.0) * I * (mu * k % M) / M);
    }
}

enum { H, H_VAR, H_COV, HS, HS_VAR, HS_COV, U, U_VAR, U_COV, PHI, PHI_VAR, PHI_COV, PSI, PSI_VAR, PSI_COV, RESULTS };
static const char *const NAMES[RESULTS] = {"H",     "H_var", "H_cov",   "H_conj",  "H_conj_var", "H_conj_cov", "U",      "U_var",
                                           "U_cov", "Phi",   "Phi_var", "Phi_cov", "Psi",        "Psi_var",    "Psi_cov"};

/* v and y hold one record after the other. Returns the status line. */
static const char *estimate(Job job, const cplx *v, const cplx *y, const cplx *f)
{
    if (job.K_H > 1 || job.K_Phi > 1 || !job.conjugate || !job.disturbance || !job.excited)
        return "unsupported only the model of chapter 7";
    const int M = job.M, F = job.F;
    const real L = job.L;
    cplx *block = zeros((RESULTS + 13) * M + 2 * F), *out[RESULTS];
    for (int i = 0; i < RESULTS; i++)
        out[i] = block + i * M;
    cplx *V = block + RESULTS * M, *Y = V + M, *sum_V = Y + M, *sum_Y = sum_V + M, *X = sum_Y + M, *x = X + M;
    cplx *VQ = x + M, *VV = VQ + M, *YQ = VV + M, *YY = YQ + M, *YV = YY + M, *VY = YV + M, *C_UU = VY + M;
    cplx *sum_y = C_UU + M, *in_time = sum_y + F;

    for (int record = 0; record < job.L; record++) { /* steps 8 to 18 */
        transform(v + record * M, NULL, M, M, -1, V);
        transform(y + record * F, f, F, M, -1, Y);
        for (int k = 0; k < F; k++)
            sum_y[k] += y[record * F + k];
        for (int mu = 0; mu < M; mu++) {
            const int neg = (M - mu) % M;
            sum_V[mu] += V[mu];
            VQ[mu] += power(V[mu]);
            VV[mu] += V[mu] * V[neg];
            YQ[mu] += power(Y[mu]);
            YY[mu] += Y[mu] * Y[neg];
            YV[mu] += Y[mu] * (cplx)conj(V[mu]);
            VY[mu] += V[neg] * Y[mu];
        }
    }

    transform(sum_y, f, F, M, -1, sum_Y); /* steps 21, 22 and 25 to 29: the sums become L·(L−1) times covariances */
    for (int mu = 0; mu < M; mu++) {
        const int neg = (M - mu) % M;
        VQ[mu] = L * VQ[mu] - power(sum_V[mu]);
        VV[mu] = L * VV[mu] - sum_V[mu] * sum_V[neg];
        YQ[mu] = L * YQ[mu] - power(sum_Y[mu]);
        YY[mu] = L * YY[mu] - sum_Y[mu] * sum_Y[neg];
        YV[mu] = L * YV[mu] - sum_Y[mu] * (cplx)conj(sum_V[mu]);
        VY[mu] = L * VY[mu] - sum_V[neg] * sum_Y[mu];
    }

    for (int mu = 0; mu < M; mu++) {
        const int neg = (M - mu) % M;
        const real det = (real)creal(VQ[mu] * VQ[neg]) - power(VV[mu]); /* step 24 */
        const cplx K11 = VQ[neg] / det, K22 = VQ[mu] / det, K12 = -VV[mu] / det, K21 = conj(K12);
        const cplx h = YV[mu] * K11 + VY[mu] * K21, hs = YV[mu] * K12 + VY[mu] * K22; /* step 30 */
        const cplx a = sum_V[mu], b = conj(sum_V[neg]);
        X[mu] = h * a + hs * b;
        const real Phi = creal(YQ[mu] - h * (cplx)conj(YV[mu]) - hs * (cplx)conj(VY[mu])) / (M * L * (L - 3));
        const cplx Psi = (YY[mu] - h * VY[neg] - hs * YV[neg]) / (M * L * (L - 3)); /* steps 35 and 36 */
        const real spread = M / L * (1 + creal(conj(a) * (K11 * a + K12 * b) + conj(b) * (K21 * a + K22 * b)));
        out[H][mu] = h;
        out[HS][mu] = hs;
        out[U][mu] = (sum_Y[mu] - X[mu]) / L;
        out[PHI][mu] = Phi;
        out[PSI][mu] = Psi;
        out[H_VAR][mu] = M * L * K11 * Phi; /* steps 37 to 42 */
        out[HS_VAR][mu] = M * L * K22 * Phi;
        out[U_VAR][mu] = spread * Phi;
        C_UU[mu] = spread * Psi;
        if (mu == neg) {
            out[H_COV][mu] = M * L * K21 * Psi; /* by (3.44.b); steps 39 and 40 as printed swap K12 and K21 */
            out[HS_COV][mu] = M * L * K12 * Psi;
            out[U_COV][mu] = C_UU[mu];
        }
    }

    for (int mu = 0; mu < M; mu++) { /* steps 45 to 47 */
        const int neg = (M - mu) % M;
        const real Phi = creal(out[PHI][mu]), Phi_neg = creal(out[PHI][neg]);
        const cplx Psi = out[PSI][mu];
        if (mu == neg) {
            out[PHI_VAR][mu] = ((L - 5) * Phi * Phi + (L - 3) * power(Psi)) / ((L - 1) * (L - 4));
            out[PSI_VAR][mu] = 2 * ((L - 3) * Phi * Phi - power(Psi)) / ((L - 1) * (L - 4));
            out[PSI_COV][mu] = 2 * Psi * Psi / (L - 1);
        } else {
            out[PHI_VAR][mu] = Phi * Phi / (L - 2);
            out[PSI_VAR][mu] = ((L - 3) * Phi * Phi_neg - power(Psi)) / ((L - 2) * (L - 4));
            out[PSI_COV][mu] = Psi * Psi / (L - 2);
        }
        out[PHI_COV][mu] = out[PHI_VAR][mu]; /* Phi is real */
    }
    for (int i = 0; i < RESULTS; i++)
        put(NAMES[i], out[i], M, 1);

    transform(X, NULL, M, M, +1, x); /* steps 33 and 34 */
    for (int k = 0; k < F; k++)
        in_time[k] = (sum_y[k] - x[k % M] / M) / L;
    put("u", in_time, F, 1);
    for (int pseudo = 0; pseudo < 2; pseudo++) { /* steps 43 and 44 */
        cplx total = 0;
        for (int mu = 0; mu < M; mu++)
            total += pseudo ? C_UU[mu] : out[U_VAR][mu];
        for (int k = 0; k < F; k++)
            in_time[k] = total / (M * M);
        put(pseudo ? "u_cov" : "u_var", in_time, F, 1);
    }
    free(block);
    return "ok";
}

/* ---- The protocol ---- */

static const char *folder;
static FILE *results;

static void stop(const char *why, const char *what)
{
    fprintf(stderr, "%s %s\n", why, what);
    exit(1);
}

static cplx *zeros(int count)
{
    cplx *x = calloc(count, sizeof *x);
    if (!x)
        stop("out of", "memory");
    return x;
}

static FILE *open_in_folder(const char *name, const char *mode)
{
    char path[4096];
    FILE *file = snprintf(path, sizeof path, "%s/%s", folder, name) < (int)sizeof path ? fopen(path, mode) : NULL;
    if (!file)
        stop("cannot open", path);
    return file;
}

static cplx *get(const char *job, const char *array, int count)
{
    char name[300];
    snprintf(name, sizeof name, "inputs/%s.%s.txt", job, array);
    FILE *file = open_in_folder(name, "r");
    cplx *x = zeros(count);
    for (int i = 0; i < count; i++) {
        double re, im;
        if (fscanf(file, "%lf %lf", &re, &im) != 2)
            stop("too few numbers in", name);
        x[i] = re + im * I;
    }
    fclose(file);
    return x;
}

static void put(const char *name, const cplx *x, int rows, int columns)
{
    fprintf(results, "array %s %d %d\n", name, rows, columns);
    for (int i = 0; i < rows * columns; i++)
        fprintf(results, "%.17g %.17g%c", creal(x[i]), cimag(x[i]), (i + 1) % columns ? ' ' : '\n');
}

int main(int argc, char **argv)
{
    if (argc != 2)
        stop("usage: chapter7", "FOLDER");
    folder = argv[1];
    FILE *jobs = open_in_folder("jobs.txt", "r");
    results = open_in_folder("results.txt", "w");
    char line[1024], name[256], kind[32];
    if (!fgets(line, sizeof line, jobs) || strncmp(line, "rkm-protocol 1 ", 15))
        stop("expected protocol 1 in", "jobs.txt");
    fputs(line, results);

    while (fgets(line, sizeof line, jobs)) {
        Job j;
        const int fields = sscanf(line, "%255s %31s %d %d %d %d %d %d %d %d %d", name, kind, &j.L, &j.M, &j.F, &j.K_H,
                                  &j.K_Phi, &j.conjugate, &j.disturbance, &j.excited, &j.is_real);
        if (fields < 2)
            continue;
        const char *status = "unsupported no windows";
        fprintf(results, "case %s\n", name);
        if (!strcmp(kind, "echo")) { /* its two numbers are the rows and the columns */
            cplx *x = get(name, "x", j.L * j.M);
            put("echo", x, j.L, j.M);
            free(x);
            status = "ok";
        } else if (!strcmp(kind, "estimate")) {
            cplx *v = j.excited ? get(name, "v", j.L * j.M) : NULL, *y = get(name, "y", j.L * j.F), *f = get(name, "f", j.F);
            status = estimate(j, v, y, f);
            free(v), free(y), free(f);
        }
        fprintf(results, "status %s\n", status);
        fflush(results); /* so that a crash loses one case, not all */
    }
    fclose(jobs);
    return fclose(results) != 0;
}
