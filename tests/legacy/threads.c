/* Threads that call DSLUCN at once, on more systems than the cache of sessions holds. */
#include "../c/check.h"
#include <pthread.h>

void dslucn_(int *n, double *b, double *x, int *nelt, int *ia, int *ja, double *a, int *isym, int *itol, double *tol,
             int *itmax, int *iter, double *err, int *ierr, int *iunit, double *rwork, int *lenw, int *iwork, int *leniw);

enum { MOST = 60 };

static void *work(void *context) {
    int thread = *(int *)context;
    for (int round = 0; round < 300; round++) {
        int n = 20 + (round * 7 + thread) % 5, reach = 2 + round % 3, nelt = 0, ia[3 * MOST], ja[3 * MOST], iwork[10];
        double a[3 * MOST], b[MOST] = {0}, x[MOST] = {0}, tol = 1e-10, err;
        for (int e = 0; e < 3 * n; e++, nelt++) {
            ia[e] = e / 3 + 1, ja[e] = (e / 3 + e % 3 * reach) % n + 1, a[e] = e % 3 ? sin(round + thread + e) : 4;
            b[ia[e] - 1] += a[e] * ja[e];
        }
        int zero = 0, one = 1, limit = 200, plenty = 100000, iter, ierr;
        dslucn_(&n, b, x, &nelt, ia, ja, a, &zero, &one, &tol, &limit, &iter, &err, &ierr, &zero, NULL, &plenty, iwork, &plenty);
        for (int i = 0; i < n; i++) CHECK(ierr == 0 && fabs(x[i] - (i + 1)) < 1e-7);
    }
    return NULL;
}

int main(void) {
    pthread_t threads[4];
    int numbers[4] = {0, 1, 2, 3};
    for (int i = 0; i < 4; i++) CHECK(pthread_create(&threads[i], NULL, work, &numbers[i]) == 0);
    for (int i = 0; i < 4; i++) pthread_join(threads[i], NULL);
    return 0;
}
