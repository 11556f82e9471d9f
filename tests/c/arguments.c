/* What only a C caller can get wrong, and the variants. */
#include "check.h"
#include <sys/resource.h>

static const int32_t START[] = {0, 2, 3}, COLUMNS[] = {0, 1, 1}, ROWS[] = {0, 0, 1};
static const int64_t START64[] = {1, 3, 4}, COLUMNS64[] = {1, 2, 2}, ROWS64[] = {1, 1, 2};
static const double VALUES[] = {2, 1, 4};
static const float VALUES32[] = {2, 1, 4};

static void nulls_and_sizes(void) {
    box g = box_new(3, 2, 2);
    ilucg_matrix *a = NULL;
    ilucg_solver *s = NULL;
    int64_t count;
    char text[256];
    double *v = g.b;
    OK(ilucg_solver_create(&s, NULL));
    FAILS(ilucg_matrix_create_csr(NULL, 2, START, COLUMNS, VALUES, 0), -1, "NULL");
    FAILS(ilucg_matrix_create_csr(&a, 2, START, NULL, VALUES, 0), -1, "columns is NULL");
    FAILS(ilucg_matrix_create_csr(&a, -2, START, COLUMNS, VALUES, 0), -1, "n is -2");
    FAILS(ilucg_matrix_create_csr(&a, INT64_MAX, START, COLUMNS, VALUES, 0), -1, "n is");
    FAILS(ilucg_matrix_create_coo(&a, 2, INT64_MAX, ROWS, COLUMNS, VALUES, 0), -1, "limit");
    FAILS(ilucg_matrix_create_stencil(&a, 3, 2, 2, v, v, v, v, v, NULL, v, ""), -1, "lower3 is NULL");
    FAILS(ilucg_matrix_create_stencil(&a, INT64_MAX, INT64_MAX, 2, v, v, v, v, v, v, v, ""), -1, "limit");
    FAILS(ilucg_matrix_create_stencil(&a, 3, 2, 2, v, v, v, v, v, v, v, "ghost=1"), -2, "'ghosts'");
    FAILS(ilucg_matrix_create_operator(&a, 3, NULL, NULL, NULL), -1, "apply is NULL");
    CHECK(a == NULL);
    FAILS(ilucg_solve(NULL, g.a, NULL, g.n, g.b, g.x), -1, "solver");
    FAILS(ilucg_solve(s, NULL, NULL, g.n, g.b, g.x), -1, "matrix");
    FAILS(ilucg_solve(s, g.a, NULL, g.n, NULL, g.x), -1, "b is NULL");
    FAILS(ilucg_solve(s, g.a, NULL, INT64_MAX, g.b, g.x), -1, "order 12");
    FAILS(ilucg_precond_apply(NULL, 6, g.n, g.b, g.x), -1, "mode is 6");
    FAILS(ilucg_solver_get_int(s, "iterations", NULL), -1, "value is NULL");
    FAILS(ilucg_solver_get_int(s, NULL, &count), -2, "iterations");
    FAILS(ilucg_solver_set_options(s, "\xff\xfe=1"), -2, "unknown option");
    FAILS(ilucg_rci_finish(s, g.n, g.x), -1, "start one first");
    OK(box_solve(&g, s));
    FAILS(ilucg_solver_get_text(s, "method", 3, text), -1, "capacity is 3");
    FAILS(ilucg_solver_save_state(s, 8, text, &count), -1, "capacity is 8");
    CHECK(count > 8 && strlen(ilucg_version()) >= 5);
    ilucg_matrix_destroy(NULL), ilucg_precond_destroy(NULL), ilucg_solver_destroy(NULL);
    ilucg_solver_destroy(s), box_free(&g);
}

static void one_array_for_input_and_output(void) {
    box g = box_new(5, 4, 1);
    ilucg_solver *s = NULL;
    ilucg_precond *m = NULL;
    OK(ilucg_solver_create(&s, "rtol=1e-12"));
    OK(ilucg_precond_create(&m, g.a, "precond=ilu"));
    memcpy(g.x, g.b, sizeof *g.x * (size_t)g.n);
    OK(ilucg_solve(s, g.a, m, g.n, g.x, g.x));
    CHECK(box_is_solved(&g));
    OK(ilucg_matrix_apply(g.a, 0, g.n, g.x, g.x));
    for (int i = 0; i < g.n; i++) CHECK(fabs(g.x[i] - g.b[i]) < 1e-10);
    /* The preconditioner outlives its matrix. */
    ilucg_matrix_destroy(g.a), g.a = NULL;
    OK(ilucg_precond_apply(m, ILUCG_MODE_M, g.n, g.x, g.x));
    ilucg_precond_destroy(m), ilucg_solver_destroy(s), box_free(&g);
}

static void variants(void) {
    ilucg_matrix *a[9] = {0};
    OK(ilucg_matrix_create_csr_i64(&a[0], 2, START64, COLUMNS64, VALUES, 1));
    OK(ilucg_matrix_create_csr_f32(&a[1], 2, START, COLUMNS, VALUES32, 0));
    OK(ilucg_matrix_create_csr_i64_f32(&a[2], 2, START64, COLUMNS64, VALUES32, 1));
    OK(ilucg_matrix_create_coo_i64(&a[3], 2, 3, ROWS64, COLUMNS64, VALUES, 1));
    OK(ilucg_matrix_create_coo_f32(&a[4], 2, 3, ROWS, COLUMNS, VALUES32, 0));
    OK(ilucg_matrix_create_coo_i64_f32(&a[5], 2, 3, ROWS64, COLUMNS64, VALUES32, 1));
    OK(ilucg_matrix_create_csc_i64(&a[6], 2, START64, COLUMNS64, VALUES, 1));
    OK(ilucg_matrix_create_csc_f32(&a[7], 2, START, COLUMNS, VALUES32, 0));
    OK(ilucg_matrix_create_csc_i64_f32(&a[8], 2, START64, COLUMNS64, VALUES32, 1));
    for (int i = 0; i < 9; i++) {
        float x[2] = {1, 2};
        OK(ilucg_matrix_update_values_f32(a[i], 3, VALUES32));
        OK(ilucg_matrix_apply_f32(a[i], i >= 6, 2, x, x));
        CHECK(x[0] == 4 && x[1] == 8);
        ilucg_matrix_destroy(a[i]);
    }
}

/* With the address space capped, each large request is refused and the process goes on. */
static void no_memory(void) {
    box g = box_new(100, 100, 100);
    ilucg_matrix *a = NULL;
    ilucg_solver *s = NULL;
    struct rlimit before, capped;
    int refusals = 0, status = -6;
    getrlimit(RLIMIT_AS, &before);
    capped = before;
    for (capped.rlim_cur = 150 << 20; status == -6; capped.rlim_cur += 7 << 20) {
        OK(ilucg_solver_create(&s, "threads=1"));
        setrlimit(RLIMIT_AS, &capped);
        FAILS(ilucg_matrix_create_coo(&a, 2000000000, 3, ROWS, COLUMNS, VALUES, 0), -6, "out of memory");
        status = box_solve(&g, s);
        setrlimit(RLIMIT_AS, &before);
        refusals += status == -6;
        ilucg_solver_destroy(s);
    }
    CHECK(refusals > 0 && status == 0 && box_is_solved(&g));
    box_free(&g);
}

int main(void) {
    nulls_and_sizes();
    one_array_for_input_and_output();
    variants();
#ifdef __linux__
    no_memory();
#endif
    return 0;
}
