/* What the examples share: errors, arguments and chance. Plain C99. */
#ifndef RAPTOR_EXAMPLES_SUPPORT_H
#define RAPTOR_EXAMPLES_SUPPORT_H

#include <errno.h>
#include <raptor.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>

/* Unless `is_fine`, prints the message and exits. */
static inline void require(int is_fine, const char *what, const char *why) {
    if (is_fine) return;
    fprintf(stderr, "%s: %s\n", what, why ? why : strerror(errno));
    exit(EXIT_FAILURE);
}

/* Exits if the status is an error, and otherwise returns it. */
static inline raptor_status check(raptor_status status) {
    require(status >= 0, "libraptor", raptor_status_message(status));
    return status;
}

static inline void answer_help(int argc, char **argv, const char *usage) {
    for (int i = 1; i < argc && strcmp(argv[i], "--") != 0; i++)
        if (strcmp(argv[i], "--help") == 0 || strcmp(argv[i], "-h") == 0)
            exit(printf("usage: %s\n", usage) < 0);
}

/* The number may be followed by `unit`. */
static inline double parse_number(const char *what, const char *text, double min, double max,
                                  const char *unit) {
    char *end;
    double number = strtod(text, &end);
    if (end == text || (*end && strcmp(end, unit) != 0) || !(number >= min && number <= max)) {
        fprintf(stderr, "%s must be a number from %.10g to %.10g%s\n", what, min, max, unit);
        exit(EXIT_FAILURE);
    }
    return number;
}

/* True in `percent` of 100 calls, and the same ones on every run. */
static inline int chance(double percent) {
    static uint64_t state = 5053;
    state = state * 6364136223846793005u + 1442695040888963407u;
    return (double)(state >> 32) * 100 < percent * 4294967296.0;
}

#endif
