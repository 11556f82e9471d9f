/* No stored matrix: the product, the preconditioner and a monitor are callbacks. */
#include "model.h"

static int product(void *context, int64_t n, const double *in, double *out) {
    (void)context, (void)n;
    multiply(in, out);
    return 0;
}

/* One Gauss-Seidel sweep, down the flow. */
static int sweep(void *context, int32_t mode, int64_t n, const double *in, double *out) {
    (void)context, (void)mode;
    for (int64_t i = 0; i < n; i++) out[i] = (in[i] - (i > 0 ? WEST * out[i - 1] : 0)) / CENTER;
    return 0;
}

static int watch(void *context, int64_t iteration, double relative_residual) {
    if (iteration % 10 == 0) fprintf(context, "%4d  %.1e\n", (int)iteration, relative_residual);
    return 0;
}

int main(void) {
    double b[N], x[N] = {0};
    for (int i = 0; i < N; i++) b[i] = sin(i);

    ilucg_matrix *a = NULL;
    ilucg_precond *m = NULL;
    ilucg_solver *s = NULL;
    check(ilucg_matrix_create_operator(&a, N, product, NULL, NULL));
    check(ilucg_precond_create_operator(&m, N, sweep, NULL, ""));
    check(ilucg_solver_create(&s, "method=gmres k=20"));
    check(ilucg_solver_set_monitor(s, watch, stdout));
    check(ilucg_solve(s, a, m, N, b, x));

    int code = report(s, b, x);
    ilucg_solver_destroy(s);
    ilucg_precond_destroy(m);
    ilucg_matrix_destroy(a);
    return code;
}
