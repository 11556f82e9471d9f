/* PETSc's KSP on an AIJ matrix. A setting is a string of PETSc's own options. */
#include "peer.h"
#include <HYPRE_utilities.h>
#include <petscksp.h>

#define CHECK(call) PetscCallAbort(PETSC_COMM_SELF, call)

typedef struct {
    Mat a;
    Vec b, x;
    KSP ksp;
} state;

static void stop(void) { (void)PetscFinalize(); }

void peers_start(void) {
    CHECK(PetscOptionsSetValue(NULL, "-no_signal_handler", NULL));
    CHECK(PetscInitializeNoArguments());
    HYPRE_Init();
    atexit(stop);
}

const char *peers_versions(void) {
    static char text[80];
    snprintf(text, sizeof text, "hypre %s and PETSc %d.%d.%d", HYPRE_RELEASE_VERSION, PETSC_VERSION_MAJOR, PETSC_VERSION_MINOR,
             PETSC_VERSION_SUBMINOR);
    return text;
}

void *petsc_open(const char *setting) {
    state *s = calloc(1, sizeof *s);
    CHECK(PetscOptionsClear(NULL));
    CHECK(PetscOptionsInsertString(NULL, "-ksp_norm_type unpreconditioned"));
    CHECK(PetscOptionsInsertString(NULL, setting));
    CHECK(KSPCreate(PETSC_COMM_SELF, &s->ksp));
    CHECK(KSPSetInitialGuessNonzero(s->ksp, PETSC_TRUE));
    CHECK(KSPSetFromOptions(s->ksp));
    return s;
}

peer_result petsc_step(void *opaque, const peer_system *system, double *x) {
    state *s = opaque;
    int n = system->n;
    if (!s->a) {
        CHECK(MatCreateSeqAIJ(PETSC_COMM_SELF, n, n, 0, NULL, &s->a));
        CHECK(MatSeqAIJSetPreallocationCSR(s->a, system->row_start, system->columns, system->values));
    } else {
        double *values;
        CHECK(MatSeqAIJGetArray(s->a, &values));
        memcpy(values, system->values, sizeof *values * (size_t)system->row_start[n]);
        CHECK(MatSeqAIJRestoreArray(s->a, &values));
    }
    return petsc_solve(s, s->a, system, x);
}

KSP petsc_ksp(void *opaque) { return ((state *)opaque)->ksp; }

peer_result petsc_solve(void *opaque, Mat a, const peer_system *system, double *x) {
    state *s = opaque;
    if (!s->b) {
        CHECK(VecCreateSeqWithArray(PETSC_COMM_SELF, 1, system->n, NULL, &s->b));
        CHECK(VecCreateSeqWithArray(PETSC_COMM_SELF, 1, system->n, NULL, &s->x));
    }
    CHECK(VecPlaceArray(s->b, system->b));
    CHECK(VecPlaceArray(s->x, x));

    CHECK(KSPSetTolerances(s->ksp, system->rtol, 0.0, PETSC_DEFAULT, PETSC_DEFAULT));
    double start = peer_clock();
    CHECK(KSPSetOperators(s->ksp, a, a));
    CHECK(KSPSetUp(s->ksp));
    double ready = peer_clock();
    CHECK(KSPSolve(s->ksp, s->b, s->x));
    peer_result result = {ready - start, peer_clock() - ready, 0};

    CHECK(KSPGetIterationNumber(s->ksp, &result.iterations));
    CHECK(VecResetArray(s->b));
    CHECK(VecResetArray(s->x));
    return result;
}

void petsc_close(void *opaque) {
    state *s = opaque;
    CHECK(KSPDestroy(&s->ksp));
    CHECK(VecDestroy(&s->x));
    CHECK(VecDestroy(&s->b));
    CHECK(MatDestroy(&s->a));
    free(s);
}
