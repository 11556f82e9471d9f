/* Uneven shares of a scattered matrix, a rank with no rows, transposed products, and bad input on one rank. */
#include "../c/check.h"
#include <ilucg_mpi.h>

enum { N = 90, PER_ROW = 4 };

static int64_t column(int row, int entry) { return entry == 0 ? row : (row * (3 + 4 * entry) + 11 * entry) % N; }
static double value(int row, int entry) { return entry == 0 ? 5 + row % 3 : entry - 2.4; }

int main(int argc, char **argv) {
    int ranks, rank;
    MPI_Init(&argc, &argv);
    MPI_Comm_size(MPI_COMM_WORLD, &ranks);
    MPI_Comm_rank(MPI_COMM_WORLD, &rank);
    /* Rank 0 has no rows, unless it is alone. */
    int first = ranks == 1 || rank == 0 ? 0 : N * (rank - 1) * (rank - 1) / ((ranks - 1) * (ranks - 1));
    int n = (ranks == 1 ? N : N * rank * rank / ((ranks - 1) * (ranks - 1))) - first, is_last = rank == ranks - 1;
    int32_t row_start[N + 1];
    int64_t columns[N * PER_ROW];
    double values[N * PER_ROW], b[N] = {0}, x[N];
    for (int i = 0; i <= n; i++) row_start[i] = PER_ROW * i;
    for (int e = 0; e < n * PER_ROW; e++) {
        columns[e] = column(first + e / PER_ROW, e % PER_ROW), values[e] = value(first + e / PER_ROW, e % PER_ROW);
        b[e / PER_ROW] += values[e] * sin((double)columns[e]);
    }

    ilucg_mpi_matrix *a = NULL;
    ilucg_solver *s = NULL;
    if (ranks > 1) {
        MPI_Comm half, inter;
        MPI_Comm_split(MPI_COMM_WORLD, rank % 2, rank, &half);
        MPI_Intercomm_create(half, 0, MPI_COMM_WORLD, 1 - rank % 2, 0, &inter);
        FAILS(ilucg_mpi_matrix_create_csr(&a, inter, n, row_start, columns, values, 0, ""), -1, "intercommunicator");
        MPI_Comm_free(&inter), MPI_Comm_free(&half);
    }
    if (is_last) columns[1] += N;
    FAILS(ilucg_mpi_matrix_create_csr(&a, MPI_COMM_WORLD, n, row_start, columns, values, 0, ""), -1, is_last ? "columns holds" : "on rank");
    if (is_last) columns[1] -= N;
    FAILS(ilucg_mpi_matrix_create_csr(&a, MPI_COMM_WORLD, n, row_start, columns, values, 0, "precond=lu"), -2, "");
    OK(ilucg_mpi_matrix_create_csr(&a, MPI_COMM_WORLD, n, n ? row_start : NULL, n ? columns : NULL, values, 0, "precond=ilu"));

    const char *options[] = {"precond=ilu", "method=dlm3", "method=dlm5", "method=gmres k=5 side=left", "method=hybrid"};
    for (int which = 0; which < 5; which++) {
        double kept = b[0];
        OK(ilucg_solver_create(&s, options[which]));
        memset(x, 0, sizeof x);
        if (is_last) b[0] = NAN;
        FAILS(ilucg_mpi_solve(s, a, n, b, x), -3, is_last ? "b holds NaN" : "another process");
        FAILS(ilucg_mpi_solve(s, a, n + is_last, x, x), -1, "");
        FAILS(ilucg_mpi_solve(is_last ? NULL : s, a, n, x, x), -1, "");
        FAILS(ilucg_mpi_matrix_update_values(a, n * PER_ROW - is_last, values), -1, "");
        b[0] = kept;
        OK(ilucg_mpi_matrix_update_values(a, n * PER_ROW, values));
        OK(ilucg_mpi_solve(s, a, n, b, x));
        for (int i = 0; i < n; i++) CHECK(fabs(x[i] - sin(first + i)) < 1e-6);
        ilucg_solver_destroy(s);
    }
    ilucg_mpi_matrix_destroy(a);
    MPI_Finalize();
    return 0;
}
