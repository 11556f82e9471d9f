/* A transient that keeps its solver, and halfway through resumes from saved state as after a restart. */
#include <ilucg.h>
#include <math.h>
#include <stdio.h>
#include <stdlib.h>

enum { NX = 12, NY = 12, NZ = 20, CELLS = NX * NY * NZ, STEPS = 20 };
static const int EXTENT[3] = {NX, NY, NZ}, STRIDE[3] = {1, NX, NX * NY};

/* The centre, then west, east, south, north, bottom and top. */
static double c[7][CELLS], b[CELLS], p[CELLS];

static void check(int status) {
    if (status == ILUCG_OK) return;
    fprintf(stderr, "status %d: %s\n", status, ilucg_last_error());
    exit(1);
}

/* A light layer rises through a heavy fluid. */
static double density(int cell, double t) { return 500 + 499 * tanh(fabs(cell / STRIDE[2] - 5 - 20 * t) - 3); }

static int neighbor(int cell, int face) {
    int axis = face / 2, way = face % 2 ? 1 : -1, place = cell / STRIDE[axis] % EXTENT[axis] + way;
    return place >= 0 && place < EXTENT[axis] ? cell + way * STRIDE[axis] : -1;
}

static void assemble(double t) {
    for (int i = 0; i < CELLS; i++) {
        c[0][i] = neighbor(i, 5) < 0 ? 2 / density(i, t) : 0; /* the top is open */
        for (int face = 0; face < 6; face++) {
            int j = neighbor(i, face);
            c[face + 1][i] = j < 0 ? 0 : -2 / (density(i, t) + density(j, t));
            c[0][i] -= c[face + 1][i];
        }
        b[i] = sin(i % NX + t) / density(i, t);
    }
}

static double residual(void) {
    double rr = 0, bb = 0;
    for (int i = 0; i < CELLS; i++) {
        double r = b[i] - c[0][i] * p[i];
        for (int face = 0; face < 6; face++) r -= neighbor(i, face) < 0 ? 0 : c[face + 1][i] * p[neighbor(i, face)];
        rr += r * r, bb += b[i] * b[i];
    }
    return sqrt(rr / bb);
}

static void restart(ilucg_solver **s) {
    int64_t size;
    check(ilucg_solver_save_state(*s, 0, NULL, &size));
    void *bytes = malloc((size_t)size);
    check(ilucg_solver_save_state(*s, size, bytes, &size));
    ilucg_solver_destroy(*s);

    check(ilucg_solver_create(s, ""));
    check(ilucg_solver_load_state(*s, size, bytes));
    free(bytes);
}

int main(void) {
    ilucg_matrix *a = NULL;
    ilucg_solver *s = NULL;
    int failures = 0;
    assemble(0);
    check(ilucg_matrix_create_stencil(&a, NX, NY, NZ, c[0], c[1], c[2], c[3], c[4], c[5], c[6], NULL));
    check(ilucg_solver_create(&s, ""));
    for (int step = 0; step < STEPS; step++) {
        int64_t iterations;
        assemble(0.001 * step);
        check(ilucg_matrix_update_stencil(a, c[0], c[1], c[2], c[3], c[4], c[5], c[6]));
        check(ilucg_solve(s, a, NULL, CELLS, b, p));
        check(ilucg_solver_get_int(s, "iterations", &iterations));
        printf("step %2d: %d iterations, relative residual %.1e\n", step, (int)iterations, residual());
        failures += !(residual() <= 1.01e-8);
        if (step == STEPS / 2) restart(&s);
    }
    ilucg_solver_destroy(s);
    ilucg_matrix_destroy(a);
    return failures;
}
