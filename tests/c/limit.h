/* Runs a task in child processes, under ever larger limits of address space. */
#ifndef LIMIT_H
#define LIMIT_H

#include <stdio.h>
#include <sys/resource.h>
#include <sys/wait.h>
#include <unistd.h>

enum { SOLVED = 0, WRONG = 1, RAN_OUT = 2 };

/* Whether the task first runs out of memory, then succeeds, and never does anything else. */
static inline int survives_every_limit(int (*task)(void)) {
    unsigned long pages = 0;
    FILE *sizes = fopen("/proc/self/statm", "r");
    if (!sizes || fscanf(sizes, "%lu", &pages) != 1 || fclose(sizes) != 0) return 0;
    int failures = 0;
    for (rlim_t room = 300000; room < (rlim_t)4 << 30; room += room / 8) {
        int status;
        pid_t child = fork();
        if (child == 0) {
            rlim_t most = pages * (rlim_t)sysconf(_SC_PAGESIZE) + room;
            struct rlimit limit = {most, most};
            _exit(setrlimit(RLIMIT_AS, &limit) == 0 ? task() : WRONG);
        }
        if (waitpid(child, &status, 0) != child || !WIFEXITED(status) || WEXITSTATUS(status) == WRONG) {
            printf("status %d with %lu bytes of room\n", status, (unsigned long)room);
            return 0;
        }
        if (WEXITSTATUS(status) == SOLVED) return failures > 0;
        failures++;
    }
    return 0;
}

#endif
