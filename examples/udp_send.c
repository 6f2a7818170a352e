/*
 * Sends a file over UDP to udp_receive, with no return channel. With udp.h and support.h:
 *
 *   cc udp_send.c $(pkg-config --cflags --libs raptor) -o udp_send
 */
#include "udp.h"

enum { PAYLOAD_SIZE = 1400, ANNOUNCEMENTS = 32 };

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
    if (chance(link->loss_percent)) {
        link->dropped++;
        return;
    }
    while (sendto(link->to.socket, datagram, len, 0, (struct sockaddr *)&link->to.address,
                  link->to.address_len) < 0) {
        require(errno == ENOBUFS, "sendto", NULL); /* a full queue soon has room again */
        nanosleep(&(struct timespec){.tv_nsec = 200000}, NULL);
    }
}

/* The file is read a block at a time. Mapped, it would raise SIGBUS if it shrank. */
struct source {
    const char *path;
    int file;
    raptor_oti oti;
    struct header header;
    uint32_t interleaving;
    uint8_t **buffers; /* one for each of the consecutive blocks that take turns */
};

static void supply_next_block(struct source *source, raptor_object_encoder *encoder) {
    uint32_t sbn;
    uint64_t offset;
    size_t len;
    check(raptor_object_encoder_get_progress(encoder, NULL, NULL, &sbn));
    check(raptor_oti_get_block(&source->oti, sbn, NULL, &offset, &len));
    uint8_t **buffer = &source->buffers[sbn % source->interleaving];
    free(*buffer);
    *buffer = malloc(len);
    require(*buffer != NULL, source->path, NULL);
    ssize_t got = pread(source->file, *buffer, len, (off_t)offset);
    require(got == (ssize_t)len, source->path,
            got < 0 ? NULL : "it shrank while it was being sent");
    check(raptor_object_encoder_set_block(encoder, sbn, *buffer, len));
}

static void send_lap(struct link *link, struct source *source, raptor_object_encoder *encoder) {
    uint8_t datagram[sizeof(struct header) + RAPTOR_PAYLOAD_ID_LEN + PAYLOAD_SIZE];
    uint8_t *packet = datagram + sizeof(struct header);
    uint64_t sent = 0, packets;
    memcpy(datagram, &source->header, sizeof(struct header));
    check(raptor_object_encoder_get_progress(encoder, NULL, &packets, NULL));
    for (int i = 0; packets == 0 && i < ANNOUNCEMENTS; i++)
        transmit(link, datagram, sizeof(struct header));
    for (raptor_status status = RAPTOR_OK; status != RAPTOR_LAP_COMPLETE;) {
        size_t len;
        status = raptor_object_encoder_next_packet(encoder, packet,
                                                   RAPTOR_PAYLOAD_ID_LEN + PAYLOAD_SIZE, &len);
        if (status == RAPTOR_ERR_BLOCK_UNAVAILABLE) {
            supply_next_block(source, encoder);
        } else if (check(status) == RAPTOR_OK) {
            transmit(link, datagram, sizeof(struct header) + len);
            sent++;
            if (sent % 1000 == 0 || sent == packets) show_progress("sent", sent, packets);
        }
    }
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

    struct stat about;
    struct source source = {.path = argv[optind], .interleaving = (uint32_t)interleaving};
    source.file = open(source.path, O_RDONLY);
    require(source.file >= 0 && fstat(source.file, &about) == 0, source.path, NULL);
    require(S_ISREG(about.st_mode), source.path, "not a regular file");
    source.buffers = calloc(source.interleaving, sizeof(uint8_t *));
    require(source.buffers != NULL, source.path, NULL);

    uint32_t g;
    raptor_object_encoder *encoder;
    /* The loss that the repair is to make up for. */
    double planned_loss = overhead < 0 ? (loss + 10) / 100 : overhead / (100 + overhead);
    check(raptor_oti_choose((uint64_t)about.st_size, PAYLOAD_SIZE, planned_loss, 1e-6, 0, 0, 0,
                            &source.oti, &g));
    put_number(source.header.number, sizeof source.header.number, (uint64_t)(seconds() * 1e6));
    put_checksum(source.header.checksum, source.file, source.path);
    check(raptor_oti_encode(&source.oti, source.header.oti, RAPTOR_OTI_LEN));
    check(raptor_object_encoder_new_blockwise(&source.oti, &encoder));
    check(raptor_object_encoder_set_interleaving(encoder, source.interleaving));
    check(
        raptor_object_encoder_set_laps(encoder, laps == 1 ? RAPTOR_LAPS_SAME : RAPTOR_LAPS_FRESH));
    /* At K = 8192, the ESIs run out just short of 700%. */
    check(overhead < 0 ? raptor_object_encoder_set_protection(encoder, g, planned_loss, 1e-6)
                       : raptor_object_encoder_set_repair_percent(encoder, g,
                                                                  overhead < 699 ? overhead : 699));
    for (uint64_t lap = 0; laps == 0 || (double)lap < laps; lap++)
        send_lap(&link, &source, encoder);
    raptor_object_encoder_free(encoder);
    for (uint32_t i = 0; i < source.interleaving; i++) free(source.buffers[i]);
    free((void *)source.buffers);
    printf("sent %lld bytes as %llu packets, of which %llu were dropped on purpose\n",
           (long long)about.st_size, link.packets, link.dropped);
    return EXIT_SUCCESS;
}
