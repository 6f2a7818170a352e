/*
 * Takes a file through libraptor: encodes it, loses packets, decodes it and compares. It goes block
 * by block, so the file can be larger than memory. With support.h:
 *
 *   cc repair_file.c $(pkg-config --cflags --libs raptor) -o repair_file
 */
#ifndef _FILE_OFFSET_BITS
#define _FILE_OFFSET_BITS 64
#endif
#include <time.h>

#include "support.h"

enum { PAYLOAD_SIZE = 1400, BATCH = 256 };

static const char USAGE[] = "repair_file FILE [LOSS, default 20%]";

struct transfer {
    raptor_oti oti;
    double loss_percent;
    raptor_object_encoder *encoder;
    raptor_object_decoder *decoder;
    unsigned long long source, lost, repair;
    clock_t encode_time, decode_time;
};

/* Passes one packet on, unless it is lost. Returns whether its block is then complete. */
static int deliver(struct transfer *t, uint32_t k, const uint8_t *packet, size_t len) {
    uint32_t esi;
    size_t symbols = (len - RAPTOR_PAYLOAD_ID_LEN) / t->oti.symbol_size;
    check(raptor_payload_id_decode(packet, len, NULL, &esi));
    /* The very first is always lost, so that even a short file shows a repair. */
    if (chance(t->loss_percent) || (t->lost == 0 && t->loss_percent > 0)) {
        t->lost += esi < k ? symbols : 0;
        return 0;
    }
    t->repair += esi < k ? 0 : symbols;
    raptor_status status = check(raptor_object_decoder_add_packet(t->decoder, packet, len));
    return status == RAPTOR_BLOCK_COMPLETE || status == RAPTOR_OBJECT_COMPLETE;
}

/* Sends a block's packets, some at a time so that they can be timed. Returns whether they did. */
static int send_block(struct transfer *t, uint32_t sbn, uint32_t k) {
    static uint8_t packets[BATCH][RAPTOR_PAYLOAD_ID_LEN + PAYLOAD_SIZE];
    int is_complete = 0;
    for (uint32_t next_sbn = sbn; next_sbn == sbn;) {
        size_t lens[BATCH], count = 0;
        clock_t start = clock();
        for (; count < BATCH && next_sbn == sbn; count++) {
            check(raptor_object_encoder_next_packet(t->encoder, packets[count], sizeof packets[0],
                                                    &lens[count]));
            check(raptor_object_encoder_get_progress(t->encoder, NULL, NULL, &next_sbn));
        }
        clock_t encoded = clock();
        for (size_t i = 0; i < count && !is_complete; i++)
            is_complete = deliver(t, k, packets[i], lens[i]);
        t->encode_time += encoded - start;
        t->decode_time += clock() - encoded;
    }
    t->source += k;
    return is_complete;
}

/* By reading it, since ftell cannot count far enough everywhere. */
static uint64_t length_of(FILE *file, const char *path) {
    static char chunk[1 << 16];
    uint64_t len = 0;
    while (!feof(file) && !ferror(file)) len += fread(chunk, 1, sizeof chunk, file);
    require(!ferror(file) && fseek(file, 0, SEEK_SET) == 0, path, NULL);
    return len;
}

static double megabytes_per_second(uint64_t len, clock_t time) {
    return (double)len / 1e6 / ((double)time / CLOCKS_PER_SEC);
}

int main(int argc, char **argv) {
    answer_help(argc, argv, USAGE);
    require(argc == 2 || argc == 3, "usage", USAGE);
    const char *path = argv[1];
    struct transfer t = {.loss_percent =
                             argc > 2 ? parse_number("the loss", argv[2], 0, 99, "%") : 20};
    FILE *file = fopen(path, "rb");
    require(file != NULL, path, NULL);
    uint64_t len = length_of(file, path);

    uint32_t g;
    size_t largest_block = 0;
    check(raptor_oti_choose(len, PAYLOAD_SIZE, t.loss_percent / 100, 1e-9, 0, 0, 0, &t.oti, &g));
    check(raptor_object_encoder_new_blockwise(&t.oti, &t.encoder));
    check(raptor_object_encoder_set_protection(t.encoder, g, t.loss_percent / 100, 1e-9));
    check(raptor_object_decoder_new(&t.oti, &t.decoder));
    check(raptor_oti_get_block(&t.oti, 0, NULL, NULL, &largest_block));
    uint8_t *block = malloc(2 * largest_block + 1), *copy = block + largest_block;
    require(block != NULL, "malloc", NULL);

    /* An empty file has one block, with nothing to send. */
    for (uint32_t sbn = 0; len > 0 && sbn < t.oti.source_blocks; sbn++) {
        uint32_t k;
        size_t block_len;
        check(raptor_oti_get_block(&t.oti, sbn, &k, NULL, &block_len));
        require(fread(block, 1, block_len, file) == block_len, path, "it could not be read again");
        check(raptor_object_encoder_set_block(t.encoder, sbn, block, block_len));
        require(send_block(&t, sbn, k), path, "a block lost more than was bargained for");
        check(raptor_object_decoder_read_block(t.decoder, sbn, copy, block_len));
        require(memcmp(copy, block, block_len) == 0, path, "the copy differs");
        check(raptor_object_decoder_release_block(t.decoder, sbn));
    }

    printf("file:    %llu bytes in %u block(s), %llu source symbols of %u bytes\n",
           (unsigned long long)len, t.oti.source_blocks, t.source, t.oti.symbol_size);
    printf("lost:    %llu source symbols, at %g%% packet loss\n", t.lost, t.loss_percent);
    if (t.repair > 0)
        printf("repair:  %llu symbols received, %llu more than were lost\n", t.repair,
               t.repair - t.lost);
    if (t.encode_time > 0 && t.decode_time > 0)
        printf("speed:   encoded at %.0f MB/s, decoded at %.0f MB/s\n",
               megabytes_per_second(len, t.encode_time), megabytes_per_second(len, t.decode_time));
    printf("kernel:  %s\n", raptor_kernel_name());
    printf("result:  the copy is identical\n");

    raptor_object_decoder_free(t.decoder);
    raptor_object_encoder_free(t.encoder);
    free(block);
    return fclose(file) == 0 ? EXIT_SUCCESS : EXIT_FAILURE;
}
