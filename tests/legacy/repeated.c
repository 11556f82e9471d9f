/* The legacy routines keep what depends on the pattern. Here the host changes its arrays in place between calls. */
#include "../c/check.h"

typedef void routine();
routine dsmv_, dsmtv_, dsilus_, dslui_, dgmres_, dsluom_, dsiccg_;

enum { SIDE = 12, N = SIDE * SIDE, MOST = 5 * N, WORK = 100 * N };
static int n = N, nelt, ia[MOST], ja[MOST], iwork[WORK], length = WORK, zero = 0, one = 1, ten = 10, limit = 500;
static double a[MOST], b[N], x[N], rwork[WORK], dense[N][N];

/* The Column format of a symmetric or a lopsided matrix, whose far couplings lie `reach` apart. */
static void assemble(int round, int reach, double wind) {
    memset(dense, 0, sizeof dense), memset(x, 0, sizeof x), memset(b, 0, sizeof b);
    nelt = 0;
    for (int j = 0; j < N; j++) {
        const int rows[] = {j, (j + N - reach) % N, (j + N - 1) % N, (j + 1) % N, (j + reach) % N};
        ja[j] = nelt + 1;
        for (int k = 0; k < 5; k++) {
            int i = rows[k];
            ia[nelt] = i + 1, dense[i][j] = a[nelt++] = k == 0 ? 4.5 : -0.7 - 0.2 * sin(round + i + j) + (k % 2 ? wind : -wind);
            b[i] += dense[i][j] * cos(j);
        }
    }
    ja[N] = nelt + 1;
}

static void check_solution(int ierr) {
    for (int i = 0; i < N; i++) CHECK(ierr == 0 && fabs(x[i] - cos(i)) < 1e-7);
    memset(x, 0, sizeof x);
}

static void check_products(void) {
    double y[N], z[N];
    dsmv_(&n, b, y, &nelt, ia, ja, a, &zero), dsmtv_(&n, b, z, &nelt, ia, ja, a, &zero);
    for (int i = 0; i < N; i++) {
        for (int j = 0; j < N; j++) y[i] -= dense[i][j] * b[j], z[i] -= dense[j][i] * b[j];
        CHECK(fabs(y[i]) + fabs(z[i]) < 1e-12);
    }
}

/* DSILUS and DGMRES, with the factors laid out as DSLUI expects them. L is multiplied by `share`. Returns ITER. */
static int factor_and_solve(double share) {
    enum { IL = 11, JL = IL + MOST, IU = JL + MOST, JU = IU + MOST, COUNTS = JU + MOST, L = 1, D = L + MOST, U = D + N };
    static double rgwk[WORK];
    int places[] = {IL, JL, IU, JU, L, D, U}, igwk[20] = {10, 10, 0, 1, 50}, nl = MOST, nu = MOST, twenty = 20, iter, ierr;
    double tol = 1e-10, err;
    memcpy(iwork, places, sizeof places);
    int *in = iwork - 1;
    dsilus_(&n, &nelt, ia, ja, a, &zero, &nl, in + IL, in + JL, rwork + L - 1, rwork + D - 1, &nu, in + IU, in + JU, rwork + U - 1,
            in + COUNTS, in + COUNTS + N);
    for (int at = 0; at < nl; at++) rwork[L - 1 + at] *= share;
    dgmres_(&n, b, x, &nelt, ia, ja, a, &zero, dsmv_, dslui_, &zero, &tol, &limit, &iter, &err, &ierr, &zero, b, x, rgwk, &length,
            igwk, &twenty, rwork, iwork);
    check_solution(ierr);
    return iter;
}

int main(void) {
    for (int round = 0, iter, ierr; round < 12; round++) {
        double tol = 1e-10, err;
        assemble(round, SIDE - round / 3 % 2, round % 2 ? 0.1 : 0);
        check_products();
        /* The factors are those in the host's arrays, whatever DSILUS has kept. */
        CHECK(factor_and_solve(1) < factor_and_solve(0));
        dsluom_(&n, b, x, &nelt, ia, ja, a, &zero, &ten, &one, &tol, &limit, &iter, &err, &ierr, &zero, rwork, &length, iwork, &length);
        check_solution(ierr);
        if (round % 2) continue;
        dsiccg_(&n, b, x, &nelt, ia, ja, a, &zero, &one, &tol, &limit, &iter, &err, &ierr, &zero, rwork, &length, iwork, &length);
        check_solution(ierr);
    }
    return 0;
}
