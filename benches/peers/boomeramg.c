/* hypre's BoomerAMG under CG or BiCGSTAB, with its default coarsening and interpolation.
 * A setting reads "cg 1 0.25 10": the method, levels of aggressive coarsening, the strong threshold, and steps between set-ups. */
#include "peer.h"
#include <HYPRE.h>
#include <HYPRE_parcsr_ls.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>

typedef struct {
    int is_cg, aggressive, period, steps;
    double threshold;
    HYPRE_Int *counts, *rows;
    HYPRE_IJMatrix a;
    HYPRE_IJVector vectors[2];
    HYPRE_Solver krylov, amg;
} state;

void *boomeramg_open(const char *setting) {
    state *s = calloc(1, sizeof *s);
    char method[16] = "";
    if (sscanf(setting, "%15s %d %lf %d", method, &s->aggressive, &s->threshold, &s->period) != 4) abort();
    s->is_cg = strcmp(method, "cg") == 0;
    return s;
}

static void create(state *s, const peer_system *system) {
    int n = system->n, first = system->first, last = first + n - 1;
    s->counts = malloc(2 * sizeof *s->counts * (size_t)n), s->rows = s->counts + n;
    for (int i = 0; i < n; i++) s->counts[i] = system->row_start[i + 1] - system->row_start[i], s->rows[i] = first + i;
    HYPRE_IJMatrixCreate(MPI_COMM_WORLD, first, last, first, last, &s->a);
    HYPRE_IJMatrixSetObjectType(s->a, HYPRE_PARCSR);
    HYPRE_IJMatrixSetRowSizes(s->a, s->counts);
    for (int v = 0; v < 2; v++) {
        HYPRE_IJVectorCreate(MPI_COMM_WORLD, first, last, &s->vectors[v]);
        HYPRE_IJVectorSetObjectType(s->vectors[v], HYPRE_PARCSR);
        HYPRE_IJVectorInitialize(s->vectors[v]);
    }
}

static void destroy_solvers(state *s) {
    if (!s->krylov) return;
    (s->is_cg ? HYPRE_ParCSRPCGDestroy : HYPRE_ParCSRBiCGSTABDestroy)(s->krylov);
    HYPRE_BoomerAMGDestroy(s->amg);
}

static void set_up(state *s, HYPRE_ParCSRMatrix a, HYPRE_ParVector b, HYPRE_ParVector x) {
    HYPRE_BoomerAMGCreate(&s->amg);
    HYPRE_BoomerAMGSetMaxIter(s->amg, 1);
    HYPRE_BoomerAMGSetTol(s->amg, 0.0);
    HYPRE_BoomerAMGSetAggNumLevels(s->amg, s->aggressive);
    HYPRE_BoomerAMGSetStrongThreshold(s->amg, s->threshold);
    /* Symmetric Gauss-Seidel on the coarsest level, which may be singular. */
    HYPRE_BoomerAMGSetCycleRelaxType(s->amg, 8, 3);
    if (s->is_cg) {
        HYPRE_ParCSRPCGCreate(MPI_COMM_WORLD, &s->krylov);
        HYPRE_PCGSetTwoNorm(s->krylov, 1);
        HYPRE_PCGSetMaxIter(s->krylov, 200);
        HYPRE_ParCSRPCGSetPrecond(s->krylov, HYPRE_BoomerAMGSolve, HYPRE_BoomerAMGSetup, s->amg);
        HYPRE_ParCSRPCGSetup(s->krylov, a, b, x);
    } else {
        HYPRE_ParCSRBiCGSTABCreate(MPI_COMM_WORLD, &s->krylov);
        HYPRE_BiCGSTABSetMaxIter(s->krylov, 100);
        HYPRE_ParCSRBiCGSTABSetPrecond(s->krylov, HYPRE_BoomerAMGSolve, HYPRE_BoomerAMGSetup, s->amg);
        HYPRE_ParCSRBiCGSTABSetup(s->krylov, a, b, x);
    }
}

peer_result boomeramg_step(void *opaque, const peer_system *system, double *x) {
    state *s = opaque;
    if (s->steps == 0) create(s, system);
    void *a, *vectors[2];
    HYPRE_IJMatrixInitialize(s->a);
    HYPRE_IJMatrixSetValues(s->a, system->n, s->counts, s->rows, system->columns, system->values);
    HYPRE_IJMatrixAssemble(s->a);
    HYPRE_IJMatrixGetObject(s->a, &a);
    for (int v = 0; v < 2; v++) {
        HYPRE_IJVectorSetValues(s->vectors[v], system->n, s->rows, v ? x : system->b);
        HYPRE_IJVectorAssemble(s->vectors[v]);
        HYPRE_IJVectorGetObject(s->vectors[v], &vectors[v]);
    }

    int is_due = s->steps++ % s->period == 0;
    if (is_due) destroy_solvers(s);
    double start = peer_clock();
    if (is_due) set_up(s, a, vectors[0], vectors[1]);
    double ready = peer_clock();
    (s->is_cg ? HYPRE_PCGSetTol : HYPRE_BiCGSTABSetTol)(s->krylov, system->rtol);
    (s->is_cg ? HYPRE_ParCSRPCGSolve : HYPRE_ParCSRBiCGSTABSolve)(s->krylov, a, vectors[0], vectors[1]);
    peer_result result = {ready - start, peer_clock() - ready, 0};

    (s->is_cg ? HYPRE_PCGGetNumIterations : HYPRE_BiCGSTABGetNumIterations)(s->krylov, &result.iterations);
    HYPRE_IJVectorGetValues(s->vectors[1], system->n, s->rows, x);
    HYPRE_ClearAllErrors();
    return result;
}

void boomeramg_close(void *opaque) {
    state *s = opaque;
    destroy_solvers(s);
    for (int v = 0; v < 2; v++) HYPRE_IJVectorDestroy(s->vectors[v]);
    HYPRE_IJMatrixDestroy(s->a);
    free(s->counts);
    free(s);
}
