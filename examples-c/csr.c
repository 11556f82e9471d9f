/* A matrix in compressed rows, with default options. */
#include "model.h"

int main(void) {
    int32_t row_start[N + 1] = {0}, columns[3 * N];
    double values[3 * N], b[N], x[N] = {0};
    int nnz = 0;
    for (int i = 0; i < N; i++) {
        if (i > 0) columns[nnz] = i - 1, values[nnz++] = WEST;
        columns[nnz] = i, values[nnz++] = CENTER;
        if (i < N - 1) columns[nnz] = i + 1, values[nnz++] = EAST;
        row_start[i + 1] = nnz;
        b[i] = sin(i);
    }

    ilucg_matrix *a = NULL;
    ilucg_solver *s = NULL;
    check(ilucg_matrix_create_csr(&a, N, row_start, columns, values, 0));
    check(ilucg_solver_create(&s, "rtol=1e-8"));
    check(ilucg_solve(s, a, NULL, N, b, x));

    int code = report(s, b, x);
    ilucg_solver_destroy(s);
    ilucg_matrix_destroy(a);
    return code;
}
