/* A host's seven-point product, and the peers that know the matrix only by that and by its diagonal. */
#include "peer.h"
#include <math.h>
#include <petscksp.h>

#define CHECK(call) PetscCallAbort(PETSC_COMM_SELF, call)

int seven_points(void *context, int64_t n, const double *x, double *y) {
    const peer_system *system = context;
    const double *const *a = system->coefficients;
    const int64_t line = system->extents[0], plane = line * system->extents[1];
    const int64_t offsets[7] = {0, -1, 1, -line, line, -plane, plane};
    for (int64_t i = plane; i < n - plane; i++)
        y[i] = a[0][i] * x[i] + a[1][i] * x[i - 1] + a[2][i] * x[i + 1] + a[3][i] * x[i - line] + a[4][i] * x[i + line] +
               a[5][i] * x[i - plane] + a[6][i] * x[i + plane];
    for (int64_t i = 0; i < n; i = i + 1 == plane && n > 2 * plane ? n - plane : i + 1) {
        y[i] = 0.0;
        for (int side = 0; side < 7; side++)
            if (i + offsets[side] >= 0 && i + offsets[side] < n) y[i] += a[side][i] * x[i + offsets[side]];
    }
    return 0;
}

/* PETSc's KSP on a shell matrix. A setting is a string of PETSc's own options. */

static PetscErrorCode multiply(Mat shell, Vec x, Vec y) {
    peer_system *system;
    const double *in;
    double *out;
    CHECK(MatShellGetContext(shell, &system));
    CHECK(VecGetArrayRead(x, &in));
    CHECK(VecGetArrayWrite(y, &out));
    seven_points(system, system->n, in, out);
    CHECK(VecRestoreArrayRead(x, &in));
    return VecRestoreArrayWrite(y, &out);
}

static PetscErrorCode get_diagonal(Mat shell, Vec diagonal) {
    peer_system *system;
    double *out;
    CHECK(MatShellGetContext(shell, &system));
    CHECK(VecGetArrayWrite(diagonal, &out));
    memcpy(out, system->coefficients[0], sizeof *out * (size_t)system->n);
    return VecRestoreArrayWrite(diagonal, &out);
}

void *shell_open(const char *setting) { return petsc_open(setting); }

peer_result shell_step(void *state, const peer_system *system, double *x) {
    Mat shell;
    CHECK(MatCreateShell(PETSC_COMM_SELF, system->n, system->n, system->n, system->n, (void *)system, &shell));
    CHECK(MatShellSetOperation(shell, MATOP_MULT, (void (*)(void))multiply));
    CHECK(MatShellSetOperation(shell, MATOP_GET_DIAGONAL, (void (*)(void))get_diagonal));
    peer_result result = petsc_solve(state, shell, system, x);
    CHECK(MatDestroy(&shell));
    return result;
}

void shell_close(void *state) { petsc_close(state); }

/* The algorithms of SLAP's DCG and DCGS as plain loops, with the diagonal as MSOLVE. A setting is "cg" or "cgs". */

static double dot(int n, const double *u, const double *v) {
    double sum = 0.0;
    for (int i = 0; i < n; i++) sum += u[i] * v[i];
    return sum;
}

void *slap_open(const char *setting) { return strdup(setting); }

static peer_result call_once(const char *setting, const peer_system *system, double *x) {
    const int n = system->n, is_cg = strcmp(setting, "cg") == 0;
    double *r = calloc(8 * (size_t)n, sizeof *r), *p = r + n, *q = p + n, *u = q + n, *v = u + n, *z = v + n;
    double *shadow = z + n, *inverse = shadow + n, rho = 1.0, start = peer_clock();
    const double target = system->rtol * sqrt(dot(n, system->b, system->b));
    peer_result result = {0.0, 0.0, 0};

    seven_points((void *)system, n, x, r);
    for (int i = 0; i < n; i++) inverse[i] = 1.0 / system->coefficients[0][i], shadow[i] = r[i] = system->b[i] - r[i];
    for (; result.iterations < 5000 && sqrt(dot(n, r, r)) > target; result.iterations++) {
        const double before = rho;
        if (is_cg) {
            for (int i = 0; i < n; i++) z[i] = inverse[i] * r[i];
            rho = dot(n, r, z);
            for (int i = 0; i < n; i++) p[i] = z[i] + rho / before * p[i];
            seven_points((void *)system, n, p, v);
            const double alpha = rho / dot(n, p, v);
            for (int i = 0; i < n; i++) x[i] += alpha * p[i], r[i] -= alpha * v[i];
        } else {
            rho = dot(n, shadow, r);
            const double beta = rho / before;
            for (int i = 0; i < n; i++) {
                u[i] = r[i] + beta * q[i];
                p[i] = u[i] + beta * (q[i] + beta * p[i]);
                z[i] = inverse[i] * p[i];
            }
            seven_points((void *)system, n, z, v);
            const double alpha = rho / dot(n, shadow, v);
            for (int i = 0; i < n; i++) q[i] = u[i] - alpha * v[i], z[i] = inverse[i] * (u[i] + q[i]);
            seven_points((void *)system, n, z, v);
            for (int i = 0; i < n; i++) x[i] += alpha * z[i], r[i] -= alpha * v[i];
        }
    }
    result.solve_seconds = peer_clock() - start;
    free(r);
    return result;
}

/* The recurred residual of CGS drifts from the true one, so the routine is called until it has nothing left to do. */
peer_result slap_step(void *setting, const peer_system *system, double *x) {
    peer_result total = {0.0, 0.0, 0}, call = {0.0, 0.0, 1};
    for (int calls = 0; calls < 5 && call.iterations > 0; calls++) {
        call = call_once(setting, system, x);
        if (call.iterations > 0) total.solve_seconds += call.solve_seconds, total.iterations += call.iterations;
    }
    return total;
}

void slap_close(void *setting) { free(setting); }
