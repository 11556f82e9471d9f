/* A rank's rows are split in two. Its own block goes to the library, which multiplies by it and preconditions with
 * it. The few entries that reach other ranks' unknowns, the halo, are dealt with here. */
#include "ilucg_mpi.h"

#include <inttypes.h>
#include <math.h>
#include <stdarg.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>

/* Values that go to or come from each rank: how many, and where in `values` they start. */
typedef struct {
    int *count, *start, total;
    double *values;
} traffic;

struct ilucg_mpi_matrix {
    MPI_Comm comm;
    int ranks, rank;
    int32_t base, n, nnz, block_nnz, halo_nnz;
    /* Where each rank's rows start, and then their total. */
    int64_t *first_row;
    /* The entries, those of the block first: the caller's place for each, its row, its column and its value.
     * A halo entry's column is an index into `ghosts`. */
    int32_t *origin, *row, *column;
    double *value;
    traffic ghosts, lent;
    /* Which of our unknowns each lent value is. */
    int64_t *lent_unknown;
    MPI_Request *requests;
    ilucg_matrix *block, *whole;
    ilucg_precond *precond;
    int is_precond_stale, is_out_of_memory;
};

static int fail(int status, const char *format, ...) {
    char message[300] = "ilucg_mpi: ";
    size_t used = strlen(message);
    va_list arguments;
    va_start(arguments, format);
    vsnprintf(message + used, sizeof message - used, format, arguments);
    va_end(arguments);
    return ilucg_report_error(status, message);
}

/* Makes one rank's error every rank's. */
static int agree(MPI_Comm comm, int status) {
    int own[2] = {status, 0}, worst[2];
    MPI_Comm_rank(comm, &own[1]);
    MPI_Allreduce(own, worst, 1, MPI_2INT, MPI_MINLOC, comm);
    return worst[0] == status ? status : fail(worst[0], "the call failed on rank %d, which has the message", worst[1]);
}

static void *zeros(ilucg_mpi_matrix *a, int64_t count, size_t size) {
    void *memory = calloc((size_t)count + 1, size);
    a->is_out_of_memory |= memory == NULL;
    return memory;
}

static int agree_on_memory(ilucg_mpi_matrix *a) {
    return agree(a->comm, a->is_out_of_memory ? fail(ILUCG_ERROR_MEMORY, "out of memory") : ILUCG_OK);
}

/* Starts the messages, and returns how many there are to wait for. */
static int post(ilucg_mpi_matrix *a, const traffic *out, traffic *in) {
    int posted = 0;
    for (int other = 0; other < a->ranks; other++) {
        if (in->count[other] > 0)
            MPI_Irecv(in->values + in->start[other], in->count[other], MPI_DOUBLE, other, 0, a->comm, &a->requests[posted++]);
        if (out->count[other] > 0)
            MPI_Isend(out->values + out->start[other], out->count[other], MPI_DOUBLE, other, 0, a->comm, &a->requests[posted++]);
    }
    return posted;
}

/* The block's product runs while the messages travel. */
static int exchange_and_multiply(ilucg_mpi_matrix *a, int transpose, const double *in, double *out) {
    int posted = transpose ? post(a, &a->ghosts, &a->lent) : post(a, &a->lent, &a->ghosts);
    int status = a->n > 0 ? ilucg_matrix_apply(a->block, transpose, a->n, in, out) : ILUCG_OK;
    for (int i = 0; i < posted; i++) MPI_Wait(&a->requests[i], MPI_STATUS_IGNORE);
    return status;
}

static int multiply(void *context, int64_t n, const double *in, double *out) {
    ilucg_mpi_matrix *a = context;
    (void)n;
    for (int i = 0; i < a->lent.total; i++) a->lent.values[i] = in[a->lent_unknown[i]];
    int status = exchange_and_multiply(a, 0, in, out);
    for (int32_t e = a->block_nnz; e < a->nnz; e++) out[a->row[e]] += a->value[e] * a->ghosts.values[a->column[e]];
    return status;
}

static int multiply_transposed(void *context, int64_t n, const double *in, double *out) {
    ilucg_mpi_matrix *a = context;
    (void)n;
    memset(a->ghosts.values, 0, sizeof(double) * (size_t)a->ghosts.total);
    for (int32_t e = a->block_nnz; e < a->nnz; e++) a->ghosts.values[a->column[e]] += a->value[e] * in[a->row[e]];
    int status = exchange_and_multiply(a, 1, in, out);
    for (int i = 0; i < a->lent.total; i++) out[a->lent_unknown[i]] += a->lent.values[i];
    return status;
}

/* The standard only advises that MPI_Allreduce give every rank the same bits, and all decisions rest on that. */
static int sum(void *context, int64_t count, double *values) {
    const ilucg_mpi_matrix *a = context;
    int status = MPI_Reduce(a->rank == 0 ? MPI_IN_PLACE : values, a->rank == 0 ? values : NULL, (int)count, MPI_DOUBLE,
                            MPI_SUM, 0, a->comm);
    return status != MPI_SUCCESS || MPI_Bcast(values, (int)count, MPI_DOUBLE, 0, a->comm) != MPI_SUCCESS;
}

static int check_starts(int64_t n, const int32_t *row_start, const void *columns, int32_t base) {
    if (n < 0 || n >= INT32_MAX) return fail(ILUCG_ERROR_ARGUMENT, "n is %" PRId64 ", which is out of range", n);
    if (base != 0 && base != 1) return fail(ILUCG_ERROR_ARGUMENT, "base is %d; it must be 0 or 1", (int)base);
    if (n == 0) return ILUCG_OK;
    if (!row_start || !columns) return fail(ILUCG_ERROR_ARGUMENT, "row_start or columns is NULL");
    if (row_start[0] != base) return fail(ILUCG_ERROR_ARGUMENT, "row_start must begin with the base, on every rank");
    for (int64_t i = 1; i <= n; i++)
        if (row_start[i] < row_start[i - 1]) return fail(ILUCG_ERROR_ARGUMENT, "row_start decreases at element %" PRId64, i + base);
    return ILUCG_OK;
}

static int check_values(const ilucg_mpi_matrix *a, int64_t nnz, const double *values) {
    if (nnz != a->nnz) return fail(ILUCG_ERROR_ARGUMENT, "nnz is %" PRId64 ", but this rank has %d entries", nnz, (int)a->nnz);
    if (nnz > 0 && !values) return fail(ILUCG_ERROR_ARGUMENT, "values is NULL");
    for (int64_t e = 0; e < nnz; e++)
        if (!isfinite(values[e])) return fail(ILUCG_ERROR_NOT_FINITE, "values is not finite at element %" PRId64, e + a->base);
    return ILUCG_OK;
}

/* Finds where each rank's rows start, checks the columns against their total, and counts the halo. */
static int number_rows(ilucg_mpi_matrix *a, const int64_t *columns) {
    int64_t n = a->n, *first = a->first_row;
    MPI_Allgather(&n, 1, MPI_INT64_T, first + 1, 1, MPI_INT64_T, a->comm);
    for (int other = 0; other < a->ranks; other++) first[other + 1] += first[other];
    for (int32_t e = 0; e < a->nnz; e++) {
        if (columns[e] < a->base || columns[e] - a->base >= first[a->ranks])
            return fail(ILUCG_ERROR_ARGUMENT, "columns holds %" PRId64 " at element %d, but there are %" PRId64 " rows in all",
                        columns[e], (int)(e + a->base), first[a->ranks]);
        a->halo_nnz += columns[e] - a->base < first[a->rank] || columns[e] - a->base >= first[a->rank + 1];
    }
    a->block_nnz = a->nnz - a->halo_nnz;
    return ILUCG_OK;
}

static int ascending(const void *left, const void *right) {
    int64_t p = *(const int64_t *)left, q = *(const int64_t *)right;
    return (p > q) - (p < q);
}

/* Parts the entries into block and halo. `wanted` gets the global numbers of the ghosts, ascending. */
static void split_entries(ilucg_mpi_matrix *a, const int32_t *row_start, const int64_t *columns, int64_t *wanted) {
    int32_t next[2] = {0, a->block_nnz};
    for (int32_t i = 0; i < a->n; i++) {
        for (int32_t e = row_start[i] - a->base; e < row_start[i + 1] - a->base; e++) {
            int64_t local = columns[e] - a->base - a->first_row[a->rank];
            int is_halo = local < 0 || local >= a->n;
            int32_t place = next[is_halo]++;
            a->origin[place] = e, a->row[place] = i, a->column[place] = is_halo ? 0 : (int32_t)local;
            if (is_halo) wanted[place - a->block_nnz] = columns[e] - a->base;
        }
    }
    qsort(wanted, (size_t)a->halo_nnz, sizeof *wanted, ascending);
    for (int32_t e = 0; e < a->halo_nnz; e++)
        if (e == 0 || wanted[e] != wanted[a->ghosts.total - 1]) wanted[a->ghosts.total++] = wanted[e];
    for (int32_t e = a->block_nnz; e < a->nnz; e++) {
        int64_t global = columns[a->origin[e]] - a->base;
        a->column[e] = (int32_t)((int64_t *)bsearch(&global, wanted, (size_t)a->ghosts.total, sizeof global, ascending) - wanted);
    }
}

/* Tells each rank which of its unknowns we want, and learns which of ours are wanted. */
static int plan_exchange(ilucg_mpi_matrix *a, int64_t *wanted) {
    for (int i = 0, owner = 0; i < a->ghosts.total; i++) {
        while (wanted[i] >= a->first_row[owner + 1]) owner++;
        a->ghosts.count[owner]++;
        wanted[i] -= a->first_row[owner];
    }
    MPI_Alltoall(a->ghosts.count, 1, MPI_INT, a->lent.count, 1, MPI_INT, a->comm);
    for (int other = 0; other < a->ranks; other++) {
        a->ghosts.start[other + 1] = a->ghosts.start[other] + a->ghosts.count[other];
        a->lent.start[other + 1] = a->lent.start[other] + a->lent.count[other];
    }
    a->lent.total = a->lent.start[a->ranks];
    a->ghosts.values = zeros(a, a->ghosts.total, sizeof(double));
    a->lent.values = zeros(a, a->lent.total, sizeof(double));
    a->lent_unknown = zeros(a, a->lent.total, sizeof(int64_t));
    int status = agree_on_memory(a);
    if (status == ILUCG_OK)
        MPI_Alltoallv(wanted, a->ghosts.count, a->ghosts.start, MPI_INT64_T, a->lent_unknown, a->lent.count, a->lent.start,
                      MPI_INT64_T, a->comm);
    return status;
}

static void take_values(ilucg_mpi_matrix *a, const double *values) {
    for (int32_t e = 0; e < a->nnz; e++) a->value[e] = values[a->origin[e]];
}

/* The preconditioner of a rank without rows. */
static int solve_nothing(void *context, int32_t mode, int64_t n, const double *in, double *out) {
    (void)context, (void)mode, (void)n, (void)in, (void)out;
    return 0;
}

static int create_handles(ilucg_mpi_matrix *a, const char *precond_options) {
    int status = ilucg_matrix_create_operator(&a->whole, a->n, multiply, multiply_transposed, a);
    if (status != ILUCG_OK) return status;
    if (a->n == 0) return ilucg_precond_create_operator(&a->precond, 0, solve_nothing, NULL, "provides=transpose+split");
    status = ilucg_matrix_create_coo(&a->block, a->n, a->block_nnz, a->row, a->column, a->value, 0);
    return status != ILUCG_OK ? status : ilucg_precond_create(&a->precond, a->block, precond_options);
}

static int build(ilucg_mpi_matrix *a, const int32_t *row_start, const int64_t *columns, const double *values, const char *options) {
    MPI_Comm_size(a->comm, &a->ranks);
    MPI_Comm_rank(a->comm, &a->rank);
    a->first_row = zeros(a, a->ranks, sizeof *a->first_row);
    a->requests = zeros(a, 2 * a->ranks, sizeof(MPI_Request));
    a->ghosts.count = zeros(a, a->ranks, sizeof(int)), a->ghosts.start = zeros(a, a->ranks, sizeof(int));
    a->lent.count = zeros(a, a->ranks, sizeof(int)), a->lent.start = zeros(a, a->ranks, sizeof(int));
    a->origin = zeros(a, a->nnz, sizeof(int32_t)), a->row = zeros(a, a->nnz, sizeof(int32_t));
    a->column = zeros(a, a->nnz, sizeof(int32_t)), a->value = zeros(a, a->nnz, sizeof(double));
    int64_t *wanted = zeros(a, a->nnz, sizeof *wanted);

    int status = agree_on_memory(a);
    if (status == ILUCG_OK) status = agree(a->comm, check_values(a, a->nnz, values));
    if (status == ILUCG_OK) status = agree(a->comm, number_rows(a, columns));
    if (status == ILUCG_OK) {
        split_entries(a, row_start, columns, wanted);
        take_values(a, values);
        status = plan_exchange(a, wanted);
    }
    free(wanted);
    return status != ILUCG_OK ? status : agree(a->comm, create_handles(a, options));
}

int ilucg_mpi_matrix_create_csr(ilucg_mpi_matrix **a, MPI_Comm comm, int64_t n, const int32_t *row_start,
                                const int64_t *columns, const double *values, int32_t base, const char *precond_options) {
    if (comm == MPI_COMM_NULL) return fail(ILUCG_ERROR_ARGUMENT, "the communicator is MPI_COMM_NULL");
    ilucg_mpi_matrix *made = calloc(1, sizeof *made);
    int status = !a      ? fail(ILUCG_ERROR_ARGUMENT, "the address of the handle is NULL")
                 : !made ? fail(ILUCG_ERROR_MEMORY, "out of memory")
                         : check_starts(n, row_start, columns, base);
    if ((status = agree(comm, status)) != ILUCG_OK) {
        free(made);
        return status;
    }
    /* A communicator of our own keeps our messages apart from the host's. */
    MPI_Comm_dup(comm, &made->comm);
    made->base = base, made->n = (int32_t)n, made->nnz = n > 0 ? row_start[n] - base : 0;
    status = build(made, row_start, columns, values, precond_options);
    if (status == ILUCG_OK) *a = made;
    else ilucg_mpi_matrix_destroy(made);
    return status;
}

int ilucg_mpi_matrix_create_csr_fortran(ilucg_mpi_matrix **a, int comm, int64_t n, const int32_t *row_start,
                                        const int64_t *columns, const double *values, int32_t base, const char *precond_options) {
    return ilucg_mpi_matrix_create_csr(a, MPI_Comm_f2c((MPI_Fint)comm), n, row_start, columns, values, base, precond_options);
}

int ilucg_mpi_matrix_update_values(ilucg_mpi_matrix *a, int64_t nnz, const double *values) {
    if (!a) return fail(ILUCG_ERROR_ARGUMENT, "the matrix handle is NULL or empty");
    int status = agree(a->comm, check_values(a, nnz, values));
    if (status != ILUCG_OK) return status;
    take_values(a, values);
    a->is_precond_stale = a->n > 0;
    return agree(a->comm, a->n > 0 ? ilucg_matrix_update_values(a->block, a->block_nnz, a->value) : ILUCG_OK);
}

int ilucg_mpi_solve(ilucg_solver *s, ilucg_mpi_matrix *a, int64_t n, const double *b, double *x) {
    if (!a) return fail(ILUCG_ERROR_ARGUMENT, "the matrix handle is NULL or empty");
    int status = a->is_precond_stale ? ilucg_precond_update(a->precond, a->block) : ILUCG_OK;
    a->is_precond_stale = status != ILUCG_OK;
    status = agree(a->comm, status != ILUCG_OK ? status : ilucg_solver_set_sum(s, sum, a));
    if (status == ILUCG_OK) status = ilucg_solve(s, a->whole, a->precond, n, b, x);
    if (s) ilucg_solver_set_sum(s, NULL, NULL);
    return status;
}

void ilucg_mpi_matrix_destroy(ilucg_mpi_matrix *a) {
    if (!a) return;
    void *arrays[] = {a->first_row, a->origin, a->row, a->column, a->value, a->ghosts.count, a->ghosts.start, a->ghosts.values,
                      a->lent.count, a->lent.start, a->lent.values, a->lent_unknown, a->requests};
    for (size_t i = 0; i < sizeof arrays / sizeof *arrays; i++) free(arrays[i]);
    ilucg_precond_destroy(a->precond);
    ilucg_matrix_destroy(a->block);
    ilucg_matrix_destroy(a->whole);
    MPI_Comm_free(&a->comm);
    free(a);
}
