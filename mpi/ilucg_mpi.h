/* ilucg over MPI. Compile ilucg_mpi.c with your own MPI, and link it with libilucg.
 *
 * Each rank owns a run of consecutive rows, in the order of the ranks; it may own none. Every function is
 * collective and returns the same status on all ranks, as ilucg.h numbers them. */
#ifndef ILUCG_MPI_H
#define ILUCG_MPI_H

#include <ilucg.h>
#include <mpi.h>

#ifdef __cplusplus
extern "C" {
#endif

typedef struct ilucg_mpi_matrix ilucg_mpi_matrix;

/* This rank's n rows, with global column numbers; starts and columns count from `base` (0 or 1).
 * `precond_options` name the preconditioner of each rank's own block, as for ilucg_precond_create. */
int ilucg_mpi_matrix_create_csr(ilucg_mpi_matrix **a, MPI_Comm comm, int64_t n, const int32_t *row_start,
                                const int64_t *columns, const double *values, int32_t base,
                                const char *precond_options);

/* The same with a Fortran communicator. */
int ilucg_mpi_matrix_create_csr_fortran(ilucg_mpi_matrix **a, int comm, int64_t n, const int32_t *row_start,
                                        const int64_t *columns, const double *values, int32_t base,
                                        const char *precond_options);

/* New values, in the order first given. */
int ilucg_mpi_matrix_update_values(ilucg_mpi_matrix *a, int64_t nnz, const double *values);

/* Solves for this rank's n unknowns. All ranks' solvers must have the same options. It replaces the solver's sum. */
int ilucg_mpi_solve(ilucg_solver *s, ilucg_mpi_matrix *a, int64_t n, const double *b, double *x);

/* Call it before MPI_Finalize. NULL is fine. */
void ilucg_mpi_matrix_destroy(ilucg_mpi_matrix *a);

#ifdef __cplusplus
}
#endif

#endif
