/* Assertions, and the system that the C tests solve: a seven-point matrix with constant entries. */
#ifndef CHECK_H
#define CHECK_H

#include <ilucg.h>
#include <math.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>

#define CHECK(condition) \
    ((condition) ? (void)0 : (printf("%s:%d: %s\n  last error: %s\n", __FILE__, __LINE__, #condition, ilucg_last_error()), exit(1)))
#define OK(call) CHECK((call) == ILUCG_OK)
#define FAILS(call, status, words) CHECK((call) == (status) && strstr(ilucg_last_error(), words))

static const double ENTRY[7] = {6.2, -1.2, -0.8, -1.1, -0.9, -1.0, -1.0};

typedef struct {
    int extent[3], n;
    double *c[7], *b, *x;
    ilucg_matrix *a;
} box;

/* The arrays alone. */
static inline box box_of_arrays(int n1, int n2, int n3) {
    box g = {{n1, n2, n3}, n1 * n2 * n3, {0}, 0, 0, 0};
    g.b = calloc(9 * (size_t)g.n, sizeof *g.b);
    g.x = g.b + g.n;
    for (int d = 0; d < 7; d++) g.c[d] = g.b + (d + 2) * g.n;
    for (int i = 0; i < g.n; i++) {
        g.b[i] = 1 + i % 3;
        for (int d = 0; d < 7; d++) g.c[d][i] = ENTRY[d];
    }
    return g;
}

static inline int box_create_matrix(box *g) {
    const int *n = g->extent;
    return ilucg_matrix_create_stencil(&g->a, n[0], n[1], n[2], g->c[0], g->c[1], g->c[2], g->c[3], g->c[4],
                                       n[2] > 1 ? g->c[5] : NULL, n[2] > 1 ? g->c[6] : NULL, NULL);
}

static inline box box_new(int n1, int n2, int n3) {
    box g = box_of_arrays(n1, n2, n3);
    OK(box_create_matrix(&g));
    return g;
}

static inline int box_is_solved(const box *g) {
    double rr = 0, bb = 0;
    for (int i = 0; i < g->n; i++) {
        double r = g->b[i] - ENTRY[0] * g->x[i];
        for (int axis = 0, stride = 1; axis < 3; stride *= g->extent[axis++]) {
            int place = i / stride % g->extent[axis];
            if (place > 0) r -= ENTRY[2 * axis + 1] * g->x[i - stride];
            if (place < g->extent[axis] - 1) r -= ENTRY[2 * axis + 2] * g->x[i + stride];
        }
        rr += r * r, bb += g->b[i] * g->b[i];
    }
    return sqrt(rr / bb) <= 1.01e-8;
}

static inline int box_solve(box *g, ilucg_solver *s) {
    memset(g->x, 0, sizeof *g->x * (size_t)g->n);
    return ilucg_solve(s, g->a, NULL, g->n, g->b, g->x);
}

static inline void box_free(box *g) {
    ilucg_matrix_destroy(g->a);
    free(g->b);
}

#endif
