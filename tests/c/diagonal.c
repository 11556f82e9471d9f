/* An operator's diagonal, passed in from C. */
#include "check.h"

static int multiply(void *context, int64_t n, const double *in, double *out) {
    return ilucg_matrix_apply(((box *)context)->a, 0, n, in, out);
}

int main(void) {
    box g = box_new(6, 5, 4);
    ilucg_matrix *a;
    ilucg_solver *s;
    float single[6 * 5 * 4];
    char text[256];
    OK(ilucg_matrix_create_operator(&a, g.n, multiply, NULL, &g));
    OK(ilucg_solver_create(&s, "method=bicgstabl precond=jacobi"));
    FAILS(ilucg_solver_set_diagonal(s, -1, g.c[0]), -1, "negative");
    FAILS(ilucg_solver_set_diagonal(NULL, g.n, g.c[0]), -1, "solver handle");

    for (int i = 0; i < g.n; i++) single[i] = (float)g.c[0][i];
    OK(ilucg_solver_set_diagonal_f32(s, g.n, single));
    single[7] = NAN;
    FAILS(ilucg_solver_set_diagonal_f32(s, g.n, single), -3, "diagonal holds NaN at element 7");
    OK(ilucg_solve(s, a, NULL, g.n, g.b, g.x));
    OK(ilucg_solver_get_text(s, "precond", sizeof text, text));
    CHECK(box_is_solved(&g) && strcmp(text, "jacobi") == 0);

    OK(ilucg_solver_set_diagonal(s, 0, NULL));
    FAILS(ilucg_solve(s, a, NULL, g.n, g.b, g.x), -2, "probe=yes");
    ilucg_solver_destroy(s);
    ilucg_matrix_destroy(a);
    ilucg_matrix_destroy(g.a);
    free(g.b);
    return 0;
}
