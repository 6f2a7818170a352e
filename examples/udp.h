/*
 * What udp_send and udp_receive share. Include it first: it asks the system's headers for POSIX.
 *
 * Each datagram is a header and then an RFC 5053 packet, so the receiver can start from any of
 * them. A header alone only announces the file, which is all that an empty one needs. These
 * programs teach the API. For real work, use raptor-fec, which speaks FLUTE.
 */
#ifndef RAPTOR_EXAMPLES_UDP_H
#define RAPTOR_EXAMPLES_UDP_H

#ifndef _XOPEN_SOURCE
#define _XOPEN_SOURCE 700
#endif
#ifndef _FILE_OFFSET_BITS
#define _FILE_OFFSET_BITS 64
#endif

#include <fcntl.h>
#include <netdb.h>
#include <netinet/in.h>
#include <sys/socket.h>
#include <sys/stat.h>
#include <time.h>
#include <unistd.h>

#include "support.h"

/* A packet does not say which file it belongs to, and another file's would spoil this one with no
 * error. So the header has a number for the object, and a checksum of its bytes. */
struct header {
    uint8_t number[4], checksum[8], oti[RAPTOR_OTI_LEN];
};

/* Stores the low `len` bytes of a number, big-endian. */
static inline void put_number(uint8_t *out, size_t len, uint64_t number) {
    for (; len > 0; number >>= 8) out[--len] = (uint8_t)number;
}

/* The checksum of an open file, by 64-bit FNV-1a. It catches accidents, and not forgery. */
static inline void put_checksum(uint8_t out[8], int file, const char *path) {
    static uint8_t bytes[65536];
    uint64_t hash = 0xCBF29CE484222325u;
    ssize_t len;
    for (off_t offset = 0; (len = pread(file, bytes, sizeof bytes, offset)) > 0; offset += len)
        for (ssize_t i = 0; i < len; i++) hash = (hash ^ bytes[i]) * 0x100000001B3u;
    require(len == 0, path, NULL);
    put_number(out, 8, hash);
}

struct endpoint {
    int socket;
    struct sockaddr_storage address;
    socklen_t address_len;
};

/* `host` is a name or an address. A name stands for its IPv4 address, so that both ends agree. */
static inline struct endpoint open_endpoint(const char *host, const char *port) {
    struct addrinfo *found,
        hints = {.ai_family = strchr(host, ':') ? AF_INET6 : AF_INET, .ai_socktype = SOCK_DGRAM};
    parse_number("the port", port, 0, 65535, "");
    int error = getaddrinfo(host, port, &hints, &found);
    require(!error, host, gai_strerror(error));
    struct endpoint endpoint = {.socket = socket(found->ai_family, SOCK_DGRAM, 0),
                                .address_len = found->ai_addrlen};
    require(endpoint.socket >= 0, "socket", NULL);
    memcpy(&endpoint.address, found->ai_addr, found->ai_addrlen);
    freeaddrinfo(found);
    return endpoint;
}

static inline double seconds(void) {
    struct timespec now;
    clock_gettime(CLOCK_MONOTONIC, &now);
    return (double)now.tv_sec + (double)now.tv_nsec * 1e-9;
}

/* Keeps one line up to date, if standard error is a terminal. */
static inline void show_progress(const char *what, uint64_t done, uint64_t total) {
    if (isatty(STDERR_FILENO))
        fprintf(stderr, "\r%s %3d%%%s", what, (int)(100 * done / total), done == total ? "\n" : "");
}

#endif
