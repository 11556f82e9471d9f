/* The model problem of Dongarra, Leaf & Minkoff, cut into slabs; then a transient in which its flow speeds up.
 * Usage: mpirun -np RANKS cube [SIDE [STEPS]] */
#include <ilucg_mpi.h>
#include <math.h>
#include <stdio.h>
#include <stdlib.h>

static int side, ranks, rank;
/* This rank's rows. z runs fastest, then x, then y. */
static int64_t first, n, *columns;
static int32_t *row_start;
static double *values, *b, *x;

static void check(int status) {
    if (status == ILUCG_OK) return;
    fprintf(stderr, "rank %d: status %d: %s\n", rank, status, ilucg_last_error());
    MPI_Abort(MPI_COMM_WORLD, 1);
}

static int64_t first_row(int of_rank) { return (int64_t)side * side * (side * of_rank / ranks); }

/* p is (z, x, y). */
static double velocity(int axis, const double p[3]) {
    return axis == 0 ? 4 * p[1] * p[2] * p[0] * p[0] : 800 * p[1] * (1 - p[1]) * p[2] * (1 - p[2]) * p[0];
}

static void assemble(double speed) {
    const int64_t stride[3] = {1, side, (int64_t)side * side};
    const double h = 1.0 / side;
    int32_t next = 0;
    for (int64_t i = 0; i < n; i++) {
        double p[3];
        for (int axis = 0; axis < 3; axis++) p[axis] = ((double)((first + i) / stride[axis] % side) + 0.5) * h;
        int32_t center = next++;
        columns[center] = first + i, values[center] = 6 / (h * h), b[i] = p[1] * p[1] * p[2] * p[0];
        for (int face = 0; face < 6; face++) {
            int axis = face / 2, way = face % 2 ? 1 : -1;
            double q[3] = {p[0], p[1], p[2]};
            q[axis] += way * h / 2;
            double w = -1 / (h * h) + way * speed * velocity(axis, q) / (2 * h);
            if (q[axis] > h / 2 && q[axis] < 1 - h / 2) columns[next] = first + i + way * stride[axis], values[next++] = w;
            else if (axis == 0) values[center] -= w, b[i] -= 2 * (1 + face) * w; /* 1 on the bottom, 2 on the top */
            else values[center] += w;
        }
        row_start[i + 1] = next;
    }
}

/* The true global residual, computed without the library. */
static double residual(void) {
    double *all = malloc(sizeof *all * (size_t)first_row(ranks)), sums[2] = {0, 0};
    for (int64_t i = 0; i < first_row(ranks); i++) all[i] = i >= first && i < first + n ? x[i - first] : 0;
    MPI_Allreduce(MPI_IN_PLACE, all, (int)first_row(ranks), MPI_DOUBLE, MPI_SUM, MPI_COMM_WORLD);
    for (int64_t i = 0; i < n; i++) {
        double r = b[i];
        for (int32_t e = row_start[i]; e < row_start[i + 1]; e++) r -= values[e] * all[columns[e]];
        sums[0] += r * r, sums[1] += b[i] * b[i];
    }
    MPI_Allreduce(MPI_IN_PLACE, sums, 2, MPI_DOUBLE, MPI_SUM, MPI_COMM_WORLD);
    free(all);
    return sqrt(sums[0] / sums[1]);
}

/* Returns the iterations of all steps but the first. */
static int64_t run(const char *options, int steps) {
    ilucg_mpi_matrix *a = NULL;
    ilucg_solver *s = NULL;
    int64_t later = 0;
    for (int64_t i = 0; i < n; i++) x[i] = 0;
    check(ilucg_solver_create(&s, options));
    for (int step = 0; step < steps; step++) {
        int64_t iterations;
        assemble(1 + 0.001 * step);
        MPI_Barrier(MPI_COMM_WORLD);
        double start = MPI_Wtime();
        check(a ? ilucg_mpi_matrix_update_values(a, row_start[n], values)
                : ilucg_mpi_matrix_create_csr(&a, MPI_COMM_WORLD, n, row_start, columns, values, 0, ""));
        check(ilucg_mpi_solve(s, a, n, b, x));
        double seconds = MPI_Wtime() - start, found = residual();
        check(ilucg_solver_get_int(s, "iterations", &iterations));
        if (rank == 0 && step == 0 && !*options)
            printf("%d ranks, %d^3 cells: %d iterations, %.3f s, residual %.1e\n", ranks, side, (int)iterations, seconds, found);
        if (!(found <= 1.01e-8)) MPI_Abort(MPI_COMM_WORLD, 2);
        later += step > 0 ? iterations : 0;
    }
    ilucg_solver_destroy(s);
    ilucg_mpi_matrix_destroy(a);
    return later;
}

int main(int argc, char **argv) {
    MPI_Init(&argc, &argv);
    MPI_Comm_size(MPI_COMM_WORLD, &ranks);
    MPI_Comm_rank(MPI_COMM_WORLD, &rank);
    int steps = argc > 2 ? atoi(argv[2]) : 12;
    side = argc > 1 ? atoi(argv[1]) : 32;
    first = first_row(rank), n = first_row(rank + 1) - first;
    row_start = calloc((size_t)n + 1, sizeof *row_start), columns = calloc(7 * (size_t)n + 1, sizeof *columns);
    values = calloc(9 * (size_t)n + 1, sizeof *values), b = values + 7 * n, x = b + n;

    int64_t with_history = run("", steps), without = steps > 1 ? run("guess=x", steps) : 0;
    if (rank == 0 && steps > 1)
        printf("%d more steps: %d iterations with the history, %d without\n", steps - 1, (int)with_history, (int)without);
    free(row_start), free(columns), free(values);
    MPI_Finalize();
    return steps >= 10 && 2 * with_history > without;
}
