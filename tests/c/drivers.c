/* The one-call drivers keep their matrix in the solver, and must notice whatever changes. */
#include "check.h"

static int64_t count(const ilucg_solver *s, const char *name) {
    int64_t value;
    OK(ilucg_solver_get_int(s, name, &value));
    return value;
}

static int drive(ilucg_solver *s, box *g, const char *layout) {
    return ilucg_solve_stencil(s, g->extent[0], g->extent[1], g->extent[2], g->c[0], g->c[1], g->c[2], g->c[3], g->c[4], g->c[5],
                               g->c[6], layout, g->b, g->x);
}

static void stencils(ilucg_solver *s) {
    box g = box_new(9, 8, 7), turned = box_new(7, 9, 8);
    OK(drive(s, &g, NULL));
    CHECK(box_is_solved(&g) && count(s, "setups") == 1);
    g.b[5] += 1;
    OK(drive(s, &g, ""));
    CHECK(box_is_solved(&g) && count(s, "setups") == 0);

    g.c[2][3] = NAN;
    FAILS(drive(s, &g, NULL), ILUCG_ERROR_NOT_FINITE, "upper1");
    g.c[2][3] = ENTRY[2];
    OK(drive(s, &turned, NULL));
    CHECK(box_is_solved(&turned));
    for (int i = g.n; i < 7 * g.n; i++) g.c[0][i] *= -1;
    OK(drive(s, &g, "neighbors=negated"));
    CHECK(box_is_solved(&g));
    OK(drive(s, &g, NULL));
    CHECK(!box_is_solved(&g));
    FAILS(drive(s, &g, "neighbours=negated"), ILUCG_ERROR_OPTION, "neighbors");
    FAILS(drive(NULL, &g, NULL), ILUCG_ERROR_ARGUMENT, "solver");
    box_free(&g), box_free(&turned);
}

static void rows(ilucg_solver *s) {
    int32_t starts[] = {0, 2, 3, 4}, columns[] = {0, 1, 1, 2};
    double values[] = {2, 1, 4, 5}, b[] = {4, 8, 15}, x[3] = {0};
    OK(ilucg_solve_csr(s, 3, starts, columns, values, 0, b, x));
    CHECK(fabs(x[0] - 1) + fabs(x[1] - 2) + fabs(x[2] - 3) < 1e-7);
    values[0] = 4;
    OK(ilucg_solve_csr(s, 3, starts, columns, values, 0, b, x));
    CHECK(fabs(x[0] - 0.5) < 1e-7);
    columns[1] = 2;
    OK(ilucg_solve_csr(s, 3, starts, columns, values, 0, b, x));
    CHECK(fabs(x[0] - 0.25) < 1e-7);
    FAILS(ilucg_solve_csr(s, 3, starts, columns, values, 1, b, x), ILUCG_ERROR_ARGUMENT, "row_start");
    CHECK(fabs(x[0] - 0.25) < 1e-7);
}

/* Under refresh=always, a set-up shows that the matrix was taken to be new. */
static void unchanged_values(void) {
    ilucg_solver *s = NULL;
    box g = box_new(9, 8, 7);
    OK(ilucg_solver_create(&s, "refresh=always"));
    for (int call = 0; call < 3; call++) {
        g.b[call] += 1;
        OK(drive(s, &g, NULL));
        CHECK(box_is_solved(&g) && count(s, "setups") == (call < 2));
    }
    for (int cell = 0; cell < g.n; cell += 5) {
        g.c[0][cell] *= 2;
        OK(drive(s, &g, NULL));
        CHECK(count(s, "setups") == 1);
    }
    ilucg_solver_destroy(s), box_free(&g);
}

int main(void) {
    ilucg_solver *s = NULL;
    OK(ilucg_solver_create(&s, ""));
    stencils(s), rows(s), stencils(s), unchanged_values();
    ilucg_solver_destroy(s);
    return 0;
}
