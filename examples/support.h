/* What the examples share: errors, files, time, chance and a progress line. */
#ifndef RAPTOR_EXAMPLES_SUPPORT_H
#define RAPTOR_EXAMPLES_SUPPORT_H

#include <netinet/in.h>
#include <raptor.h>

/* Prints the message and exits. */
__attribute__((noreturn)) void die(const char *what, const char *why);

/* Exits if the status is an error, and otherwise returns it. */
raptor_status check(raptor_status status);

void *allocate(size_t bytes);

/* Maps a file for reading. An empty file gives NULL. */
const uint8_t *map_input(const char *path, size_t *len);

/* Creates a file of this length, and maps it for writing. */
uint8_t *map_output(const char *path, uint64_t len);

double parse_number(const char *what, const char *text, double min, double max);

struct sockaddr_in parse_address(const char *host, const char *port);

double seconds(void);

/* True in `percent` of 100 calls, and the same ones on every run. */
int chance(double percent);

/* Keeps one line up to date, if standard error is a terminal. */
void show_progress(const char *what, uint32_t done, uint32_t total);

#endif
