/* PETSc's KSP on a BAIJ matrix. A setting is a string of PETSc's own options.
 *
 * With -cpr_pressure F the preconditioner is CPR for the unknown F of each cell, counted from 0: quasi-IMPES weights, one cycle
 * of BoomerAMG on the pressure equation, and then block ILU(0). */
#include "peer.h"
#include <math.h>
#include <petscksp.h>

#define CHECK(call) PetscCallAbort(PETSC_COMM_SELF, call)

typedef struct {
    void *solver;
    const peer_system *system;
    Mat a, pressure_matrix;
    PetscInt pressure;
    PC multigrid, ilu;
    Vec cell_r, cell_z, rest, change;
    double *weights;
} state;

static PetscErrorCode cpr_set_up(PC pc) {
    state *s;
    CHECK(PCShellGetContext(pc, &s));
    const peer_system *a = s->system;
    int block = a->block, cells = a->n / block;
    const double *inverses;
    CHECK(MatInvertBlockDiagonal(s->a, &inverses));
    CHECK(MatZeroEntries(s->pressure_matrix));
    for (int cell = 0; cell < cells; cell++) {
        const double *inverse = inverses + cell * block * block;
        double *weights = s->weights + cell * block, largest = 0;
        for (int k = 0; k < block; k++) largest = fmax(largest, fabs(inverse[k * block + s->pressure]));
        for (int k = 0; k < block; k++) {
            int row = cell * block + k, count = 0, columns[64];
            double values[64];
            weights[k] = inverse[k * block + s->pressure] / largest;
            for (int at = a->row_start[row]; at < a->row_start[row + 1] && count < 64; at++) {
                if (a->columns[at] % block != s->pressure) continue;
                columns[count] = a->columns[at] / block;
                values[count++] = weights[k] * a->values[at];
            }
            CHECK(MatSetValues(s->pressure_matrix, 1, &cell, count, columns, values, ADD_VALUES));
        }
    }
    CHECK(MatAssemblyBegin(s->pressure_matrix, MAT_FINAL_ASSEMBLY));
    CHECK(MatAssemblyEnd(s->pressure_matrix, MAT_FINAL_ASSEMBLY));
    CHECK(PCSetOperators(s->multigrid, s->pressure_matrix, s->pressure_matrix));
    CHECK(PCSetUp(s->multigrid));
    CHECK(PCSetOperators(s->ilu, s->a, s->a));
    return PCSetUp(s->ilu);
}

static PetscErrorCode cpr_apply(PC pc, Vec r, Vec z) {
    state *s;
    CHECK(PCShellGetContext(pc, &s));
    CHECK(VecPlaceArray(s->change, s->weights));
    CHECK(VecPointwiseMult(s->rest, s->change, r));
    CHECK(VecResetArray(s->change));
    for (int k = 0; k < s->system->block; k++) CHECK(VecStrideGather(s->rest, k, s->cell_r, k ? ADD_VALUES : INSERT_VALUES));
    CHECK(PCApply(s->multigrid, s->cell_r, s->cell_z));
    CHECK(VecZeroEntries(z));
    CHECK(VecStrideScatter(s->cell_z, s->pressure, z, INSERT_VALUES));
    CHECK(MatResidual(s->a, r, z, s->rest));
    CHECK(PCApply(s->ilu, s->rest, s->change));
    return VecAXPY(z, 1.0, s->change);
}

static void use_cpr(state *s, int n, int block) {
    s->weights = calloc((size_t)n, sizeof *s->weights);
    CHECK(MatCreateSeqAIJ(PETSC_COMM_SELF, n / block, n / block, 12, NULL, &s->pressure_matrix));
    CHECK(MatSetOption(s->pressure_matrix, MAT_NEW_NONZERO_ALLOCATION_ERR, PETSC_FALSE));
    CHECK(VecCreateSeq(PETSC_COMM_SELF, n / block, &s->cell_r));
    CHECK(VecDuplicate(s->cell_r, &s->cell_z));
    CHECK(MatCreateVecs(s->a, &s->rest, &s->change));
    CHECK(PCCreate(PETSC_COMM_SELF, &s->multigrid));
    CHECK(PCSetOptionsPrefix(s->multigrid, "cpr_"));
    CHECK(PCSetType(s->multigrid, PCHYPRE));
    CHECK(PCSetFromOptions(s->multigrid));
    CHECK(PCCreate(PETSC_COMM_SELF, &s->ilu));
    CHECK(PCSetType(s->ilu, PCILU));
    PC pc;
    CHECK(KSPGetPC(petsc_ksp(s->solver), &pc));
    CHECK(PCSetType(pc, PCSHELL));
    CHECK(PCShellSetContext(pc, s));
    CHECK(PCShellSetSetUp(pc, cpr_set_up));
    CHECK(PCShellSetApply(pc, cpr_apply));
}

void *blocks_open(const char *setting) {
    state *s = calloc(1, sizeof *s);
    s->solver = petsc_open(setting);
    s->pressure = -1;
    CHECK(PetscOptionsGetInt(NULL, NULL, "-cpr_pressure", &s->pressure, NULL));
    return s;
}

peer_result blocks_step(void *opaque, const peer_system *system, double *x) {
    state *s = opaque;
    Mat rows;
    s->system = system;
    CHECK(MatCreate(PETSC_COMM_SELF, &rows));
    CHECK(MatSetSizes(rows, system->n, system->n, system->n, system->n));
    CHECK(MatSetBlockSize(rows, system->block));
    CHECK(MatSetType(rows, MATSEQAIJ));
    CHECK(MatSeqAIJSetPreallocationCSR(rows, system->row_start, system->columns, system->values));
    if (s->a) {
        CHECK(MatCopy(rows, s->a, DIFFERENT_NONZERO_PATTERN));
    } else {
        CHECK(MatConvert(rows, MATSEQBAIJ, MAT_INITIAL_MATRIX, &s->a));
        if (s->pressure >= 0) use_cpr(s, system->n, system->block);
    }
    CHECK(MatDestroy(&rows));
    return petsc_solve(s->solver, s->a, system, x);
}

void blocks_close(void *opaque) {
    state *s = opaque;
    petsc_close(s->solver);
    CHECK(PCDestroy(&s->multigrid));
    CHECK(PCDestroy(&s->ilu));
    Vec *vectors[] = {&s->cell_r, &s->cell_z, &s->rest, &s->change};
    for (int at = 0; at < 4; at++) CHECK(VecDestroy(vectors[at]));
    CHECK(MatDestroy(&s->pressure_matrix));
    CHECK(MatDestroy(&s->a));
    free(s->weights);
    free(s);
}
