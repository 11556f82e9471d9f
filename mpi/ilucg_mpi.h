/* ilucg over MPI. Compile ilucg_mpi.c with your own MPI, and link it with libilucg.
 *
 * Each rank owns a box of a grid, or consecutive rows in the order of the ranks; it may own nothing. Every function is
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
 * `precond_options` are NULL or empty, which leaves the preconditioner to the solver and its options; or those of
 * ilucg_precond_create, for one that is built anew after each update. */
int ilucg_mpi_matrix_create_csr(ilucg_mpi_matrix **a, MPI_Comm comm, int64_t n, const int32_t *row_start,
                                const int64_t *columns, const double *values, int32_t base,
                                const char *precond_options);

/* The same with a Fortran communicator. */
int ilucg_mpi_matrix_create_csr_fortran(ilucg_mpi_matrix **a, int comm, int64_t n, const int32_t *row_start,
                                        const int64_t *columns, const double *values, int32_t base,
                                        const char *precond_options);

/* This rank's box of a grid of `whole` cells: `cells` of them from the cell `first` on, counted from 0. The boxes must
 * fill the grid. The rest is as for ilucg_matrix_create_stencil; `periodic` and `boundary` speak of the whole grid. */
int ilucg_mpi_matrix_create_stencil(ilucg_mpi_matrix **a, MPI_Comm comm, const int64_t whole[3], const int64_t first[3],
                                    const int64_t cells[3], const double *center, const double *lower1,
                                    const double *upper1, const double *lower2, const double *upper2,
                                    const double *lower3, const double *upper3, const char *layout);

/* The same with a Fortran communicator. */
int ilucg_mpi_matrix_create_stencil_fortran(ilucg_mpi_matrix **a, int comm, const int64_t whole[3], const int64_t first[3],
                                            const int64_t cells[3], const double *center, const double *lower1,
                                            const double *upper1, const double *lower2, const double *upper2,
                                            const double *lower3, const double *upper3, const char *layout);

/* New coefficients, laid out as before. */
int ilucg_mpi_matrix_update_stencil(ilucg_mpi_matrix *a, const double *center, const double *lower1, const double *upper1,
                                    const double *lower2, const double *upper2, const double *lower3, const double *upper3);

/* New values, in the order first given. */
int ilucg_mpi_matrix_update_values(ilucg_mpi_matrix *a, int64_t nnz, const double *values);

/* Solves for this rank's n unknowns, ghost cells included. All ranks' solvers must have the same options.
 * It removes any sum that the solver has. */
int ilucg_mpi_solve(ilucg_solver *s, ilucg_mpi_matrix *a, int64_t n, const double *b, double *x);

/* Call it before MPI_Finalize. NULL is fine. */
void ilucg_mpi_matrix_destroy(ilucg_mpi_matrix *a);

#ifdef __cplusplus
}
#endif

#endif
