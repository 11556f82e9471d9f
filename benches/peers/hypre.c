/* hypre's Struct interface: CG, BiCGSTAB or GMRES with one PFMG cycle.
 * A setting reads "bicgstab 2 1 0 1": the method, relax type, RAP type, skip, and steps between set-ups. */
#include "peer.h"
#include <HYPRE_struct_ls.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>

typedef struct {
    const char *name;
    HYPRE_Int (*create)(MPI_Comm, HYPRE_StructSolver *), (*destroy)(HYPRE_StructSolver);
    HYPRE_Int (*set_tolerance)(HYPRE_StructSolver, HYPRE_Real), (*set_limit)(HYPRE_StructSolver, HYPRE_Int);
    HYPRE_Int (*set_precond)(HYPRE_StructSolver, HYPRE_PtrToStructSolverFcn, HYPRE_PtrToStructSolverFcn, HYPRE_StructSolver);
    HYPRE_PtrToStructSolverFcn set_up, solve;
    HYPRE_Int (*iterations)(HYPRE_StructSolver, HYPRE_Int *);
} krylov_method;

#define METHOD(name, prefix) \
    {name, prefix##Create, prefix##Destroy, prefix##SetTol, prefix##SetMaxIter, prefix##SetPrecond, prefix##Setup, \
     prefix##Solve, prefix##GetNumIterations}
static const krylov_method METHODS[] = {METHOD("cg", HYPRE_StructPCG), METHOD("gmres", HYPRE_StructGMRES),
                                        METHOD("bicgstab", HYPRE_StructBiCGSTAB)};

typedef struct {
    const krylov_method *method;
    int relax, rap, skip, period, steps;
    int dimensions, axes[3];
    HYPRE_Int lower[3], upper[3];
    HYPRE_StructGrid grid;
    HYPRE_StructStencil stencil;
    HYPRE_StructMatrix a;
    HYPRE_StructVector b, x;
    HYPRE_StructSolver krylov, pfmg;
} state;

void *hypre_open(const char *setting) {
    state *s = calloc(1, sizeof *s);
    char method[16] = "";
    if (sscanf(setting, "%15s %d %d %d %d", method, &s->relax, &s->rap, &s->skip, &s->period) != 5) abort();
    s->method = &METHODS[strcmp(method, "cg") == 0 ? 0 : strcmp(method, "gmres") == 0 ? 1 : 2];
    return s;
}

/* Axes of extent one are left out, so that a flat grid gets hypre's two-dimensional loops. */
static void create(state *s, const peer_system *system) {
    for (int axis = 0; axis < 3; axis++) {
        if (system->extents[axis] == 1) continue;
        s->axes[s->dimensions] = axis;
        s->lower[s->dimensions] = axis == 2 ? system->first / (system->extents[0] * system->extents[1]) : 0;
        s->upper[s->dimensions] = s->lower[s->dimensions] + system->extents[axis] - 1;
        s->dimensions++;
    }
    HYPRE_StructGridCreate(MPI_COMM_WORLD, s->dimensions, &s->grid);
    HYPRE_StructGridSetExtents(s->grid, s->lower, s->upper);
    HYPRE_StructGridAssemble(s->grid);
    HYPRE_StructStencilCreate(s->dimensions, 2 * s->dimensions + 1, &s->stencil);
    for (int entry = 0; entry <= 2 * s->dimensions; entry++) {
        HYPRE_Int offset[3] = {0, 0, 0};
        if (entry > 0) offset[(entry - 1) / 2] = entry % 2 ? -1 : 1;
        HYPRE_StructStencilSetElement(s->stencil, entry, offset);
    }
    HYPRE_StructMatrixCreate(MPI_COMM_WORLD, s->grid, s->stencil, &s->a);
    HYPRE_StructMatrixInitialize(s->a);
    HYPRE_StructVectorCreate(MPI_COMM_WORLD, s->grid, &s->b);
    HYPRE_StructVectorInitialize(s->b);
    HYPRE_StructVectorCreate(MPI_COMM_WORLD, s->grid, &s->x);
    HYPRE_StructVectorInitialize(s->x);
}

static void destroy_solvers(state *s) {
    if (!s->krylov) return;
    s->method->destroy(s->krylov);
    HYPRE_StructPFMGDestroy(s->pfmg);
}

static void set_up(state *s) {
    HYPRE_StructPFMGCreate(MPI_COMM_WORLD, &s->pfmg);
    HYPRE_StructPFMGSetMaxIter(s->pfmg, 1);
    HYPRE_StructPFMGSetTol(s->pfmg, 0.0);
    HYPRE_StructPFMGSetZeroGuess(s->pfmg);
    HYPRE_StructPFMGSetRelaxType(s->pfmg, s->relax);
    HYPRE_StructPFMGSetRAPType(s->pfmg, s->rap);
    HYPRE_StructPFMGSetSkipRelax(s->pfmg, s->skip);
    s->method->create(MPI_COMM_WORLD, &s->krylov);
    if (s->method == &METHODS[0]) HYPRE_StructPCGSetTwoNorm(s->krylov, 1);
    if (s->method == &METHODS[1]) HYPRE_StructGMRESSetKDim(s->krylov, 20);
    s->method->set_limit(s->krylov, s->method == &METHODS[2] ? 100 : 200);
    s->method->set_precond(s->krylov, HYPRE_StructPFMGSolve, HYPRE_StructPFMGSetup, s->pfmg);
    s->method->set_up(s->krylov, s->a, s->b, s->x);
}

peer_result hypre_step(void *opaque, const peer_system *system, double *x) {
    state *s = opaque;
    if (s->steps == 0) create(s, system);
    for (HYPRE_Int entry = 0; entry <= 2 * s->dimensions; entry++) {
        int array = entry == 0 ? 0 : 2 * s->axes[(entry - 1) / 2] + 2 - entry % 2;
        HYPRE_StructMatrixSetBoxValues(s->a, s->lower, s->upper, 1, &entry, (double *)system->coefficients[array]);
    }
    HYPRE_StructMatrixAssemble(s->a);
    HYPRE_StructVectorSetBoxValues(s->b, s->lower, s->upper, (double *)system->b);
    HYPRE_StructVectorAssemble(s->b);
    HYPRE_StructVectorSetBoxValues(s->x, s->lower, s->upper, x);
    HYPRE_StructVectorAssemble(s->x);

    int is_due = s->steps++ % s->period == 0;
    if (is_due) destroy_solvers(s);
    double start = peer_clock();
    if (is_due) set_up(s);
    double ready = peer_clock();
    s->method->set_tolerance(s->krylov, system->rtol);
    s->method->solve(s->krylov, s->a, s->b, s->x);
    peer_result result = {ready - start, peer_clock() - ready, 0};

    s->method->iterations(s->krylov, &result.iterations);
    HYPRE_StructVectorGetBoxValues(s->x, s->lower, s->upper, x);
    HYPRE_ClearAllErrors();
    return result;
}

void hypre_close(void *opaque) {
    state *s = opaque;
    destroy_solvers(s);
    HYPRE_StructVectorDestroy(s->x);
    HYPRE_StructVectorDestroy(s->b);
    HYPRE_StructMatrixDestroy(s->a);
    HYPRE_StructStencilDestroy(s->stencil);
    HYPRE_StructGridDestroy(s->grid);
    free(s);
}
