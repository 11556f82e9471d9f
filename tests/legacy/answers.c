/* The legacy routines when memory runs out, when a pivot or an index is bad, and on boundary values set by a large diagonal. */
#define _GNU_SOURCE
#include "../c/check.h"
#include "../c/limit.h"

void dslucn_(const int *n, const double *b, double *x, const int *nelt, int *ia, int *ja, double *a, const int *isym,
             const int *itol, double *tol, const int *itmax, int *iter, double *err, int *ierr, const int *iunit,
             double *rwork, const int *lenw, int *iwork, const int *leniw);
void dsics_(const int *n, const int *nelt, int *ia, int *ja, double *a, const int *isym, int *nel, int *iel, int *jel,
            double *el, double *d, double *r, int *iwarn);

void dsluom_(const int *n, const double *b, double *x, const int *nelt, int *ia, int *ja, double *a, const int *isym,
             const int *nsave, const int *itol, double *tol, const int *itmax, int *iter, double *err, int *ierr,
             const int *iunit, double *rwork, const int *lenw, int *iwork, const int *leniw);
void dsmv_(const int *n, const double *x, double *y, const int *nelt, int *ia, int *ja, double *a, const int *isym);

enum { SIDE = 100, N = SIDE * SIDE, MOST = 5 * N, WORK = 20 * N };
static int ia[MOST], ja[MOST], iwork[WORK], nelt;
static double a[MOST], b[N], x[N], rwork[WORK];

/* Diffusion between the values 300 and 400, which `penalty` imposes on the first and the last column of cells. */
static void assemble(double penalty) {
    nelt = 0;
    for (int cell = 0; cell < N; cell++) {
        int i = cell % SIDE, own = nelt++, others[] = {i > 0 ? cell - 1 : -1, i < SIDE - 1 ? cell + 1 : -1, cell - SIDE, cell + SIDE};
        ia[own] = ja[own] = cell + 1, a[own] = i == 0 || i == SIDE - 1 ? penalty : 0;
        b[cell] = a[own] * (i == 0 ? 300 : 400), x[cell] = 0;
        for (int k = 0; k < 4; k++)
            if (others[k] >= 0 && others[k] < N) ia[nelt] = cell + 1, ja[nelt] = others[k] + 1, a[nelt++] = -1, a[own]++;
    }
}

static int solve(void) {
    const int n = N, zero = 0, one = 1, itmax = 5000, length = WORK;
    int iter, ierr;
    double tol = 1e-8, err;
    dslucn_(&n, b, x, &nelt, ia, ja, a, &zero, &one, &tol, &itmax, &iter, &err, &ierr, &zero, rwork, &length, iwork, &length);
    return ierr == 1 ? RAN_OUT : ierr == 0 && fabs(x[33] - 1000.0 / 3) < 1 ? SOLVED : WRONG;
}

static int solve_quietly(void) { return close(STDERR_FILENO) == 0 ? solve() : WRONG; }

/* IERR of a few steps under ITOL = 2, the rule that sees the residual only through M. */
static int solve_through_m(int itmax, double tol) {
    const int n = N, zero = 0, two = 2, length = WORK;
    int iter, ierr;
    double err;
    dsluom_(&n, b, x, &nelt, ia, ja, a, &zero, &two, &two, &tol, &itmax, &iter, &err, &ierr, &zero, rwork, &length, iwork, &length);
    return ierr;
}

int main(void) {
    assemble(2);
    CHECK(survives_every_limit(solve_quietly));

    /* A tiny pivot makes M^-1 b huge. */
    assemble(2), a[0] = 1e-12;
    CHECK(solve_through_m(3, 1e-6) != 0);
    /* Among tiny entries, M must still see an empty row, which no x can solve. */
    assemble(2), b[550] = 1e4;
    for (int at = 0; at < nelt; at++) a[at] *= ia[at] == 551 ? 0 : 1e-14;
    for (int cell = 0; cell < N; cell++) b[cell] *= 1e-14;
    CHECK(solve_through_m(2000, 1e-4) != 0);
    /* A huge row leaves a huge residual, which is no objection. */
    assemble(2);
    for (int at = 0; at < nelt; at++) a[at] *= ia[at] == 551 ? 1e20 : 1;
    CHECK(solve_through_m(2000, 1e-6) == 0 && fabs(x[33] - 1000.0 / 3) < 1);

    const int order = N, general = 0;
    ia[7] = N + 1;
    dsmv_(&order, x, b, &nelt, ia, ja, a, &general);
    CHECK(isnan(b[0]));

    const int n = 3, count = 4, symmetric = 1;
    int rows[] = {1, 2, 3, 3}, starts[] = {1, 2, 4, 5}, nel, iel[4], jel[4], iwarn;
    double values[] = {1, 1, 2, 1}, el[4], d[3], r[3];
    dsics_(&n, &count, rows, starts, values, &symmetric, &nel, iel, jel, el, d, r, &iwarn);
    CHECK(iwarn == 3);

    setenv("ILUCG_OPTIONS", "method=auto precond=auto", 1);
    assemble(1e30);
    CHECK(solve() == SOLVED && fabs(x[33] - 1000.0 / 3) < 0.01);
    return 0;
}
