/*
 * Sends a file over UDP to udp_receive, with no return channel. With udp.h and support.h:
 *
 *   cc udp_send.c $(pkg-config --cflags --libs raptor) -o udp_send
 */
#include "udp.h"

#include <sys/stat.h>

enum { PAYLOAD_SIZE = 1400, ANNOUNCEMENTS = 8 * CONVINCING_DATAGRAMS };

static const char USAGE[] =
    "udp_send [-a HOST] [-p PORT] [-l LOSS] [-o OVERHEAD] [-r RATE] [-i BLOCKS] [-n LAPS] FILE\n"
    "  -a  the receiver's name or address (127.0.0.1)\n"
    "  -p  its port (5053)\n"
    "  -l  the percentage of packets to drop on purpose (0%)\n"
    "  -o  repair symbols, as a percentage of source symbols (enough for the loss plus 10 points)\n"
    "  -r  the rate in Mbit/s (200)\n"
    "  -i  the blocks to interleave, against bursts (1)\n"
    "  -n  the laps to send, or 0 for a carousel without end (1)";

struct link {
    struct endpoint to;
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
    else
        require(sendto(link->to.socket, datagram, len, 0, (struct sockaddr *)&link->to.address,
                       link->to.address_len) >= 0,
                "sendto", NULL);
}

static void send_lap(struct link *link, const raptor_oti *oti, raptor_object_encoder *encoder) {
    uint8_t datagram[RAPTOR_OTI_LEN + RAPTOR_PAYLOAD_ID_LEN + PAYLOAD_SIZE];
    uint8_t *packet = datagram + RAPTOR_OTI_LEN;
    uint64_t sent = 0, packets;
    size_t len;
    check(raptor_oti_encode(oti, datagram, sizeof datagram));
    check(raptor_object_encoder_get_progress(encoder, NULL, &packets, NULL));
    for (uint64_t i = packets; i < ANNOUNCEMENTS; i++) transmit(link, datagram, RAPTOR_OTI_LEN);
    while (check(raptor_object_encoder_next_packet(
               encoder, packet, sizeof datagram - RAPTOR_OTI_LEN, &len)) == RAPTOR_OK) {
        transmit(link, datagram, RAPTOR_OTI_LEN + len);
        sent++;
        if (sent % 1000 == 0 || sent == packets) show_progress("sent", sent, packets);
    }
}

/* An empty file gives NULL. */
static const uint8_t *map_file(const char *path, size_t *len) {
    struct stat about;
    int file = open(path, O_RDONLY);
    require(file >= 0 && fstat(file, &about) == 0, path, NULL);
    require(S_ISREG(about.st_mode), path, "not a regular file");
    *len = (size_t)about.st_size;
    require((off_t)*len == about.st_size, path, "too large to map");
    void *bytes = *len ? mmap(NULL, *len, PROT_READ, MAP_SHARED, file, 0) : NULL;
    require(bytes != MAP_FAILED, path, NULL);
    close(file);
    return bytes;
}

int main(int argc, char **argv) {
    const char *host = "127.0.0.1", *port = "5053";
    double loss = 0, overhead = -1, rate = 200, interleaving = 1, laps = 1;
    answer_help(argc, argv, USAGE);
    for (int option; (option = getopt(argc, argv, "a:p:l:o:r:i:n:")) != -1;) {
        switch (option) {
        case 'a': host = optarg; break;
        case 'p': port = optarg; break;
        case 'l': loss = parse_number("the loss", optarg, 0, 75, "%"); break;
        case 'o': overhead = parse_number("the overhead", optarg, 0, 700, "%"); break;
        case 'r': rate = parse_number("the rate", optarg, 0.001, 100000, ""); break;
        case 'i': interleaving = parse_number("the blocks", optarg, 1, 65535, ""); break;
        case 'n': laps = parse_number("the laps", optarg, 0, 1e9, ""); break;
        default: require(0, "usage", USAGE);
        }
    }
    require(optind == argc - 1, "usage", USAGE);
    struct link link = {.to = open_endpoint(host, port),
                        .loss_percent = loss,
                        .seconds_per_byte = 8 / (rate * 1e6)};

    size_t len;
    const uint8_t *file = map_file(argv[optind], &len);
    raptor_oti oti;
    uint32_t g;
    raptor_object_encoder *encoder;
    /* The loss that the repair is to make up for. */
    double planned_loss = overhead < 0 ? (loss + 10) / 100 : overhead / (100 + overhead);
    check(raptor_oti_choose(len, PAYLOAD_SIZE, planned_loss, 1e-6, 0, 0, 0, &oti, &g));
    check(raptor_object_encoder_new(&oti, file, len, &encoder));
    check(raptor_object_encoder_set_interleaving(encoder, (uint32_t)interleaving));
    check(
        raptor_object_encoder_set_laps(encoder, laps == 1 ? RAPTOR_LAPS_SAME : RAPTOR_LAPS_FRESH));
    /* At K = 8192, the ESIs run out just short of 700%. */
    check(overhead < 0 ? raptor_object_encoder_set_protection(encoder, g, planned_loss, 1e-6)
                       : raptor_object_encoder_set_repair_percent(encoder, g,
                                                                  overhead < 699 ? overhead : 699));
    for (uint64_t lap = 0; laps == 0 || (double)lap < laps; lap++) send_lap(&link, &oti, encoder);
    raptor_object_encoder_free(encoder);
    printf("sent %zu bytes as %llu packets, of which %llu were dropped on purpose\n", len,
           link.packets, link.dropped);
    return EXIT_SUCCESS;
}
