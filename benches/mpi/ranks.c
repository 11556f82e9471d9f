/* One row of the benchmark's tables for MPI, on the first system of a file as benches/race/files.rs describes it.
 * Usage: ranks cycles|cubes|race LABEL FILE [BLOCK | N1 N2 N3]
 *   cycles   the cycles on 1, 2, 4, ... ranks, with the rows shared out evenly
 *   cubes    the same through the stencil entry, with the grid halved along each axis in turn
 *   race     the time on one rank and on all, that of a bare loop, and that of hypre's best setting on all */
#include "../peers/peer.h"
#include <ilucg_mpi.h>
#include <math.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>

static int world_rank, world_ranks, n, block = 1, *starts, *columns;
static int64_t whole[3];
static double *values, *b, *solution;

/* A rank's rows, and its box if they fill one. */
typedef struct {
    int n, *rows, *starts;
    int64_t first[3], cells[3], *columns;
    double *arrays[7], *b, *x;
} share;

typedef struct {
    double seconds;
    int cycles;
} timing;

static void check(int is_good, const char *what) {
    if (is_good) return;
    fprintf(stderr, "%s: %s\n", what, ilucg_last_error());
    MPI_Abort(MPI_COMM_WORLD, 1);
}

static void *read_array(FILE *file, size_t count, size_t size) {
    void *array = malloc(count * size);
    check(file && fread(array, size, count, file) == count, "the file cannot be read");
    return array;
}

static void read_system(const char *path) {
    FILE *file = fopen(path, "rb");
    int64_t *sizes = read_array(file, 3, sizeof *sizes);
    n = (int)sizes[0];
    starts = read_array(file, (size_t)n + 1, sizeof *starts), columns = read_array(file, (size_t)sizes[1], sizeof *columns);
    values = read_array(file, (size_t)sizes[1], sizeof *values), b = read_array(file, (size_t)n, sizeof *b);
    solution = malloc(sizeof *solution * (size_t)n);
    fclose(file), free(sizes);
}

/* With no `halvings` the rows are shared out evenly. Otherwise the grid is halved along so many of its last axes in turn. */
static share take_share(int rank, int ranks, int halvings) {
    share s = {.cells = {whole[0], whole[1], whole[2]}};
    for (int part = ranks / 2, turn = 0; halvings && part > 0; part /= 2, turn++) {
        int axis = 2 - turn % halvings;
        int64_t half = s.cells[axis] / 2;
        s.first[axis] += rank & part ? half : 0, s.cells[axis] = rank & part ? s.cells[axis] - half : half;
    }
    int first = (int)((int64_t)n / block * rank / ranks) * block, end = (int)((int64_t)n / block * (rank + 1) / ranks) * block;
    s.n = halvings ? (int)(s.cells[0] * s.cells[1] * s.cells[2]) : end - first;
    s.rows = malloc(sizeof(int) * (2 * (size_t)s.n + 1)), s.starts = s.rows + s.n;
    s.b = calloc(9 * (size_t)s.n, sizeof(double)), s.x = s.b + s.n;
    for (int k = 0; k < 7; k++) s.arrays[k] = s.x + (size_t)(k + 1) * (size_t)s.n;
    const int64_t line = whole[0], plane = whole[0] * whole[1], offsets[7] = {0, -1, 1, -line, line, -plane, plane};
    for (int i = 0; i < s.n; i++) {
        int row = !halvings ? first + i
                            : (int)(s.first[0] + i % s.cells[0] + line * (s.first[1] + i / s.cells[0] % s.cells[1]) +
                                    plane * (s.first[2] + i / s.cells[0] / s.cells[1]));
        s.rows[i] = row, s.b[i] = b[row];
        for (int e = starts[row]; e < starts[row + 1]; e++)
            for (int k = 0; k < 7; k++) s.arrays[k][i] += columns[e] - row == offsets[k] ? values[e] : 0;
    }
    for (int i = 0; i <= s.n; i++) s.starts[i] = starts[s.rows[0] + i] - starts[s.rows[0]];
    s.columns = malloc(sizeof *s.columns * (size_t)s.starts[s.n]);
    for (int e = 0; e < s.starts[s.n]; e++) s.columns[e] = columns[starts[s.rows[0]] + e];
    return s;
}

static void drop_share(share *s) { free(s->rows), free(s->b), free(s->columns); }

static double relative_residual(const share *s, MPI_Comm comm) {
    double sums[2] = {0, 0};
    memset(solution, 0, sizeof *solution * (size_t)n);
    for (int i = 0; i < s->n; i++) solution[s->rows[i]] = s->x[i];
    MPI_Allreduce(MPI_IN_PLACE, solution, n, MPI_DOUBLE, MPI_SUM, comm);
    for (int i = 0; i < s->n; i++) {
        double r = s->b[i];
        for (int e = starts[s->rows[i]]; e < starts[s->rows[i] + 1]; e++) r -= values[e] * solution[columns[e]];
        sums[0] += r * r, sums[1] += s->b[i] * s->b[i];
    }
    MPI_Allreduce(MPI_IN_PLACE, sums, 2, MPI_DOUBLE, MPI_SUM, comm);
    return sqrt(sums[0] / sums[1]);
}

/* From the host's arrays to the solution. `traffic` gets the most sums, messages and bytes of any rank. */
static timing run_ours(share *s, MPI_Comm comm, int as_stencil, const char *options, int64_t traffic[3]) {
    ilucg_mpi_matrix *a = NULL;
    ilucg_solver *solver = NULL;
    double *const *c = s->arrays;
    int64_t cycles;
    memset(s->x, 0, sizeof(double) * (size_t)s->n);
    MPI_Barrier(comm);
    double start = MPI_Wtime();
    check(!(as_stencil ? ilucg_mpi_matrix_create_stencil(&a, comm, whole, s->first, s->cells, c[0], c[1], c[2], c[3], c[4], c[5], c[6], "")
                       : ilucg_mpi_matrix_create_csr(&a, comm, s->n, s->starts, s->columns, values + starts[s->rows[0]], 0, "")),
          "create");
    char all_options[64];
    snprintf(all_options, sizeof all_options, "block=%d %s", block, options);
    check(!ilucg_solver_create(&solver, all_options), "options");
    int status = ilucg_mpi_solve(solver, a, s->n, s->b, s->x);
    MPI_Barrier(comm);
    double seconds = MPI_Wtime() - start;
    check(*options ? status == ILUCG_ITERATION_LIMIT : !status && relative_residual(s, comm) <= 1.001e-8, "solve");
    check(!(ilucg_solver_get_int(solver, "precond_solves", &cycles) || ilucg_solver_get_int(solver, "sums", traffic) ||
            ilucg_solver_get_int(solver, "messages", traffic + 1) || ilucg_solver_get_int(solver, "bytes_sent", traffic + 2)),
          "statistics");
    MPI_Allreduce(MPI_IN_PLACE, traffic, 3, MPI_INT64_T, MPI_MAX, comm);
    ilucg_solver_destroy(solver), ilucg_mpi_matrix_destroy(a);
    return (timing){seconds, (int)cycles};
}

/* Ranks that have nothing to do sleep, and leave the cores to the others. */
static void rest(void) {
    MPI_Request request;
    int is_over = 0;
    MPI_Ibarrier(MPI_COMM_WORLD, &request);
    while (MPI_Test(&request, &is_over, MPI_STATUS_IGNORE) == MPI_SUCCESS && !is_over) nanosleep(&(struct timespec){0, 2000000}, NULL);
}

static void count_cycles(int halvings) {
    int64_t before[3], after[3];
    for (int ranks = 1; ranks <= world_ranks; ranks *= 2) {
        MPI_Comm comm;
        MPI_Comm_split(MPI_COMM_WORLD, world_rank < ranks, 0, &comm);
        if (world_rank < ranks) {
            share s = take_share(world_rank, ranks, halvings);
            int cycles = run_ours(&s, comm, halvings, "", after).cycles;
            if (world_rank == 0) printf(" %d |", cycles);
            if (ranks == world_ranks) {
                /* The difference between two solves that are cut short is what the cycles between them cost. */
                cycles = -run_ours(&s, comm, halvings, "maxiter=1", before).cycles + run_ours(&s, comm, halvings, "maxiter=2", after).cycles;
                for (int k = 0; k < 3 && world_rank == 0; k++) printf(" %.0f |", (double)(after[k] - before[k]) / cycles / (k == 2 ? 1e3 : 1));
            }
            drop_share(&s);
        }
        rest();
        MPI_Comm_free(&comm);
    }
}

/* Infinity unless it reaches the tolerance, which it may miss by rounding. */
static double run_peer(const char *setting, share *s) {
    int is_struct = setting[0] == 'P';
    peer_system system = {.n = s->n, .first = s->rows[0], .row_start = s->starts, .columns = columns + starts[s->rows[0]],
                          .values = values + starts[s->rows[0]], .b = s->b, .rtol = 1e-8};
    for (int k = 0; k < 7; k++) system.coefficients[k] = s->arrays[k], system.extents[k % 3] = (int)s->cells[k % 3];
    memset(s->x, 0, sizeof(double) * (size_t)s->n);
    void *state = (is_struct ? hypre_open : boomeramg_open)(strchr(setting, ' ') + 1);
    peer_result result = (is_struct ? hypre_step : boomeramg_step)(state, &system, s->x);
    (is_struct ? hypre_close : boomeramg_close)(state);
    double seconds = result.setup_seconds + result.solve_seconds;
    MPI_Allreduce(MPI_IN_PLACE, &seconds, 1, MPI_DOUBLE, MPI_MAX, MPI_COMM_WORLD);
    return relative_residual(s, MPI_COMM_WORLD) <= 2e-8 ? seconds : INFINITY;
}

static int ascending(const void *left, const void *right) {
    return (*(const double *)left > *(const double *)right) - (*(const double *)left < *(const double *)right);
}

/* A grid goes through the stencil entry and meets PFMG, and any other matrix BoomerAMG. All take turns. */
/* The seconds of twenty passes that, like a product, read eight of a share's arrays and write one. */
static double run_bare_loop(share *s, MPI_Comm comm) {
    double *const *c = s->arrays;
    MPI_Barrier(comm);
    double start = MPI_Wtime();
    for (int pass = 0; pass < 20; pass++) {
        for (int i = 0; i < s->n; i++) s->x[i] = s->b[i] + c[0][i] + c[1][i] + c[2][i] + c[3][i] + c[4][i] + c[5][i] + c[6][i];
        MPI_Barrier(comm);
    }
    return MPI_Wtime() - start;
}

static void race(void) {
    enum { ROUNDS = 11 };
    const char *const boomeramg[] = {"BoomerAMG cg 1 0.25 1", "BoomerAMG cg 2 0.25 1", "BoomerAMG cg 0 0.5 1", NULL};
    const char *const pfmg[] = {"PFMG bicgstab 1 0 1 1", "PFMG bicgstab 2 1 0 1", "PFMG bicgstab 2 1 1 1", "PFMG gmres 2 1 1 1", NULL};
    const int is_grid = whole[0] > 0;
    share all = take_share(0, 1, is_grid), own = take_share(world_rank, world_ranks, is_grid);
    const char *best = NULL;
    double least = INFINITY, times[5][ROUNDS];
    int64_t traffic[3];
    for (const char *const *setting = is_grid ? pfmg : boomeramg; *setting; setting++) {
        double seconds = run_peer(*setting, &own);
        if (seconds < least) least = seconds, best = *setting;
    }
    check(best != NULL, "no peer solved it");
    for (int round = 0; round < ROUNDS; round++) {
        times[0][round] = world_rank == 0 ? run_ours(&all, MPI_COMM_SELF, is_grid, "", traffic).seconds : 0;
        times[3][round] = world_rank == 0 ? run_bare_loop(&all, MPI_COMM_SELF) : 0;
        rest();
        times[4][round] = run_bare_loop(&own, MPI_COMM_WORLD);
        times[1][round] = run_ours(&own, MPI_COMM_WORLD, is_grid, "", traffic).seconds;
        times[2][round] = run_peer(best, &own);
    }
    for (int k = 0; k < 5; k++) qsort(times[k], ROUNDS, sizeof(double), ascending);
    double one = 1e3 * times[0][ROUNDS / 2], several = 1e3 * times[1][ROUNDS / 2], peer = 1e3 * times[2][ROUNDS / 2];
    double bare = times[3][ROUNDS / 2] / times[4][ROUNDS / 2];
    if (world_rank == 0)
        printf(" %.0f | %.0f | **%.2f** | %.2f | %s | %.0f | **%.1f** |", one, several, one / several, bare, best, peer, peer / several);
    drop_share(&all), drop_share(&own);
}

int main(int argc, char **argv) {
    peers_start();
    MPI_Comm_rank(MPI_COMM_WORLD, &world_rank);
    MPI_Comm_size(MPI_COMM_WORLD, &world_ranks);
    check(argc == 4 || argc == 5 || argc == 7, "usage: ranks cycles|cubes|race LABEL FILE [BLOCK | N1 N2 N3]");
    if (argc == 5) block = atoi(argv[4]);
    for (int axis = 0; argc == 7 && axis < 3; axis++) whole[axis] = atoi(argv[4 + axis]);
    read_system(argv[3]);
    if (world_rank == 0) printf("| %s |", argv[2]);
    if (strcmp(argv[1], "race") == 0) race();
    else count_cycles(strcmp(argv[1], "cubes") == 0 ? 3 : 0);
    if (world_rank == 0) printf("\n");
    return 0;
}
