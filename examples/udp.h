/*
 * What udp_send and udp_receive share. Include it first: it asks the system's headers for POSIX.
 *
 * Each datagram is the 14-byte OTI and then an RFC 5053 packet, so the receiver can start from any
 * of them. A real stack puts its own header there: ALC, for FLUTE. An OTI alone only announces the
 * file, which is all that an empty one needs.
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
#include <sys/mman.h>
#include <sys/socket.h>
#include <time.h>
#include <unistd.h>

#include "support.h"

/* The receiver takes a sender to be real once it has heard this many datagrams. */
enum { CONVINCING_DATAGRAMS = 4 };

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
