/* The library as a guest in the host's process: floating-point modes, re-entry, fork and the environment. */
#define _GNU_SOURCE
#include "check.h"
#include <fenv.h>
#include <sys/wait.h>
#include <unistd.h>

static int sees_host_mode(void *context, int64_t iteration, double residual) {
    (void)iteration, (void)residual;
    volatile double tiny = 1e-30;
    CHECK(1 + tiny > 1 && !fetestexcept(FE_INVALID | FE_OVERFLOW | FE_DIVBYZERO));
    ++*(int *)context;
    return 0;
}

static void floating_point_modes(int n1, int n2, int n3) {
    box g = box_new(n1, n2, n3);
    ilucg_solver *s = NULL;
    int calls = 0;
    OK(ilucg_solver_create(&s, "guess=zero"));
    OK(box_solve(&g, s));
    double first = g.x[0];

    fesetround(FE_UPWARD);
    feclearexcept(FE_ALL_EXCEPT);
#if defined __GLIBC__ && defined __x86_64__
    feenableexcept(FE_INVALID | FE_OVERFLOW | FE_DIVBYZERO);
#endif
    OK(ilucg_solver_reset(s));
    OK(box_solve(&g, s));
    CHECK(!fetestexcept(FE_ALL_EXCEPT) && g.x[0] == first);
    OK(ilucg_solver_set_monitor(s, sees_host_mode, &calls));
    OK(box_solve(&g, s));
    CHECK(calls > 0 && fetestexcept(FE_INEXACT));
    g.b[0] = NAN;
    FAILS(box_solve(&g, s), ILUCG_ERROR_NOT_FINITE, "b holds NaN");
    fesetenv(FE_DFL_ENV);
    ilucg_solver_destroy(s), box_free(&g);
}

typedef struct {
    box *outer, *inner;
    ilucg_solver *outer_solver, *inner_solver;
} nest;

static int meddles(void *context, int64_t iteration, double residual) {
    (void)residual;
    nest *n = context;
    double **c = n->outer->c;
    OK(box_solve(n->inner, n->inner_solver));
    CHECK(box_is_solved(n->inner));
    if (iteration == 1) {
        FAILS(box_solve(n->inner, n->outer_solver), -1, "own callback");
        FAILS(ilucg_matrix_update_stencil(n->outer->a, c[0], c[1], c[2], c[3], c[4], c[5], c[6]), -1, "in use");
        ilucg_solver_destroy(n->outer_solver);
        ilucg_matrix_destroy(n->outer->a), n->outer->a = NULL;
    }
    return 0;
}

static void calls_from_a_callback(void) {
    box outer = box_new(6, 5, 4), inner = box_new(4, 4, 4);
    nest n = {&outer, &inner, NULL, NULL};
    OK(ilucg_solver_create(&n.outer_solver, "method=dlm2"));
    OK(ilucg_solver_create(&n.inner_solver, "guess=zero"));
    OK(ilucg_solver_set_monitor(n.outer_solver, meddles, &n));
    OK(box_solve(&outer, n.outer_solver));
    CHECK(box_is_solved(&outer) && outer.a == NULL);
    ilucg_solver_destroy(n.inner_solver), box_free(&outer), box_free(&inner);
}

static void fork_after_threads(void) {
    box g = box_new(50, 50, 50);
    ilucg_solver *s = NULL, *unused = NULL;
    int status;
    OK(ilucg_solver_create(&s, "threads=2 guess=zero"));
    OK(ilucg_solver_create(&unused, "threads=2"));
    OK(box_solve(&g, unused));
    OK(box_solve(&g, s));
    pid_t child = fork();
    if (child == 0) alarm(60);
    OK(box_solve(&g, s));
    CHECK(box_is_solved(&g));
    ilucg_solver_destroy(s), ilucg_solver_destroy(unused), box_free(&g);
    if (child == 0) _exit(0);
    CHECK(waitpid(child, &status, 0) == child && status == 0);
}

static void the_environment_overrides(void) {
    box g = box_new(6, 5, 4);
    ilucg_solver *s = NULL;
    char choice[256];
    setenv("ILUCG_OPTIONS", "method=gmres k=7", 1);
    OK(ilucg_solver_create(&s, "method=dlm5 guess=y precond=ilu"));
    OK(ilucg_solver_set_options(s, "method=dlm6 inner=1"));
    OK(box_solve(&g, s));
    OK(ilucg_solver_get_text(s, "choice", sizeof choice, choice));
    CHECK(box_is_solved(&g) && strcmp(choice, "method=gmres k=7 inner=1 precond=ilu") == 0);
    setenv("ILUCG_OPTIONS", "metod=cg", 1);
    FAILS(ilucg_solver_create(&s, ""), -2, "ILUCG_OPTIONS");
    unsetenv("ILUCG_OPTIONS");
    ilucg_solver_destroy(s), box_free(&g);
}

int main(void) {
    floating_point_modes(1, 1, 1);
    floating_point_modes(1, 7, 1);
    floating_point_modes(9, 1, 4);
    floating_point_modes(6, 5, 4);
    calls_from_a_callback();
    fork_after_threads();
    the_environment_overrides();
    return 0;
}
