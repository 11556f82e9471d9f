/* The last rank's address space is limited, less and less. All ranks must get the same status, and none be left waiting. */
#define _GNU_SOURCE
#include "../c/check.h"
#include <ilucg_mpi.h>
#include <malloc.h>
#include <sys/resource.h>
#include <unistd.h>

enum { SIDE = 30, PLANES = 20 };

static void limit_room(rlim_t room) {
    unsigned long pages = 0;
    struct rlimit limit;
    FILE *sizes = fopen("/proc/self/statm", "r");
    CHECK(sizes && fscanf(sizes, "%lu", &pages) == 1 && fclose(sizes) == 0 && getrlimit(RLIMIT_AS, &limit) == 0);
    limit.rlim_cur = room ? pages * (rlim_t)sysconf(_SC_PAGESIZE) + room : limit.rlim_max;
    CHECK(setrlimit(RLIMIT_AS, &limit) == 0);
}

int main(int argc, char **argv) {
    int rank, ranks, status = ILUCG_ERROR_MEMORY, failures = -1;
    /* What is freed then goes back to the system, and every round starts alike. */
    mallopt(M_MMAP_THRESHOLD, 1 << 16);
    MPI_Init(&argc, &argv);
    MPI_Comm_rank(MPI_COMM_WORLD, &rank);
    MPI_Comm_size(MPI_COMM_WORLD, &ranks);
    const int64_t whole[] = {SIDE, SIDE, PLANES * ranks}, first[] = {0, 0, PLANES * rank}, cells[] = {SIDE, SIDE, PLANES};
    box g = box_new(SIDE, SIDE, PLANES);
    /* The first round has no limit, so that MPI has all that it needs itself. */
    for (rlim_t room = 0; status != ILUCG_OK || failures == 0; room = room ? room + room / 24 : 400000, failures++) {
        ilucg_mpi_matrix *a = NULL;
        ilucg_solver *s = NULL;
        OK(ilucg_solver_create(&s, "guess=zero"));
        if (rank == ranks - 1) limit_room(room);
        status = ilucg_mpi_matrix_create_stencil(&a, MPI_COMM_WORLD, whole, first, cells, g.c[0], g.c[1], g.c[2], g.c[3], g.c[4],
                                                 g.c[5], g.c[6], NULL);
        if (status == ILUCG_OK) status = ilucg_mpi_solve(s, a, g.n, g.b, g.x);
        limit_room(0);
        int extremes[] = {status, -status};
        MPI_Allreduce(MPI_IN_PLACE, extremes, 2, MPI_INT, MPI_MAX, MPI_COMM_WORLD);
        CHECK(extremes[0] == -extremes[1] && (status == ILUCG_OK || (room > 0 && status == ILUCG_ERROR_MEMORY)));
        ilucg_solver_destroy(s), ilucg_mpi_matrix_destroy(a);
    }
    CHECK(failures > 20);
    box_free(&g);
    MPI_Finalize();
    return 0;
}
