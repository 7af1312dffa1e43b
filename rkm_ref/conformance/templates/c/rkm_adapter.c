/* The procedure of chapter 7 in C99, with its plain sums, and the protocol of `rkm validate` around it.
 *
 *     cc -std=c99 -O2 -o rkm_adapter rkm_adapter.c -lm
 *     rkm validate --command ./rkm_adapter
 *
 * To test your own code, keep everything below "The protocol", and replace the functions above it.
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
    int L, M, F, K_H, K_Phi, conjugate, disturbance, excited, is_real, steps, streams;
} Job;

static cplx *zeros(int count);
static void put(const char *name, const cplx *x, int rows, int columns);

/* ---- The method ---- */

static real power(cplx z) { return creal(z) * creal(z) + cimag(z) * cimag(z); }

enum { SUM_V, VQ, VV, YQ, YY, YV, VY, SUMS }; /* the accumulators over the bins, steps 11 to 18 */

typedef struct {
    int M, F, L;
    const cplx *f;
    cplx *roots, *folded, *V, *Y, *sum_y, *sum[SUMS];
} Stream;

/* Why the job cannot be done, or NULL. */
static const char *refusal(Job job)
{
    if (job.K_H > 1 || job.K_Phi > 1 || !job.conjugate || !job.disturbance || !job.excited)
        return "only the model of chapter 7";
    return NULL;
}

static Stream open_stream(Job job, const cplx *f)
{
    const int M = job.M;
    Stream s = {M, job.F, 0, f, zeros(M), zeros(M), zeros(M), zeros(M), zeros(job.F), {NULL}};
    for (int i = 0; i < SUMS; i++)
        s.sum[i] = zeros(M);
    for (int k = 0; k < M; k++)
        s.roots[k] = cexp(-2 * acos(-1.0) * I * k / M);
    return s;
}

static void close_stream(Stream *s)
{
    free(s->roots), free(s->folded), free(s->V), free(s->Y), free(s->sum_y);
    for (int i = 0; i < SUMS; i++)
        free(s->sum[i]);
}

/* The unscaled DFT of every stride-th sample of x, split by the smallest prime factor p of their number. */
static void fft(const Stream *s, const cplx *x, int stride, cplx *X)
{
    const int n = s->M / stride;
    if (n == 1) {
        X[0] = x[0];
        return;
    }
    int p = 2;
    while (n % p)
        p++;
    const int m = n / p;
    for (int r = 0; r < p; r++)
        fft(s, x + r * stride, stride * p, X + r * m);
    cplx part[p];
    for (int k = 0; k < m; k++) {
        for (int r = 0; r < p; r++)
            part[r] = X[k + r * m];
        for (int mu = k; mu < n; mu += m) {
            X[mu] = 0;
            for (int r = 0; r < p; r++)
                X[mu] += part[r] * s->roots[(long long)r * mu % n * stride];
        }
    }
}

/* Steps 10 and 25: window, fold and transform, into s->Y. */
static void windowed_spectrum(const Stream *s, const cplx *y)
{
    for (int k = 0; k < s->M; k++)
        s->folded[k] = 0;
    for (int k = 0; k < s->F; k++)
        s->folded[k % s->M] += s->f[k] * y[k];
    fft(s, s->folded, 1, s->Y);
}

/* Steps 7 to 18. v and y hold one record after the other. */
static void update(Stream *s, const cplx *v, const cplx *y, int records)
{
    const int M = s->M, F = s->F;
    const cplx *V = s->V, *Y = s->Y;
    for (int record = 0; record < records; record++) {
        s->L++;
        fft(s, v + record * M, 1, s->V);
        windowed_spectrum(s, y + record * F);
        for (int k = 0; k < F; k++)
            s->sum_y[k] += y[record * F + k];
        for (int mu = 0; mu < M; mu++) {
            const int neg = (M - mu) % M;
            s->sum[SUM_V][mu] += V[mu];
            s->sum[VQ][mu] += power(V[mu]);
            s->sum[VV][mu] += V[mu] * V[neg];
            s->sum[YQ][mu] += power(Y[mu]);
            s->sum[YY][mu] += Y[mu] * Y[neg];
            s->sum[YV][mu] += Y[mu] * (cplx)conj(V[mu]);
            s->sum[VY][mu] += V[neg] * Y[mu];
        }
    }
}

static void merge(Stream *s, const Stream *other)
{
    s->L += other->L;
    for (int k = 0; k < s->F; k++)
        s->sum_y[k] += other->sum_y[k];
    for (int i = 0; i < SUMS; i++)
        for (int mu = 0; mu < s->M; mu++)
            s->sum[i][mu] += other->sum[i][mu];
}

static void reset(Stream *s)
{
    s->L = 0;
    memset(s->sum_y, 0, s->F * sizeof(cplx));
    for (int i = 0; i < SUMS; i++)
        memset(s->sum[i], 0, s->M * sizeof(cplx));
}

enum { H, H_VAR, H_COV, HS, HS_VAR, HS_COV, U, U_VAR, U_COV, PHI, PHI_VAR, PHI_COV, PSI, PSI_VAR, PSI_COV, RESULTS };
static const char *const NAMES[RESULTS] = {"H",     "H_var", "H_cov",   "H_conj",  "H_conj_var", "H_conj_cov", "U",      "U_var",
                                           "U_cov", "Phi",   "Phi_var", "Phi_cov", "Psi",        "Psi_var",    "Psi_cov"};

/* Steps 20 to 47. Hands each quantity to put(), and leaves the sums as they are. */
static void result(const Stream *s)
{
    const int M = s->M, F = s->F;
    const real L = s->L;
    cplx *block = zeros((RESULTS + 9) * M + F), *out[RESULTS];
    for (int i = 0; i < RESULTS; i++)
        out[i] = block + i * M;
    cplx *C_VQ = block + RESULTS * M, *C_VV = C_VQ + M, *C_YQ = C_VV + M, *C_YY = C_YQ + M, *C_YV = C_YY + M;
    cplx *C_VY = C_YV + M, *C_UU = C_VY + M, *X = C_UU + M, *x = X + M, *in_time = x + M;
    const cplx *sum_V = s->sum[SUM_V], *sum_Y = s->Y;

    windowed_spectrum(s, s->sum_y);
    for (int mu = 0; mu < M; mu++) { /* steps 21, 22 and 26 to 29: L*(L-1) times the covariances */
        const int neg = (M - mu) % M;
        C_VQ[mu] = L * s->sum[VQ][mu] - power(sum_V[mu]);
        C_VV[mu] = L * s->sum[VV][mu] - sum_V[mu] * sum_V[neg];
        C_YQ[mu] = L * s->sum[YQ][mu] - power(sum_Y[mu]);
        C_YY[mu] = L * s->sum[YY][mu] - sum_Y[mu] * sum_Y[neg];
        C_YV[mu] = L * s->sum[YV][mu] - sum_Y[mu] * (cplx)conj(sum_V[mu]);
        C_VY[mu] = L * s->sum[VY][mu] - sum_V[neg] * sum_Y[mu];
    }

    for (int mu = 0; mu < M; mu++) {
        const int neg = (M - mu) % M;
        const real det = (real)creal(C_VQ[mu] * C_VQ[neg]) - power(C_VV[mu]); /* step 24 */
        const cplx K11 = C_VQ[neg] / det, K22 = C_VQ[mu] / det, K12 = -C_VV[mu] / det, K21 = conj(K12);
        const cplx h = C_YV[mu] * K11 + C_VY[mu] * K21, hs = C_YV[mu] * K12 + C_VY[mu] * K22; /* step 30 */
        const cplx a = sum_V[mu], b = conj(sum_V[neg]);
        X[mu] = h * a + hs * b;
        const real Phi = creal(C_YQ[mu] - h * (cplx)conj(C_YV[mu]) - hs * (cplx)conj(C_VY[mu])) / (M * L * (L - 3));
        const cplx Psi = (C_YY[mu] - h * C_VY[neg] - hs * C_YV[neg]) / (M * L * (L - 3)); /* steps 35 and 36 */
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

    fft(s, X, 1, x); /* steps 33 and 34; the inverse DFT is the DFT read backwards */
    for (int k = 0; k < F; k++)
        in_time[k] = (s->sum_y[k] - x[(M - k % M) % M] / M) / L;
    put("u", in_time, F, 1);
    for (int pseudo = 0; pseudo < 2; pseudo++) { /* steps 43 and 44 */
        cplx total = 0;
        for (int mu = 0; mu < M; mu++)
            total += pseudo ? C_UU[mu] : out[U_VAR][mu];
        for (int k = 0; k < F; k++)
            in_time[k] = total / M / M;
        put(pseudo ? "u_cov" : "u_var", in_time, F, 1);
    }
    free(block);
}

/* ---- The protocol ---- */

static const char *folder;
static FILE *results;
static int muted; /* only the last result of a stream is returned */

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
    if (muted)
        return;
    fprintf(results, "array %s %d %d\n", name, rows, columns);
    for (int i = 0; i < rows * columns; i++)
        fprintf(results, "%.17g %.17g%c", creal(x[i]), cimag(x[i]), (i + 1) % columns ? ' ' : '\n');
}

enum { UPDATE = 1, RESULT, MERGE, RESET };

/* A job of the kind "stream". Each step is an action, its stream, and two numbers. */
static void play(Job job, const cplx *steps, const cplx *v, const cplx *y, const cplx *f)
{
    Stream streams[job.streams];
    cplx *v_buffer = zeros(job.L * job.M), *y_buffer = zeros(job.L * job.F); /* reused, as a driver would */
    for (int i = 0; i < job.streams; i++)
        streams[i] = open_stream(job, f);
    for (int i = 0; i < job.steps; i++, steps += 4) {
        const int action = creal(steps[0]), first = creal(steps[2]), count = creal(steps[3]);
        Stream *s = &streams[(int)creal(steps[1])];
        muted = i + 1 < job.steps;
        if (action == UPDATE) {
            if (v)
                memcpy(v_buffer, v + first * job.M, count * job.M * sizeof *v);
            memcpy(y_buffer, y + first * job.F, count * job.F * sizeof *y);
            update(s, v ? v_buffer : NULL, y_buffer, count);
        } else if (action == RESULT)
            result(s);
        else if (action == MERGE)
            merge(s, &streams[first]);
        else
            reset(s);
    }
    for (int i = 0; i < job.streams; i++)
        close_stream(&streams[i]);
    free(v_buffer), free(y_buffer);
}

static void measure(const char *name, Job job)
{
    cplx *v = job.excited ? get(name, "v", job.L * job.M) : NULL;
    cplx *y = get(name, "y", job.L * job.F), *f = get(name, "f", job.F);
    if (job.steps) {
        cplx *steps = get(name, "steps", 4 * job.steps);
        play(job, steps, v, y, f);
        free(steps);
    } else {
        Stream s = open_stream(job, f);
        update(&s, v, y, job.L);
        result(&s);
        close_stream(&s);
    }
    free(v), free(y), free(f);
}

int main(int argc, char **argv)
{
    if (argc != 2)
        stop("usage: rkm_adapter", "FOLDER");
    folder = argv[1];
    FILE *jobs = open_in_folder("jobs.txt", "r");
    results = open_in_folder("results.txt", "w");
    char line[1024], name[256], kind[32];
    if (!fgets(line, sizeof line, jobs) || strncmp(line, "rkm-protocol 1 ", 15))
        stop("expected protocol 1 in", "jobs.txt");
    fputs(line, results);

    while (fgets(line, sizeof line, jobs)) {
        Job j = {0};
        if (sscanf(line, "%255s %31s %d %d %d %d %d %d %d %d %d %d %d", name, kind, &j.L, &j.M, &j.F, &j.K_H, &j.K_Phi,
                   &j.conjugate, &j.disturbance, &j.excited, &j.is_real, &j.steps, &j.streams) < 2)
            continue;
        const char *declined = NULL;
        fprintf(results, "case %s\n", name);
        if (!strcmp(kind, "echo")) { /* its two numbers are the rows and the columns */
            cplx *x = get(name, "x", j.L * j.M);
            put("echo", x, j.L, j.M);
            free(x);
        } else if (strcmp(kind, "estimate") && strcmp(kind, "stream"))
            declined = "not this kind of job";
        else if (!(declined = refusal(j)))
            measure(name, j);
        fprintf(results, declined ? "status unsupported %s\n" : "status ok\n", declined);
        fflush(results); /* so that a crash loses one case, not all */
    }
    fclose(jobs);
    return fclose(results) != 0;
}
