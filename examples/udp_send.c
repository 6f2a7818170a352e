/*
 * Sends a file over UDP to udp_receive, with no return channel.
 *
 * Each datagram is the 14-byte OTI and then an RFC 5053 packet, so the receiver can start from
 * any of them. A real stack puts its own header there: ALC, for FLUTE.
 */
#include <errno.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>
#include <sys/socket.h>
#include <time.h>
#include <unistd.h>

#include "support.h"

enum {
    PAYLOAD_SIZE = 1400,
    /* On top of the overhead, for the code's own needs and for small blocks' bad luck. */
    SPARE_PACKETS = 30
};

static const char USAGE[] =
    "udp_send [-a ADDRESS] [-p PORT] [-l LOSS] [-o OVERHEAD] [-r RATE] FILE\n"
    "  -a  the receiver's IPv4 address (127.0.0.1)\n"
    "  -p  its port (5053)\n"
    "  -l  the percentage of packets to drop on purpose (0)\n"
    "  -o  repair symbols, as a percentage of source symbols (enough for the loss plus 10 points)\n"
    "  -r  the rate in Mbit/s (200)";

struct link {
    int socket;
    struct sockaddr_in address;
    double loss_percent, seconds_per_byte, due;
    unsigned long long packets, dropped;
};

static void transmit(struct link *link, const uint8_t *datagram, size_t len) {
    /* Paced, and never catching up in a burst: nothing tells us when the receiver is full. */
    double now = seconds();
    link->due =
        (link->due > now - 0.001 ? link->due : now - 0.001) + (double)len * link->seconds_per_byte;
    while (link->due > seconds()) nanosleep(&(struct timespec){.tv_nsec = 200000}, NULL);

    link->packets++;
    if (chance(link->loss_percent))
        link->dropped++;
    else if (sendto(link->socket, datagram, len, 0, (const struct sockaddr *)&link->address,
                    sizeof link->address) < 0)
        die("sendto", strerror(errno));
}

static void send_file(struct link *link, const char *path, double overhead_percent) {
    size_t file_len;
    const uint8_t *file = map_input(path, &file_len);
    raptor_oti oti;
    uint32_t g;
    raptor_object_encoder *encoder;
    check(raptor_oti_derive(file_len, UINT64_MAX, PAYLOAD_SIZE, 0, 0, 0, &oti, &g));
    check(raptor_object_encoder_new(&oti, file, file_len, &encoder));

    uint8_t datagram[RAPTOR_OTI_LEN + RAPTOR_PAYLOAD_ID_LEN + PAYLOAD_SIZE];
    check(raptor_oti_encode(&oti, datagram, sizeof datagram));
    /* A file of under 4 bytes has no repair symbols, so it is simply repeated. */
    int is_tiny = file_len < RAPTOR_MIN_SOURCE_SYMBOLS;
    for (int lap = 0; lap < (is_tiny ? SPARE_PACKETS : 1); lap++) {
        if (file_len == 0) transmit(link, datagram, RAPTOR_OTI_LEN);
        for (uint32_t sbn = 0; sbn < oti.source_blocks; sbn++) {
            uint32_t k;
            check(raptor_oti_get_block(&oti, sbn, &k, NULL, NULL));
            uint32_t end =
                is_tiny ? k : k + (uint32_t)(k * overhead_percent / 100) + SPARE_PACKETS * g;
            if (end > RAPTOR_MAX_ESI) end = RAPTOR_MAX_ESI;
            for (uint32_t esi = 0, count; esi < end; esi += count) {
                /* A packet never runs from source symbols into repair symbols. */
                uint32_t left = (esi < k ? k : end) - esi;
                size_t len;
                count = left < g ? left : g;
                check(raptor_object_encoder_get_packet(encoder, sbn, esi, count,
                                                       datagram + RAPTOR_OTI_LEN,
                                                       sizeof datagram - RAPTOR_OTI_LEN, &len));
                transmit(link, datagram, RAPTOR_OTI_LEN + len);
            }
            check(raptor_object_encoder_release_block(encoder, sbn));
            if (lap == 0) show_progress("sent", sbn + 1, oti.source_blocks);
        }
    }
    raptor_object_encoder_free(encoder);
    printf("sent %zu bytes as %llu packets, of which %llu were dropped on purpose\n", file_len,
           link->packets, link->dropped);
}

int main(int argc, char **argv) {
    const char *host = "127.0.0.1", *port = "5053";
    double loss = 0, overhead = -1, rate = 200;
    for (int option; (option = getopt(argc, argv, "a:p:l:o:r:")) != -1;) {
        switch (option) {
        case 'a': host = optarg; break;
        case 'p': port = optarg; break;
        case 'l': loss = parse_number("the loss", optarg, 0, 75); break;
        case 'o': overhead = parse_number("the overhead", optarg, 0, 700); break;
        case 'r': rate = parse_number("the rate", optarg, 0.001, 100000); break;
        default: die("usage", USAGE);
        }
    }
    if (optind != argc - 1) die("usage", USAGE);
    if (overhead < 0) overhead = 100 * (loss + 10) / (90 - loss);

    struct link link = {.socket = socket(AF_INET, SOCK_DGRAM, 0),
                        .address = parse_address(host, port),
                        .loss_percent = loss,
                        .seconds_per_byte = 8 / (rate * 1e6)};
    if (link.socket < 0) die("socket", strerror(errno));
    send_file(&link, argv[optind], overhead);
    return EXIT_SUCCESS;
}
