/* Right answers across ranks: boundary values by a large diagonal, a huge cell that is cut off, and a closed domain. */
#include "../c/check.h"
#include <ilucg_mpi.h>

enum { SIDE = 8, N = SIDE * SIDE, CUT = 27 };
static int first, n;
static double b[N], x[N];

/* Diffusion with closed walls. `penalty` ties the first and last column of cells to 300 and 370. */
static int solve(double penalty, int cut, double source, const char *options) {
    int32_t row_start[N + 1] = {0};
    int64_t columns[5 * N];
    double values[5 * N];
    for (int row = 0, nnz = 0; row < n; row_start[++row] = nnz) {
        int cell = first + row, i = cell % SIDE, own = nnz++;
        int others[] = {i > 0 ? cell - 1 : -1, i < SIDE - 1 ? cell + 1 : -1, cell - SIDE, cell + SIDE};
        columns[own] = cell, values[own] = i == 0 || i == SIDE - 1 ? penalty : cell == cut;
        x[row] = cell == cut ? 1e30 : 0;
        b[row] = cell == cut ? 1e30 : penalty > 0 ? values[own] * (300 + 10 * i) : source + (i == 0) - (i == SIDE - 1);
        for (int k = 0; k < 4 && cell != cut; k++)
            if (others[k] >= 0 && others[k] < N && others[k] != cut) columns[nnz] = others[k], values[nnz++] = -1, values[own]++;
    }
    ilucg_mpi_matrix *a = NULL;
    ilucg_solver *s = NULL;
    OK(ilucg_mpi_matrix_create_csr(&a, MPI_COMM_WORLD, n, row_start, columns, values, 0, ""));
    OK(ilucg_solver_create(&s, options));
    int status = ilucg_mpi_solve(s, a, n, b, x);
    int64_t iterations;
    CHECK(ilucg_solver_get_int(s, "iterations", &iterations) == ILUCG_OK && iterations < 100);
    ilucg_solver_destroy(s), ilucg_mpi_matrix_destroy(a);
    return status;
}

int main(int argc, char **argv) {
    int ranks, rank;
    MPI_Init(&argc, &argv);
    MPI_Comm_size(MPI_COMM_WORLD, &ranks);
    MPI_Comm_rank(MPI_COMM_WORLD, &rank);
    first = N * rank / ranks, n = N * (rank + 1) / ranks - first;

    OK(solve(1e30, -1, 0, ""));
    for (int row = 0; row < n; row++) CHECK(fabs(x[row] - 300 - 10 * ((first + row) % SIDE)) < 0.01);
    OK(solve(1e6, CUT, 0, ""));
    for (int row = 0; row < n; row++) CHECK(first + row == CUT ? x[row] == 1e30 : x[row] > 299.99 && x[row] < 370.01);
    FAILS(solve(0, -1, 1e-6, ""), ILUCG_STAGNATION, "nullspace=project");
    OK(solve(0, -1, 1e-6, "nullspace=project"));
    for (int row = 0; row < n; row++) CHECK(fabs(x[row] - 3.5 + (first + row) % SIDE) < 1e-5);
    MPI_Finalize();
    return 0;
}
