/* The legacy routines when memory runs out, when a pivot fails, and on boundary values set by a large diagonal. */
#define _GNU_SOURCE
#include "../c/check.h"
#include "../c/limit.h"

void dslucn_(const int *n, const double *b, double *x, const int *nelt, int *ia, int *ja, double *a, const int *isym,
             const int *itol, double *tol, const int *itmax, int *iter, double *err, int *ierr, const int *iunit,
             double *rwork, const int *lenw, int *iwork, const int *leniw);
void dsics_(const int *n, const int *nelt, int *ia, int *ja, double *a, const int *isym, int *nel, int *iel, int *jel,
            double *el, double *d, double *r, int *iwarn);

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

int main(void) {
    assemble(2);
    CHECK(survives_every_limit(solve_quietly));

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
