/* The object handles: headers, decoding in place, block by block, and repair by byte ranges. */
#include "harness.h"

/* Three blocks of K = 100, the last with 13 bytes of padding. */
enum { K = 100, T = 40, Z = 3, N = 4, F = Z * K * T - 13 };
static const raptor_oti OTI = {F, T, Z, N, 2};

static void headers(void) {
    static const uint8_t scheme_specific[] = {0, Z, N, 2}, id[] = {1, 2, 3, 4};
    uint8_t encoded[RAPTOR_OTI_LEN], again[RAPTOR_OTI_LEN], unaligned[1 + sizeof(raptor_oti)];
    raptor_oti oti;
    uint32_t sbn, esi, g;
    OK(raptor_oti_encode_scheme_specific(&OTI, encoded, RAPTOR_SCHEME_SPECIFIC_LEN));
    CHECK(memcmp(encoded, scheme_specific, sizeof scheme_specific) == 0);
    OK(raptor_oti_decode_scheme_specific(F, T, scheme_specific, sizeof scheme_specific, &oti));
    OK(raptor_oti_encode(&oti, encoded, sizeof encoded));
    OK(raptor_oti_decode(encoded, sizeof encoded, (void *)(unaligned + 1)));
    OK(raptor_oti_encode((void *)(unaligned + 1), again, sizeof again));
    CHECK(oti.source_blocks == Z && oti.sub_blocks == N &&
          memcmp(encoded, again, sizeof again) == 0);

    OK(raptor_payload_id_encode(0x102, 0x304, encoded, RAPTOR_PAYLOAD_ID_LEN));
    OK(raptor_payload_id_decode(id, sizeof id, &sbn, &esi));
    CHECK(memcmp(encoded, id, sizeof id) == 0 && sbn == 0x102 && esi == 0x304);

    /* G = min(ceil(1000 * 100 / 30000), 1000 / 8, 3), and T = floor(1000 / (8 * G)) * 8. */
    OK(raptor_oti_derive(30000, UINT64_MAX, 1000, 8, 100, 3, &oti, &g));
    CHECK(g == 3 && oti.symbol_size == 328 && oti.alignment == 8 && oti.sub_blocks == 1);

    /* Each limit of the choice, and what 0 stands for. */
    OK(raptor_oti_choose(7980, 28, 0.1, 1e-6, 0, 0, 0, &oti, &g));
    CHECK(g > 1 && g * oti.symbol_size == 28 && oti.source_blocks == 1 && oti.sub_blocks == 1);
    OK(raptor_oti_choose(7980, 28, 0.1, 1e-6, 4004, 1200, 1, &oti, &g));
    CHECK(g == 1 && oti.symbol_size == 28 && oti.source_blocks == 2 && oti.sub_blocks == 4);
}

static void the_empty_object(void) {
    raptor_oti oti;
    uint32_t g;
    raptor_object_encoder *encoder;
    raptor_object_decoder *decoder;
    OK(raptor_oti_derive(0, 4096, 1436, 0, 0, 0, &oti, &g));
    OK(raptor_object_encoder_new(&oti, NULL, 0, &encoder));
    OK(raptor_object_decoder_new(&oti, &decoder));
    OK(raptor_object_decoder_set_buffer(decoder, NULL, 0));
    OK(raptor_object_decoder_try_decode(decoder, NULL, 0));
    raptor_object_decoder_free(decoder);
    raptor_object_encoder_free(encoder);
}

static void a_copied_object_may_be_changed_and_freed(const uint8_t *object) {
    uint8_t *lent = memcpy(malloc(F), object, F), *copy = malloc(F);
    raptor_object_encoder *encoder;
    raptor_object_decoder *decoder;
    OK(raptor_object_encoder_new_copying(&OTI, lent, F, &encoder));
    free(memset(lent, 0, F));
    OK(raptor_object_decoder_new(&OTI, &decoder));
    for (uint32_t esi = 0; raptor_object_decoder_try_decode(decoder, copy, F) != RAPTOR_OK;
         esi += 2)
        for (uint32_t sbn = 0; sbn < OTI.source_blocks; sbn++)
            CHECK(pass_packet(encoder, decoder, sbn, esi, 1) >= 0);
    CHECK(memcmp(copy, object, F) == 0);
    raptor_object_decoder_free(decoder);
    raptor_object_encoder_free(encoder);
    free(copy);
}

static void one_call_sends_what_four_do(const uint8_t *object, size_t len) {
    enum { P = 200 };
    uint8_t *lent = memcpy(malloc(len + 1), object, len), packets[2][RAPTOR_PAYLOAD_ID_LEN + P];
    raptor_oti oti, chosen;
    uint32_t g;
    raptor_object_encoder *simple, *by_hand;
    OK(raptor_object_encoder_new_simple(lent, len, P, 0.01, 1e-6, &oti, &simple));
    free(memset(lent, 0, len));
    OK(raptor_oti_choose(len, P, 0.01, 1e-6, 0, 0, 0, &chosen, &g));
    OK(raptor_oti_encode(&oti, packets[0], RAPTOR_OTI_LEN));
    OK(raptor_oti_encode(&chosen, packets[1], RAPTOR_OTI_LEN));
    CHECK(memcmp(packets[0], packets[1], RAPTOR_OTI_LEN) == 0);
    OK(raptor_object_encoder_new(&chosen, object, len, &by_hand));
    OK(raptor_object_encoder_set_laps(by_hand, RAPTOR_LAPS_SAME));
    OK(raptor_object_encoder_set_protection(by_hand, g, 0.01, 1e-6));
    for (int laps = 0; laps < 2;) {
        size_t lens[2] = {0, 0};
        raptor_status status =
            raptor_object_encoder_next_packet(by_hand, packets[1], sizeof packets[1], &lens[1]);
        EXPECT(status,
               raptor_object_encoder_next_packet(simple, packets[0], sizeof packets[0], &lens[0]));
        CHECK(status >= 0 && lens[0] == lens[1] && memcmp(packets[0], packets[1], lens[0]) == 0);
        laps += status == RAPTOR_LAP_COMPLETE;
    }
    raptor_object_encoder_free(by_hand);
    raptor_object_encoder_free(simple);

    EXPECT(RAPTOR_ERR_PAYLOAD_SIZE,
           raptor_object_encoder_new_simple(object, len, 0, 0.01, 1e-6, &oti, &simple));
    EXPECT(RAPTOR_ERR_FAILURE_TARGET,
           raptor_object_encoder_new_simple(object, len, P, 0.01, 0, &oti, &simple));
    CHECK(simple == NULL);
}

static void interleaved(const uint8_t *object, int is_in_place) {
    uint8_t *copy = malloc(F);
    uint32_t complete = 0, reported;
    raptor_object_encoder *encoder;
    raptor_object_decoder *decoder;
    OK(raptor_object_encoder_new(&OTI, object, F, &encoder));
    OK(raptor_object_decoder_new(&OTI, &decoder));
    if (is_in_place) OK(raptor_object_decoder_set_buffer(decoder, copy, F));
    for (uint32_t i = 0; complete < Z; i++) {
        EXPECT(RAPTOR_NEED_MORE, raptor_object_decoder_try_decode(decoder, copy, F));
        if (i % 7 == 0) continue;
        raptor_status status = pass_packet(encoder, decoder, i % Z, i / Z * 2, 2);
        CHECK(status >= 0);
        complete += status == (complete == Z - 1 ? RAPTOR_OBJECT_COMPLETE : RAPTOR_BLOCK_COMPLETE);
        OK(raptor_object_decoder_get_progress(decoder, &reported));
        CHECK(reported == complete);
    }
    OK(raptor_object_decoder_try_decode(decoder, copy, F));
    OK(raptor_object_decoder_read_block(decoder, 1, copy + K * T, K * T));
    CHECK(memcmp(copy, object, F) == 0);
    raptor_object_decoder_free(decoder);
    raptor_object_encoder_free(encoder);
    free(copy);
}

static void block_by_block(const uint8_t *object) {
    raptor_object_encoder *encoder;
    raptor_object_decoder *decoder;
    OK(raptor_object_encoder_new_blockwise(&OTI, &encoder));
    OK(raptor_object_decoder_new(&OTI, &decoder));
    for (uint32_t sbn = 0; sbn < Z; sbn++) {
        uint64_t offset;
        size_t len, before, after;
        OK(raptor_oti_get_block(&OTI, sbn, NULL, &offset, &len));
        uint8_t *block = memcpy(malloc(len), object + offset, len);
        OK(raptor_object_encoder_set_block(encoder, sbn, block, len));
        for (uint32_t esi = 30; esi < K + 60; esi++)
            CHECK(pass_packet(encoder, decoder, sbn, esi, 1) >= 0);
        OK(raptor_object_encoder_release_block(encoder, sbn));

        OK(raptor_object_decoder_read_block(decoder, sbn, memset(block, 0, len), len));
        CHECK(memcmp(block, object + offset, len) == 0);
        OK(raptor_object_decoder_get_memory_used(decoder, &before));
        OK(raptor_object_decoder_release_block(decoder, sbn));
        OK(raptor_object_decoder_get_memory_used(decoder, &after));
        CHECK(after + len <= before);
        EXPECT(RAPTOR_UNNEEDED, raptor_object_decoder_add_symbols(decoder, sbn, 0, block, T));
        free(block);
    }
    raptor_object_decoder_free(decoder);
    raptor_object_encoder_free(encoder);
}

static void partial_results_and_repair_by_ranges(const uint8_t *object) {
    uint8_t block[K * T], expected[K * T], fetched[K * T];
    uint64_t offsets[K * N], lengths[K * N];
    uint32_t esis[K], source, repair, needed;
    size_t count, len = 0;
    raptor_object_encoder *encoder;
    raptor_object_decoder *decoder;
    OK(raptor_object_encoder_new(&OTI, object, F, &encoder));
    OK(raptor_object_decoder_new(&OTI, &decoder));
    for (uint32_t esi = 30; esi < K + 20; esi++) OK(pass_packet(encoder, decoder, 1, esi, 1));
    OK(raptor_object_decoder_get_block_progress(decoder, 1, &source, &repair, &needed));
    OK(raptor_object_decoder_list_symbols(decoder, 1, RAPTOR_WANTED_MISSING, esis, K, &count));
    CHECK(source == 70 && repair == 20 && needed == 10 && count == 30 && esis[29] == 29);

    /* The first 30 symbols are the start of each of the N sub-blocks. */
    OK(raptor_object_decoder_list_ranges(decoder, 1, RAPTOR_WANTED_MISSING, offsets, lengths, K * N,
                                         &count));
    CHECK(count == N);
    memcpy(expected, object + K * T, K * T);
    for (size_t i = 0; i < N; i++) {
        CHECK(offsets[i] == K * T + i * K * T / N && lengths[i] == 30 * T / N);
        memset(expected + i * K * T / N, 0, 30 * T / N);
    }
    EXPECT(RAPTOR_NEED_MORE, raptor_object_decoder_read_block(decoder, 1, block, sizeof block));
    CHECK(memcmp(block, expected, sizeof block) == 0);

    OK(raptor_object_decoder_list_ranges(decoder, 1, RAPTOR_WANTED_NEEDED, offsets, lengths, K * N,
                                         &count));
    for (size_t i = 0; i < count; len += (size_t)lengths[i++])
        memcpy(fetched + len, object + offsets[i], (size_t)lengths[i]);
    CHECK(len == 10 * T);
    EXPECT(RAPTOR_BLOCK_COMPLETE,
           raptor_object_decoder_add_ranges(decoder, 1, offsets, lengths, count, fetched, len));
    OK(raptor_object_decoder_read_block(decoder, 1, block, sizeof block));
    CHECK(memcmp(block, object + K * T, sizeof block) == 0);
    raptor_object_decoder_free(decoder);
    raptor_object_encoder_free(encoder);
}

/* A block that failed its hash is received again, while the limit leaves nothing to solve in. */
static void restarting_at_the_limit(const uint8_t *object) {
    uint8_t *copy = malloc(F);
    uint32_t complete, needed;
    raptor_object_encoder *encoder;
    raptor_object_decoder *decoder;
    OK(raptor_object_encoder_new(&OTI, object, F, &encoder));
    OK(raptor_object_decoder_new(&OTI, &decoder));
    OK(raptor_object_decoder_set_buffer(decoder, copy, F));
    EXPECT(RAPTOR_BLOCK_COMPLETE, raptor_object_decoder_add_symbols(decoder, 1, 0, object, K * T));
    OK(raptor_object_decoder_restart_block(decoder, 1));
    for (uint32_t esi = K; esi < 2 * K - 1; esi++) OK(pass_packet(encoder, decoder, 1, esi, 1));
    OK(raptor_object_decoder_set_memory_limit(decoder, 0));
    EXPECT(RAPTOR_DEFERRED, pass_packet(encoder, decoder, 1, 0, K / 2));
    OK(raptor_object_decoder_get_progress(decoder, &complete));
    OK(raptor_object_decoder_get_block_progress(decoder, 1, NULL, NULL, &needed));
    CHECK(complete == 0 && needed == 1);
    EXPECT(RAPTOR_BLOCK_COMPLETE, pass_packet(encoder, decoder, 1, K / 2, K / 2));
    CHECK(memcmp(copy + K * T, object + K * T, K * T) == 0);
    raptor_object_decoder_free(decoder);
    raptor_object_encoder_free(encoder);
    free(copy);
}

int main(void) {
    uint8_t *object = pattern(F, F);
    headers();
    the_empty_object();
    a_copied_object_may_be_changed_and_freed(object);
    one_call_sends_what_four_do(object, 0);
    one_call_sends_what_four_do(object, 3);
    one_call_sends_what_four_do(object, 9001);
    interleaved(object, 0);
    interleaved(object, 1);
    block_by_block(object);
    partial_results_and_repair_by_ranges(object);
    restarting_at_the_limit(object);
    free(object);
    return 0;
}
