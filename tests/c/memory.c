/* Under any limit of address space the calls succeed or report that memory ran out. They never end the process. */
#define _GNU_SOURCE
#include "check.h"
#include "limit.h"

static const char *options;
static box g;

static int solve(void) {
    ilucg_solver *s = NULL;
    int status = box_create_matrix(&g);
    if (status == ILUCG_OK) status = ilucg_solver_create(&s, options);
    if (status == ILUCG_OK) status = box_solve(&g, s);
    if (status == ILUCG_OK) return box_is_solved(&g) ? SOLVED : WRONG;
    return status == ILUCG_ERROR_MEMORY && strstr(ilucg_last_error(), "memory") ? RAN_OUT : WRONG;
}

int main(void) {
    const char *all[] = {"", "precond=direct", "precond=separable", "method=gcg", "spectrum=60", "precond=ilut"};
    g = box_of_arrays(60, 50, 2);
    for (size_t which = 0; which < sizeof all / sizeof *all; which++) {
        options = all[which];
        CHECK(survives_every_limit(solve) || !printf("with '%s'\n", options));
    }
    box_free(&g);
    return 0;
}
