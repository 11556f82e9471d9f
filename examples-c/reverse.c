/* Reverse communication: the solver asks, and this loop answers. */
#include "model.h"

int main(void) {
    double b[N], x[N] = {0};
    for (int i = 0; i < N; i++) b[i] = sin(i);

    ilucg_solver *s = NULL;
    check(ilucg_solver_create(&s, "method=gmres precond=caller"));
    check(ilucg_rci_start(s, NULL, N, b, x));
    for (;;) {
        int32_t request;
        int64_t length;
        const double *in;
        double *out;
        check(ilucg_rci_next(s, &request, &length, &in, &out));
        if (request == ILUCG_REQUEST_DONE) break;
        if (request == ILUCG_REQUEST_APPLY) multiply(in, out);
        if (request == ILUCG_REQUEST_PRECOND + ILUCG_MODE_M)
            for (int64_t i = 0; i < length; i++) out[i] = in[i] / CENTER;
    }
    check(ilucg_rci_finish(s, N, x));

    int code = report(s, b, x);
    ilucg_solver_destroy(s);
    return code;
}
