#include "support.h"

#include <arpa/inet.h>
#include <errno.h>
#include <fcntl.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>
#include <sys/mman.h>
#include <sys/stat.h>
#include <time.h>
#include <unistd.h>

void die(const char *what, const char *why) {
    fprintf(stderr, "%s: %s\n", what, why);
    exit(EXIT_FAILURE);
}

raptor_status check(raptor_status status) {
    if (status < 0) die("libraptor", raptor_status_message(status));
    return status;
}

void *allocate(size_t bytes) {
    void *memory = malloc(bytes ? bytes : 1);
    if (!memory) die("malloc", strerror(errno));
    return memory;
}

static uint8_t *map(const char *path, int file, uint64_t len, int protection) {
    if (len != (size_t)len) die(path, "too large to map");
    void *bytes = len ? mmap(NULL, (size_t)len, protection, MAP_SHARED, file, 0) : NULL;
    if (bytes == MAP_FAILED) die(path, strerror(errno));
    close(file);
    return bytes;
}

const uint8_t *map_input(const char *path, size_t *len) {
    struct stat about;
    int file = open(path, O_RDONLY);
    if (file < 0 || fstat(file, &about) != 0) die(path, strerror(errno));
    if (!S_ISREG(about.st_mode)) die(path, "not a regular file");
    *len = (size_t)about.st_size;
    return map(path, file, (uint64_t)about.st_size, PROT_READ);
}

uint8_t *map_output(const char *path, uint64_t len) {
    int file = open(path, O_RDWR | O_CREAT | O_TRUNC, 0666);
    if (file < 0) die(path, strerror(errno));
    /* Reserved now, because a full disk would otherwise show up later, as SIGBUS. */
    int error = len ? posix_fallocate(file, 0, (off_t)len) : 0;
    if (error) die(path, strerror(error));
    return map(path, file, len, PROT_READ | PROT_WRITE);
}

double parse_number(const char *what, const char *text, double min, double max) {
    char *end;
    double number = strtod(text, &end);
    if (end == text || *end || !(number >= min && number <= max)) {
        fprintf(stderr, "%s must be a number from %.10g to %.10g\n", what, min, max);
        exit(EXIT_FAILURE);
    }
    return number;
}

struct sockaddr_in parse_address(const char *host, const char *port) {
    struct sockaddr_in address = {.sin_family = AF_INET};
    address.sin_port = htons((uint16_t)parse_number("the port", port, 0, 65535));
    if (inet_pton(AF_INET, host, &address.sin_addr) != 1) die(host, "not an IPv4 address");
    return address;
}

double seconds(void) {
    struct timespec now;
    clock_gettime(CLOCK_MONOTONIC, &now);
    return (double)now.tv_sec + (double)now.tv_nsec * 1e-9;
}

int chance(double percent) {
    static unsigned short state[3] = {5, 0, 53};
    return erand48(state) * 100 < percent;
}

void show_progress(const char *what, uint32_t done, uint32_t total) {
    if (isatty(STDERR_FILENO))
        fprintf(stderr, "\r%s %u of %u blocks%s", what, done, total, done == total ? "\n" : "");
}
