/* What the short examples solve: convection and diffusion along a line of N cells, as a product. */
#ifndef MODEL_H
#define MODEL_H

#include <ilucg.h>
#include <math.h>
#include <stdio.h>
#include <stdlib.h>

enum { N = 200 };
static const double WEST = -1.3, CENTER = 2.1, EAST = -0.7;

static inline void multiply(const double *x, double *y) {
    for (int i = 0; i < N; i++) y[i] = CENTER * x[i] + (i > 0 ? WEST * x[i - 1] : 0) + (i < N - 1 ? EAST * x[i + 1] : 0);
}

static inline void check(int status) {
    if (status == ILUCG_OK) return;
    fprintf(stderr, "status %d: %s\n", status, ilucg_last_error());
    exit(1);
}

/* Prints the outcome, and returns the program's exit code by a residual of our own. */
static inline int report(const ilucg_solver *s, const double *b, const double *x) {
    double y[N], rr = 0, bb = 0;
    int64_t iterations;
    multiply(x, y);
    for (int i = 0; i < N; i++) rr += (b[i] - y[i]) * (b[i] - y[i]), bb += b[i] * b[i];
    check(ilucg_solver_get_int(s, "iterations", &iterations));
    printf("%d iterations, relative residual %.1e\n", (int)iterations, sqrt(rr / bb));
    return !(sqrt(rr / bb) <= 1e-8);
}

#endif
