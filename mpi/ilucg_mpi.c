/* The library does the work; this gives it MPI's messages and sums. */
#include "ilucg_mpi.h"

#include <limits.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>

struct ilucg_mpi_matrix {
    MPI_Comm comm;
    int rank, posted;
    MPI_Request *requests;
    ilucg_network *network;
    ilucg_matrix *part;
    /* Only if the matrix was created with options for one. */
    ilucg_precond *precond;
    int is_precond_stale;
};

static int fail(int status, const char *cause) {
    char message[300];
    snprintf(message, sizeof message, "ilucg_mpi: %s", cause);
    return ilucg_report_error(status, message);
}

static int from_mpi(int code) {
    char cause[MPI_MAX_ERROR_STRING] = "MPI failed";
    int length;
    if (code == MPI_SUCCESS) return ILUCG_OK;
    MPI_Error_string(code, cause, &length);
    cause[sizeof cause < 280 ? sizeof cause - 1 : 280] = 0;
    return fail(ILUCG_ERROR_CALLBACK, cause);
}

/* Makes one rank's error every rank's. */
static int agree(MPI_Comm comm, int status) {
    int own[2] = {status, 0}, worst[2], code = MPI_Comm_rank(comm, &own[1]);
    char cause[80];
    if (code == MPI_SUCCESS) code = MPI_Allreduce(own, worst, 1, MPI_2INT, MPI_MINLOC, comm);
    if (code != MPI_SUCCESS || worst[0] == status) return code != MPI_SUCCESS ? from_mpi(code) : status;
    snprintf(cause, sizeof cause, "the call failed on rank %d, which has the message", worst[1]);
    return fail(worst[0], cause);
}

/* The standard only advises that MPI_Allreduce give every rank the same bits, and all decisions rest on that. */
static int sum(void *context, int64_t count, double *values) {
    const ilucg_mpi_matrix *a = context;
    if (count > INT_MAX) return MPI_ERR_COUNT;
    int code = MPI_Reduce(a->rank == 0 ? MPI_IN_PLACE : values, a->rank == 0 ? values : NULL, (int)count, MPI_DOUBLE, MPI_SUM, 0, a->comm);
    return code != MPI_SUCCESS ? code : MPI_Bcast(values, (int)count, MPI_DOUBLE, 0, a->comm);
}

static int post(void *context, int32_t count, const int32_t *ranks, const double *outgoing, const int64_t *outgoing_starts,
                double *incoming, const int64_t *incoming_starts) {
    ilucg_mpi_matrix *a = context;
    for (int is_send = 0; is_send < 2; is_send++) {
        const int64_t *starts = is_send ? outgoing_starts : incoming_starts;
        for (int32_t i = 0; i < count; i++) {
            int64_t length = starts[i + 1] - starts[i];
            MPI_Request *request = &a->requests[a->posted];
            if (length == 0) continue;
            int code = length > INT_MAX ? MPI_ERR_COUNT
                       : is_send        ? MPI_Isend(outgoing + starts[i], (int)length, MPI_DOUBLE, ranks[i], 0, a->comm, request)
                                        : MPI_Irecv(incoming + starts[i], (int)length, MPI_DOUBLE, ranks[i], 0, a->comm, request);
            if (code != MPI_SUCCESS) return code;
            a->posted++;
        }
    }
    return MPI_SUCCESS;
}

static int wait_for_posted(void *context) {
    ilucg_mpi_matrix *a = context;
    int first_failure = MPI_SUCCESS;
    while (a->posted > 0) {
        int code = MPI_Wait(&a->requests[--a->posted], MPI_STATUS_IGNORE);
        if (first_failure == MPI_SUCCESS) first_failure = code;
    }
    return first_failure;
}

/* A handle with its network, and no matrix yet. `*made` is NULL after an error. */
static int open_handle(ilucg_mpi_matrix **made, ilucg_mpi_matrix **destination, MPI_Comm comm) {
    int ranks = 0, is_inter = 0;
    int status = comm == MPI_COMM_NULL ? fail(ILUCG_ERROR_ARGUMENT, "the communicator is MPI_COMM_NULL")
                                       : from_mpi(MPI_Comm_test_inter(comm, &is_inter));
    if (status == ILUCG_OK && is_inter)
        status = fail(ILUCG_ERROR_ARGUMENT, "the communicator is an intercommunicator; pass one from MPI_Intercomm_merge");
    if (status == ILUCG_OK) status = from_mpi(MPI_Comm_size(comm, &ranks));
    *made = NULL;
    if (status != ILUCG_OK) return status;
    ilucg_mpi_matrix *a = calloc(1, sizeof *a);
    if (a) a->comm = MPI_COMM_NULL, a->requests = calloc(2 * (size_t)ranks, sizeof(MPI_Request));
    status = agree(comm, !destination         ? fail(ILUCG_ERROR_ARGUMENT, "the address of the handle is NULL")
                         : !a || !a->requests ? fail(ILUCG_ERROR_MEMORY, "out of memory")
                                              : ILUCG_OK);
    /* A communicator of our own keeps our messages apart from the host's, and lets MPI's errors come back to us. */
    if (status == ILUCG_OK) status = from_mpi(MPI_Comm_dup(comm, &a->comm));
    if (status == ILUCG_OK) status = from_mpi(MPI_Comm_set_errhandler(a->comm, MPI_ERRORS_RETURN));
    if (status == ILUCG_OK) status = from_mpi(MPI_Comm_rank(a->comm, &a->rank));
    if (status == ILUCG_OK) status = ilucg_network_create(&a->network, a->rank, ranks, sum, post, wait_for_posted, a);
    if (status == ILUCG_OK) *made = a;
    else ilucg_mpi_matrix_destroy(a);
    return status;
}

/* Hands over a handle whose matrix was created with this status. */
static int finish_handle(ilucg_mpi_matrix *made, ilucg_mpi_matrix **destination, int status, const char *precond_options) {
    if (status == ILUCG_OK && precond_options && precond_options[strspn(precond_options, " ")])
        status = ilucg_precond_create(&made->precond, made->part, precond_options);
    if (status == ILUCG_OK) *destination = made;
    else ilucg_mpi_matrix_destroy(made);
    return status;
}

int ilucg_mpi_matrix_create_csr(ilucg_mpi_matrix **a, MPI_Comm comm, int64_t n, const int32_t *row_start,
                                const int64_t *columns, const double *values, int32_t base, const char *precond_options) {
    ilucg_mpi_matrix *made;
    int status = open_handle(&made, a, comm);
    if (made) status = ilucg_matrix_create_csr_part(&made->part, made->network, n, row_start, columns, values, base);
    return finish_handle(made, a, status, precond_options);
}

int ilucg_mpi_matrix_create_csr_fortran(ilucg_mpi_matrix **a, int comm, int64_t n, const int32_t *row_start,
                                        const int64_t *columns, const double *values, int32_t base, const char *precond_options) {
    return ilucg_mpi_matrix_create_csr(a, MPI_Comm_f2c((MPI_Fint)comm), n, row_start, columns, values, base, precond_options);
}

int ilucg_mpi_matrix_create_stencil(ilucg_mpi_matrix **a, MPI_Comm comm, const int64_t whole[3], const int64_t first[3],
                                    const int64_t cells[3], const double *center, const double *lower1, const double *upper1,
                                    const double *lower2, const double *upper2, const double *lower3, const double *upper3,
                                    const char *layout) {
    ilucg_mpi_matrix *made;
    int status = open_handle(&made, a, comm);
    if (made)
        status = ilucg_matrix_create_stencil_part(&made->part, made->network, whole, first, cells, center, lower1, upper1,
                                                  lower2, upper2, lower3, upper3, layout);
    return finish_handle(made, a, status, NULL);
}

int ilucg_mpi_matrix_create_stencil_fortran(ilucg_mpi_matrix **a, int comm, const int64_t whole[3], const int64_t first[3],
                                            const int64_t cells[3], const double *center, const double *lower1,
                                            const double *upper1, const double *lower2, const double *upper2,
                                            const double *lower3, const double *upper3, const char *layout) {
    return ilucg_mpi_matrix_create_stencil(a, MPI_Comm_f2c((MPI_Fint)comm), whole, first, cells, center, lower1, upper1, lower2,
                                           upper2, lower3, upper3, layout);
}

static int no_handle(void) { return fail(ILUCG_ERROR_ARGUMENT, "the matrix handle is NULL or empty"); }

static int updated(ilucg_mpi_matrix *a, int status) {
    a->is_precond_stale |= a->precond && status == ILUCG_OK;
    return status;
}

int ilucg_mpi_matrix_update_values(ilucg_mpi_matrix *a, int64_t nnz, const double *values) {
    return a ? updated(a, ilucg_matrix_update_values(a->part, nnz, values)) : no_handle();
}

int ilucg_mpi_matrix_update_stencil(ilucg_mpi_matrix *a, const double *center, const double *lower1, const double *upper1,
                                    const double *lower2, const double *upper2, const double *lower3, const double *upper3) {
    return a ? updated(a, ilucg_matrix_update_stencil(a->part, center, lower1, upper1, lower2, upper2, lower3, upper3)) : no_handle();
}

int ilucg_mpi_solve(ilucg_solver *s, ilucg_mpi_matrix *a, int64_t n, const double *b, double *x) {
    if (!a) return no_handle();
    int status = a->is_precond_stale ? ilucg_precond_update(a->precond, a->part) : ILUCG_OK;
    a->is_precond_stale = status != ILUCG_OK;
    if (status != ILUCG_OK) return status;
    if (s) ilucg_solver_set_sum(s, NULL, NULL);
    return ilucg_solve(s, a->part, a->precond, n, b, x);
}

void ilucg_mpi_matrix_destroy(ilucg_mpi_matrix *a) {
    if (!a) return;
    ilucg_precond_destroy(a->precond);
    ilucg_matrix_destroy(a->part);
    ilucg_network_destroy(a->network);
    if (a->comm != MPI_COMM_NULL) MPI_Comm_free(&a->comm);
    free(a->requests);
    free(a);
}
