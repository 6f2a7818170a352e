/* Receives one file from udp_send, decoding it in place in the mapped output file. */
#include <errno.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>
#include <sys/socket.h>
#include <sys/time.h>
#include <unistd.h>

#include "support.h"

enum { SOCKET_BUFFER = 16 << 20, MEMORY_LIMIT = 256 << 20 };

static const char USAGE[] = "udp_receive [-a ADDRESS] [-p PORT] [-m MEGABYTES] [-t SECONDS] FILE\n"
                            "  -a  the IPv4 address to listen on (127.0.0.1)\n"
                            "  -p  the port, or 0 for any that is free (5053)\n"
                            "  -m  the largest file to accept (4096)\n"
                            "  -t  how long a silence ends the wait (60)";

struct download {
    uint8_t encoded_oti[RAPTOR_OTI_LEN];
    raptor_oti oti;
    uint8_t *file;
    raptor_object_decoder *decoder;
};

static int listen_on(struct sockaddr_in address, double patience) {
    int listener = socket(AF_INET, SOCK_DGRAM, 0), buffer = SOCKET_BUFFER;
    struct timeval timeout = {.tv_sec = (time_t)patience};
    socklen_t len = sizeof address;
    /* The buffer holds the packets that arrive while a block is being solved. */
    if (listener < 0 || setsockopt(listener, SOL_SOCKET, SO_RCVBUF, &buffer, sizeof buffer) != 0 ||
        setsockopt(listener, SOL_SOCKET, SO_RCVTIMEO, &timeout, sizeof timeout) != 0 ||
        bind(listener, (const struct sockaddr *)&address, len) != 0 ||
        getsockname(listener, (struct sockaddr *)&address, &len) != 0)
        die("socket", strerror(errno));
    printf("listening on port %u\n", ntohs(address.sin_port));
    fflush(stdout);
    return listener;
}

/* Datagrams come from anyone, so an OTI that is invalid or too large is only ignored. */
static int start(struct download *d, const uint8_t *datagram, const char *path, double max_bytes) {
    if (raptor_oti_decode(datagram, RAPTOR_OTI_LEN, &d->oti) < 0) return 0;
    if ((double)d->oti.transfer_length > max_bytes) {
        static int has_warned;
        if (!has_warned++) fprintf(stderr, "ignoring a file that is larger than -m allows\n");
        return 0;
    }
    memcpy(d->encoded_oti, datagram, RAPTOR_OTI_LEN);
    d->file = map_output(path, d->oti.transfer_length);
    check(raptor_object_decoder_new(&d->oti, &d->decoder));
    check(raptor_object_decoder_set_memory_limit(d->decoder, MEMORY_LIMIT));
    check(raptor_object_decoder_set_buffer(d->decoder, d->file, (size_t)d->oti.transfer_length));
    return 1;
}

int main(int argc, char **argv) {
    const char *host = "127.0.0.1", *port = "5053";
    double max_megabytes = 4096, patience = 60;
    for (int option; (option = getopt(argc, argv, "a:p:m:t:")) != -1;) {
        switch (option) {
        case 'a': host = optarg; break;
        case 'p': port = optarg; break;
        case 'm': max_megabytes = parse_number("the size", optarg, 0, 35e6); break;
        case 't': patience = parse_number("the silence", optarg, 1, 1e6); break;
        default: die("usage", USAGE);
        }
    }
    if (optind != argc - 1) die("usage", USAGE);
    const char *path = argv[optind];
    int listener = listen_on(parse_address(host, port), patience);

    struct download d = {.decoder = NULL};
    unsigned long long packets = 0, refused = 0;
    uint32_t complete = 0;
    while (!d.decoder || complete < d.oti.source_blocks) {
        static uint8_t datagram[65536];
        ssize_t len = recv(listener, datagram, sizeof datagram, 0);
        if (len < 0 && errno == EINTR) continue;
        if (len < 0) {
            fprintf(stderr, "\nonly %u of %u blocks are complete\n", complete, d.oti.source_blocks);
            die(path, errno == EAGAIN ? "the sender is silent" : strerror(errno));
        }
        if (len < RAPTOR_OTI_LEN) continue;
        if (!d.decoder && !start(&d, datagram, path, max_megabytes * 1e6)) continue;
        if (memcmp(datagram, d.encoded_oti, RAPTOR_OTI_LEN) != 0 || len == RAPTOR_OTI_LEN) continue;

        /* A bad packet is refused whole, and the decoder carries on. */
        raptor_status status = raptor_object_decoder_add_packet(
            d.decoder, datagram + RAPTOR_OTI_LEN, (size_t)len - RAPTOR_OTI_LEN);
        packets++;
        refused += status < 0;
        if (status == RAPTOR_BLOCK_COMPLETE || status == RAPTOR_OBJECT_COMPLETE) {
            check(raptor_object_decoder_get_progress(d.decoder, &complete));
            show_progress("received", complete, d.oti.source_blocks);
        }
    }
    raptor_object_decoder_free(d.decoder);
    printf("received %llu bytes from %llu packets, of which %llu were refused\n",
           (unsigned long long)d.oti.transfer_length, packets, refused);
    return EXIT_SUCCESS;
}
