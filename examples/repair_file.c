/* Takes a file through libraptor: encodes it, loses packets, decodes it and compares. */
#include <stdio.h>
#include <stdlib.h>
#include <string.h>

#include "support.h"

enum { PAYLOAD_SIZE = 1400 };

struct tally {
    unsigned long long source, lost, repair, extra;
    double encode_seconds, decode_seconds;
};

struct transfer {
    raptor_oti oti;
    uint32_t symbols_per_packet;
    double loss_percent;
    raptor_object_encoder *encoder;
    raptor_object_decoder *decoder;
    struct tally tally;
};

/* Sends one block until the decoder has it. */
static void send_block(struct transfer *t, uint32_t sbn, uint32_t k) {
    uint32_t arrived = 0;
    raptor_status status = RAPTOR_OK;
    for (uint32_t esi = 0, count;
         status != RAPTOR_BLOCK_COMPLETE && status != RAPTOR_OBJECT_COMPLETE; esi += count) {
        /* A packet never runs from source symbols into repair symbols. */
        uint32_t left = (esi < k ? k : RAPTOR_MAX_ESI + 1) - esi;
        if (left == 0) die("too much loss", "a block has used up all of its 65536 symbols");
        count = left < t->symbols_per_packet ? left : t->symbols_per_packet;

        uint8_t packet[RAPTOR_PAYLOAD_ID_LEN + PAYLOAD_SIZE];
        size_t len;
        double start = seconds();
        check(raptor_object_encoder_get_packet(t->encoder, sbn, esi, count, packet, sizeof packet,
                                               &len));
        double encoded = seconds();
        t->tally.encode_seconds += encoded - start;

        /* A file of under 4 bytes has no repair symbols, so it is spared. */
        if (k >= RAPTOR_MIN_SOURCE_SYMBOLS && chance(t->loss_percent)) {
            t->tally.lost += esi < k ? count : 0;
            continue;
        }
        status = check(raptor_object_decoder_add_packet(t->decoder, packet, len));
        t->tally.decode_seconds += seconds() - encoded;
        t->tally.repair += esi < k ? 0 : count;
        arrived += count;
    }
    t->tally.source += k;
    t->tally.extra += arrived - k;
}

int main(int argc, char **argv) {
    if (argc < 2 || argc > 3) die("usage", "repair_file FILE [LOSS_PERCENT, default 20]");
    struct transfer t = {.loss_percent = argc > 2 ? parse_number("the loss", argv[2], 0, 99) : 20};
    size_t len, largest_block = 0;
    const uint8_t *file = map_input(argv[1], &len);

    check(raptor_oti_derive(len, UINT64_MAX, PAYLOAD_SIZE, 0, 0, 0, &t.oti, &t.symbols_per_packet));
    check(raptor_object_encoder_new(&t.oti, file, len, &t.encoder));
    check(raptor_object_decoder_new(&t.oti, &t.decoder));
    if (len > 0) check(raptor_oti_get_block(&t.oti, 0, NULL, NULL, &largest_block));
    uint8_t *block = allocate(largest_block);

    /* Block by block, so that the file can be larger than memory. */
    for (uint32_t sbn = 0; sbn < t.oti.source_blocks; sbn++) {
        uint32_t k;
        uint64_t offset;
        size_t block_len;
        check(raptor_oti_get_block(&t.oti, sbn, &k, &offset, &block_len));
        send_block(&t, sbn, k);
        check(raptor_object_decoder_read_block(t.decoder, sbn, block, largest_block));
        if (memcmp(block, file + offset, block_len) != 0) die(argv[1], "the copy differs");
        check(raptor_object_encoder_release_block(t.encoder, sbn));
        check(raptor_object_decoder_release_block(t.decoder, sbn));
        show_progress("repaired", sbn + 1, t.oti.source_blocks);
    }

    printf("file:    %zu bytes in %u block(s), %llu source symbols of %u bytes\n", len,
           t.oti.source_blocks, t.tally.source, t.oti.symbol_size);
    printf("lost:    %llu source symbols, at %g%% packet loss\n", t.tally.lost, t.loss_percent);
    printf("repair:  %llu symbols received, %llu more than were lost\n", t.tally.repair,
           t.tally.extra);
    if (len > 0)
        printf("speed:   encoded at %.0f MB/s, decoded at %.0f MB/s\n",
               (double)len / t.tally.encode_seconds / 1e6,
               (double)len / t.tally.decode_seconds / 1e6);
    printf("kernel:  %s\n", raptor_kernel_name());
    printf("result:  the copy is identical\n");

    free(block);
    raptor_object_decoder_free(t.decoder);
    raptor_object_encoder_free(t.encoder);
    return EXIT_SUCCESS;
}
