/* SPARSKIT's ILU(0) with CGNR, preconditioned on the right: it stands for the routine being replaced. */
#include "peer.h"
#include <stdlib.h>

void ilu0_(int *n, const double *a, int *ja, int *ia, double *alu, int *jlu, int *ju, int *iw, int *ierr);
void cgnr_(int *n, const double *rhs, double *sol, int *ipar, double *fpar, double *w);
void amux_(int *n, double *x, double *y, const double *a, int *ja, int *ia);
void atmux_(int *n, double *x, double *y, const double *a, int *ja, int *ia);
void lusol_(int *n, double *y, double *x, double *alu, int *jlu, int *ju);
void lutsol_(int *n, double *y, double *x, double *alu, int *jlu, int *ju);
double ddot_(int *n, double *x, int *incx, double *y, int *incy);

/* SPARSKIT leaves the inner product to its caller. */
double distdot_(int *n, double *x, int *incx, double *y, int *incy) { return ddot_(n, x, incx, y, incy); }

void *sparskit_open(const char *setting) { return (void *)setting; }

static int *from_one(const int *indices, int count) {
    int *shifted = malloc(sizeof *shifted * (size_t)count);
    for (int i = 0; i < count; i++) shifted[i] = indices[i] + 1;
    return shifted;
}

peer_result sparskit_step(void *state, const peer_system *system, double *x) {
    (void)state;
    int n = system->n, nnz = system->row_start[n], ierr;
    int *ia = from_one(system->row_start, n + 1), *ja = from_one(system->columns, nnz);
    int *jlu = calloc((size_t)(nnz + 1 + 2 * n), sizeof *jlu), *ju = jlu + nnz + 1, *iw = ju + n;
    double *alu = calloc((size_t)(nnz + 1 + 5 * n), sizeof *alu), *w = alu + nnz + 1;
    /* Start, right preconditioning, stop against the initial residual, length of w, -, most products. */
    int ipar[16] = {0, 2, 1, 5 * n, 0, 4000};
    double fpar[16] = {system->rtol, 0.0};
    peer_result result = {0.0, 0.0, 0};

    double start = peer_clock();
    ilu0_(&n, system->values, ja, ia, alu, jlu, ju, iw, &ierr);
    double ready = peer_clock();
    for (cgnr_(&n, system->b, x, ipar, fpar, w); ipar[0] > 0; cgnr_(&n, system->b, x, ipar, fpar, w)) {
        double *in = w + ipar[7] - 1, *out = w + ipar[8] - 1;
        if (ipar[0] == 1) amux_(&n, in, out, system->values, ja, ia);
        if (ipar[0] == 2) atmux_(&n, in, out, system->values, ja, ia), result.iterations++;
        if (ipar[0] == 5) lusol_(&n, in, out, alu, jlu, ju);
        if (ipar[0] == 6) lutsol_(&n, in, out, alu, jlu, ju);
    }
    result.setup_seconds = ready - start;
    result.solve_seconds = peer_clock() - ready;
    free(alu), free(jlu), free(ja), free(ia);
    return result;
}

void sparskit_close(void *state) { (void)state; }
