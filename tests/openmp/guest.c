/* The library's threads in a host that uses OpenMP. It runs itself under several settings, and reads its threads in /proc. */
#define _GNU_SOURCE
#include "../c/check.h"
#include <dirent.h>
#include <omp.h>
#include <sched.h>
#include <sys/wait.h>
#include <unistd.h>

/* The library's workers, and in `shared` how many of them may run where the caller does. */
static int count_workers(int *shared) {
    DIR *tasks = opendir("/proc/self/task");
    cpu_set_t own, theirs;
    int count = *shared = 0;
    CHECK(tasks && sched_getaffinity(0, sizeof own, &own) == 0);
    for (struct dirent *task; (task = readdir(tasks));) {
        char path[300], name[20] = "";
        snprintf(path, sizeof path, "/proc/self/task/%s/comm", task->d_name);
        FILE *file = fopen(path, "r");
        if (file && fgets(name, sizeof name, file) && strcmp(name, "ilucg\n") == 0 &&
            sched_getaffinity(atoi(task->d_name), sizeof theirs, &theirs) == 0) {
            CPU_AND(&theirs, &theirs, &own);
            count++, *shared += CPU_COUNT(&theirs) > 0;
        }
        if (file) fclose(file);
    }
    closedir(tasks);
    return count;
}

static int workers_after_solving(const char *options, int *shared) {
    box g = box_new(50, 50, 50);
    ilucg_solver *s = NULL;
    OK(ilucg_solver_create(&s, options));
    OK(box_solve(&g, s));
    CHECK(box_is_solved(&g));
    int count = count_workers(shared);
    ilucg_solver_destroy(s), box_free(&g);
    return count;
}

/* `cores` is what the process was given, before OpenMP bound this thread to one. */
static void check(const char *setting, int cores) {
    int shared, most = cores < 4 ? cores : 4;
    if (strcmp(setting, "OMP_THREAD_LIMIT=1") == 0) {
        CHECK(workers_after_solving("", &shared) == 0 && workers_after_solving("threads=3", &shared) == 0);
    } else if (strcmp(setting, "OMP_PROC_BIND=true") == 0) {
        CHECK(workers_after_solving("", &shared) == most - 1 && shared == 0);
    } else {
        CHECK(workers_after_solving("", &shared) == most - 1 && workers_after_solving("threads=3", &shared) == 2);
#pragma omp parallel private(shared)
        CHECK(omp_get_num_threads() == 4 && workers_after_solving("", &shared) == 0);

        omp_set_num_threads(1);
        CHECK(workers_after_solving("", &shared) == 0 && workers_after_solving("threads=2", &shared) == 1);
        omp_set_num_threads(4);

        /* As mpirun leaves a rank. */
        cpu_set_t one;
        CPU_ZERO(&one);
        CPU_SET(sched_getcpu(), &one);
        CHECK(sched_setaffinity(0, sizeof one, &one) == 0 && workers_after_solving("", &shared) == 0);
    }
}

int main(int argc, char **argv) {
    char *settings[] = {"OMP_PROC_BIND=false", "OMP_PROC_BIND=true", "OMP_THREAD_LIMIT=1"}, cores[12];
    if (argc == 3) return check(argv[1], atoi(argv[2])), 0;
    snprintf(cores, sizeof cores, "%d", omp_get_num_procs());
    for (int which = 0, status; which < 3; which++) {
        pid_t child = fork();
        if (child == 0) _exit(execle(argv[0], argv[0], settings[which], cores, NULL, (char *[]){"OMP_NUM_THREADS=4", settings[which], NULL}));
        CHECK(waitpid(child, &status, 0) == child && status == 0);
    }
    return 0;
}
