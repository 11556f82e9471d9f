/* What the benchmark asks of a peer. A peer's copying-in is left out of its time. */
#ifndef PEER_H
#define PEER_H

#include <stdint.h>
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
    /* Among several ranks, the first of this one's rows. A grid is then cut into slabs along its last axis. */
    int first;
    /* The unknowns in a cell. */
    int block;
} peer_system;

typedef struct {
    double setup_seconds, solve_seconds;
    int iterations;
} peer_result;

/* Each peer has three functions. A step starts from x and overwrites it; later steps keep the pattern. */
#define PEER(name) \
    void *name##_open(const char *setting); \
    peer_result name##_step(void *state, const peer_system *system, double *x); \
    void name##_close(void *state);
PEER(blocks) PEER(boomeramg) PEER(hypre) PEER(petsc) PEER(shell) PEER(slap) PEER(sparskit)

/* The solve of `petsc_step`, with any of PETSc's matrices. */
struct _p_Mat;
struct _p_KSP *petsc_ksp(void *state);
peer_result petsc_solve(void *state, struct _p_Mat *a, const peer_system *system, double *x);

/* A host's product with the stencil of the peer_system that `context` points at. */
int seven_points(void *context, int64_t n, const double *x, double *y);

static inline double peer_clock(void) {
    struct timespec now;
    clock_gettime(CLOCK_MONOTONIC, &now);
    return (double)now.tv_sec + 1e-9 * (double)now.tv_nsec;
}

/* Starts MPI, PETSc and hypre, once. */
void peers_start(void);
const char *peers_versions(void);

#endif
