/* What the benchmark asks of a peer. A peer's copying-in is left out of its time. */
#ifndef PEER_H
#define PEER_H

#include <time.h>

/* One system, both as a stencil (NULL where there is no grid) and in compressed rows counted from 0. */
typedef struct {
    int extents[3];
    const double *coefficients[7];
    int n;
    const int *row_start, *columns;
    const double *values, *b;
    /* The residual is to fall to this share of b. */
    double rtol;
} peer_system;

typedef struct {
    double setup_seconds, solve_seconds;
    int iterations;
} peer_result;

/* Each peer NAME has three functions. A step starts from x and overwrites it; later steps keep the pattern.
 *   void *NAME_open(const char *setting);
 *   peer_result NAME_step(void *state, const peer_system *system, double *x);
 *   void NAME_close(void *state); */

static inline double peer_clock(void) {
    struct timespec now;
    clock_gettime(CLOCK_MONOTONIC, &now);
    return (double)now.tv_sec + 1e-9 * (double)now.tv_nsec;
}

/* Starts MPI, PETSc and hypre, once. */
void peers_start(void);

#endif
