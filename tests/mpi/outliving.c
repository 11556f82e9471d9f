/* One solver for the whole run, and a new matrix at each step: its set-up must not call on a network that is gone. */
#include "../c/check.h"
#include <ilucg_mpi.h>

int main(int argc, char **argv) {
    int rank, ranks;
    MPI_Init(&argc, &argv);
    MPI_Comm_rank(MPI_COMM_WORLD, &rank);
    MPI_Comm_size(MPI_COMM_WORLD, &ranks);
    const int64_t whole[] = {12, 12, 12 * ranks}, first[] = {0, 0, 12 * rank}, cells[] = {12, 12, 12};
    box g = box_new(12, 12, 12);
    ilucg_solver *s = NULL;
    OK(ilucg_solver_create(&s, "guess=zero"));
    for (int step = 1; step <= 3; step++) {
        ilucg_mpi_matrix *a = NULL;
        int64_t setups;
        /* Each row sums to 0.2. */
        for (int i = 0; i < g.n; i++) g.b[i] = 0.2 * step;
        OK(ilucg_mpi_matrix_create_stencil(&a, MPI_COMM_WORLD, whole, first, cells, g.c[0], g.c[1], g.c[2], g.c[3], g.c[4], g.c[5],
                                           g.c[6], "periodic=1+2+3"));
        OK(ilucg_mpi_solve(s, a, g.n, g.b, g.x));
        ilucg_mpi_matrix_destroy(a);
        /* One rank's set-up holds no network, and is kept. */
        CHECK(ilucg_solver_get_int(s, "setups", &setups) == ILUCG_OK && setups == (step == 1 || ranks > 1));
        for (int i = 0; i < g.n; i++) CHECK(fabs(g.x[i] - step) < 1e-6);
    }
    ilucg_solver_destroy(s), box_free(&g);
    MPI_Finalize();
    return 0;
}
