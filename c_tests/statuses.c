/* Provokes every status, and shows that the handles go on working afterwards. */
#include "harness.h"

enum { K = 10, T = 8, LEN = K * T };
static uint8_t data[2 * LEN], out[2 * LEN];

static void refused_block(raptor_status status, size_t len, size_t t) {
    static uint8_t large[RAPTOR_MAX_SOURCE_SYMBOLS + 1];
    raptor_encoder *encoder = (void *)large;
    raptor_decoder *decoder = (void *)large;
    EXPECT(status, raptor_encoder_new(large, len, t, &encoder));
    EXPECT(status, raptor_decoder_new(len, t, &decoder));
    CHECK(!encoder && !decoder);
}

static void blocks(void) {
    raptor_encoder *encoder;
    raptor_decoder *decoder;
    size_t count;
    refused_block(RAPTOR_ERR_SYMBOL_SIZE, LEN, 0);
    refused_block(RAPTOR_ERR_SYMBOL_SIZE, LEN, RAPTOR_MAX_SYMBOL_SIZE + 1);
    refused_block(RAPTOR_ERR_BLOCK_TOO_SMALL, 3 * T, T);
    refused_block(RAPTOR_ERR_BLOCK_TOO_LARGE, RAPTOR_MAX_SOURCE_SYMBOLS + 1, 1);
    EXPECT(RAPTOR_ERR_NULL_POINTER, raptor_encoder_new(NULL, LEN, T, &encoder));
    EXPECT(RAPTOR_ERR_SIZE_OVERFLOW, raptor_encoder_new(data, SIZE_MAX, T, &encoder));
    EXPECT(RAPTOR_ERR_DATA_EXCEEDS_BLOCK, raptor_encoder_new_padded(data, LEN, T, K - 1, &encoder));
    EXPECT(RAPTOR_ERR_KERNEL, raptor_kernel_select("\xff"));

    OK(raptor_encoder_new(data, LEN, T, &encoder));
    EXPECT(RAPTOR_ERR_ESI, raptor_encoder_get_symbol(encoder, RAPTOR_MAX_ESI + 1, out, T));
    EXPECT(RAPTOR_ERR_NO_SYMBOLS, raptor_encoder_get_symbols(encoder, 0, 0, out, T));
    EXPECT(RAPTOR_ERR_BUFFER_TOO_SMALL, raptor_encoder_get_symbol(encoder, 0, out, T - 1));

    OK(raptor_decoder_new(LEN, T, &decoder));
    OK(raptor_decoder_set_memory_limit(decoder, 0));
    EXPECT(RAPTOR_ERR_MEMORY_LIMIT, pass_symbol(encoder, decoder, 0, T));
    OK(raptor_decoder_set_memory_limit(decoder, SIZE_MAX));
    OK(raptor_decoder_set_buffer(decoder, out, LEN));
    OK(pass_symbol(encoder, decoder, 0, T));
    EXPECT(RAPTOR_DUPLICATE, pass_symbol(encoder, decoder, 0, T));
    EXPECT(RAPTOR_ERR_ALREADY_STARTED, raptor_decoder_set_buffer(decoder, out, LEN));
    EXPECT(RAPTOR_ERR_SYMBOL_LENGTH, pass_symbol(encoder, decoder, 1, T - 1));
    EXPECT(RAPTOR_ERR_OVERLAP, raptor_decoder_add_symbol(decoder, 1, out + LEN - 1, T));
    EXPECT(RAPTOR_ERR_OVERLAP, raptor_decoder_try_decode(decoder, out + 1, LEN));
    EXPECT(RAPTOR_ERR_WANTED, raptor_decoder_list_symbols(decoder, 2, NULL, 0, &count));
    EXPECT(RAPTOR_ERR_SURPLUS, raptor_decoder_set_check(decoder, RAPTOR_MAX_SURPLUS + 1));
    EXPECT(RAPTOR_NEED_MORE, raptor_decoder_try_decode(decoder, out, LEN));

    OK(raptor_decoder_set_check(decoder, 20));
    OK(raptor_decoder_add_symbol(decoder, 1, data, T)); /* symbol 0 under the wrong ESI */
    for (uint32_t esi = 2; esi < K + 20; esi++) OK(pass_symbol(encoder, decoder, esi, T));
    EXPECT(RAPTOR_ERR_CORRUPT, raptor_decoder_try_decode(decoder, out, LEN));
    for (uint32_t esi = 2; esi < K + 22; esi++) OK(pass_symbol(encoder, decoder, esi, T));
    OK(raptor_decoder_try_decode(decoder, out, LEN));
    EXPECT(RAPTOR_UNNEEDED, pass_symbol(encoder, decoder, 99, T));
    CHECK(memcmp(out, data, LEN) == 0);
    raptor_decoder_free(decoder);
    raptor_encoder_free(encoder);
}

static void refused_oti(raptor_status status, raptor_oti oti) {
    raptor_object_encoder *encoder;
    raptor_object_decoder *decoder;
    EXPECT(status, raptor_oti_validate(&oti));
    EXPECT(status, raptor_oti_encode(&oti, out, sizeof out));
    EXPECT(status, raptor_object_encoder_new(&oti, data, LEN, &encoder));
    EXPECT(status, raptor_object_decoder_new(&oti, &decoder));
}

static void otis(void) {
    raptor_oti oti;
    uint32_t g;
    refused_oti(RAPTOR_ERR_TRANSFER_LENGTH, (raptor_oti){UINT64_C(1) << 45, T, 1, 1, 4});
    refused_oti(RAPTOR_ERR_SYMBOL_SIZE, (raptor_oti){LEN, 0, 1, 1, 4});
    refused_oti(RAPTOR_ERR_ALIGNMENT, (raptor_oti){LEN, T, 1, 1, 0});
    refused_oti(RAPTOR_ERR_UNALIGNED_SYMBOL_SIZE, (raptor_oti){LEN, T, 1, 1, 3});
    refused_oti(RAPTOR_ERR_SUB_BLOCKS, (raptor_oti){LEN, T, 1, 3, 4});
    refused_oti(RAPTOR_ERR_SOURCE_BLOCKS, (raptor_oti){LEN, T, 0, 1, 4});
    refused_oti(RAPTOR_ERR_BLOCK_TOO_LARGE, (raptor_oti){8192 * T + 1, T, 1, 1, 4});
    EXPECT(RAPTOR_ERR_OTI_LENGTH, raptor_oti_decode(data, RAPTOR_OTI_LEN - 1, &oti));
    EXPECT(RAPTOR_ERR_MAX_BLOCK_SIZE, raptor_oti_choose(LEN, 512, 0.1, 1e-6, 3, 0, 0, &oti, &g));
    EXPECT(RAPTOR_ERR_MAX_SUB_BLOCK_SIZE,
           raptor_oti_choose(LEN, 512, 0.1, 1e-6, 0, 3, 0, &oti, &g));
    EXPECT(RAPTOR_ERR_PAYLOAD_SIZE, raptor_oti_derive(LEN, 4096, 3, 0, 0, 0, &oti, &g));
    EXPECT(RAPTOR_ERR_DERIVATION_TARGET, raptor_oti_derive(LEN, 0, 512, 0, 0, 0, &oti, &g));
    EXPECT(RAPTOR_ERR_ALIGNMENT, raptor_oti_derive(LEN, 4096, 512, 256, 0, 0, &oti, &g));
    EXPECT(RAPTOR_ERR_NO_OTI_FITS,
           raptor_oti_derive(UINT64_C(1) << 44, 4096, 512, 0, 0, 0, &oti, &g));
}

static void objects(void) {
    /* A block of four symbols, and one of three, which has no repair symbols. */
    static const raptor_oti oti = {7 * T, T, 2, 1, 4};
    raptor_object_encoder *encoder;
    raptor_object_decoder *decoder;
    size_t len;
    EXPECT(RAPTOR_ERR_OBJECT_LENGTH, raptor_object_encoder_new(&oti, data, 7 * T - 1, &encoder));
    OK(raptor_object_encoder_new_blockwise(&oti, &encoder));
    EXPECT(RAPTOR_ERR_BLOCK_UNAVAILABLE,
           raptor_object_encoder_get_packet(encoder, 0, 0, 1, out, LEN, &len));
    OK(raptor_object_encoder_set_block(encoder, 0, data, 4 * T));
    OK(raptor_object_encoder_set_block(encoder, 1, data + 4 * T, 3 * T));
    EXPECT(RAPTOR_ERR_NO_REPAIR_SYMBOLS,
           raptor_object_encoder_get_packet(encoder, 1, 3, 1, out, LEN, &len));
    CHECK(len == 0);

    OK(raptor_object_decoder_new(&oti, &decoder));
    EXPECT(RAPTOR_ERR_PACKET_TOO_SHORT, raptor_object_decoder_add_packet(decoder, data, 3));
    EXPECT(RAPTOR_ERR_SBN, raptor_object_decoder_add_symbols(decoder, 2, 0, data, T));
    EXPECT(RAPTOR_ERR_MIXED_PACKET, raptor_object_decoder_add_symbols(decoder, 0, 3, data, 2 * T));
    EXPECT(RAPTOR_ERR_RANGES, raptor_object_decoder_add_ranges(decoder, 0, NULL, NULL, 0, NULL, 0));
    EXPECT(RAPTOR_BLOCK_COMPLETE, pass_packet(encoder, decoder, 1, 0, 3));

    /* There is room for a fourth symbol, but none for the solver. */
    OK(pass_packet(encoder, decoder, 0, 4, 3));
    OK(raptor_object_decoder_set_memory_limit(decoder, 0));
    EXPECT(RAPTOR_DEFERRED, pass_packet(encoder, decoder, 0, 7, 1));
    EXPECT(RAPTOR_ERR_MEMORY_LIMIT, raptor_object_decoder_try_decode(decoder, out, LEN));
    OK(raptor_object_decoder_set_memory_limit(decoder, SIZE_MAX));
    EXPECT(RAPTOR_OBJECT_COMPLETE, pass_packet(encoder, decoder, 0, 8, 20));
    OK(raptor_object_decoder_try_decode(decoder, out, LEN));
    CHECK(memcmp(out, data, 7 * T) == 0);
    raptor_object_decoder_free(decoder);
    raptor_object_encoder_free(encoder);
}

static void laps(void) {
    static const raptor_oti oti = {LEN, T, 1, 1, 4};
    raptor_object_encoder *encoder;
    uint32_t count, sbn;
    uint64_t sent, packets;
    size_t len;
    EXPECT(RAPTOR_ERR_LOSS, raptor_repair_count(K, 1, 1, 0.01, &count));
    EXPECT(RAPTOR_ERR_FAILURE_TARGET, raptor_repair_count(K, 1, 0.1, 0, &count));
    OK(raptor_repair_count(K, 2, 0.1, 0.01, &count));
    count += count % 2;

    OK(raptor_object_encoder_new(&oti, data, LEN, &encoder));
    OK(raptor_object_encoder_set_laps(encoder, RAPTOR_LAPS_SAME));
    EXPECT(RAPTOR_ERR_LAPS, raptor_object_encoder_set_laps(encoder, 2));
    OK(raptor_object_encoder_set_protection(encoder, 2, 0.1, 0.01));
    OK(raptor_object_encoder_get_progress(encoder, NULL, &packets, NULL));
    CHECK(2 * packets == K + count);
    /* A fresh lap is longer than the first needs, so that the later ones are enough too. */
    OK(raptor_object_encoder_set_laps(encoder, RAPTOR_LAPS_FRESH));
    OK(raptor_object_encoder_get_progress(encoder, NULL, &packets, NULL));
    CHECK(2 * packets >= K + count);
    count = (uint32_t)(2 * packets - K);
    EXPECT(RAPTOR_ERR_TARGET_UNREACHABLE,
           raptor_object_encoder_set_protection(encoder, 1, 0.9999, 0.01));
    EXPECT(RAPTOR_ERR_REPAIR_PERCENT, raptor_object_encoder_set_repair_percent(encoder, 1, -1));
    EXPECT(RAPTOR_ERR_INTERLEAVING, raptor_object_encoder_set_interleaving(encoder, 0));
    for (uint32_t esi = 0; esi < 2 * (K + count); esi += 2) {
        uint8_t symbols[2 * T];
        OK(raptor_object_encoder_next_packet(encoder, out, sizeof out, &len));
        OK(raptor_object_encoder_get_symbols(encoder, 0, esi, 2, symbols, sizeof symbols));
        CHECK(len == 4 + 2 * T && out[3] == esi && memcmp(out + 4, symbols, 2 * T) == 0);
        OK(raptor_object_encoder_get_progress(encoder, &sent, &packets, &sbn));
        CHECK(packets == (K + count) / 2 && sbn == (sent == packets));
        if (sent < packets) continue;
        EXPECT(RAPTOR_LAP_COMPLETE, raptor_object_encoder_next_packet(encoder, NULL, 0, &len));
        CHECK(len == 0);
    }
    raptor_object_encoder_free(encoder);
}

static void resuming(void) {
    static const raptor_oti oti = {LEN, T, 1, 1, 4};
    static const uint64_t offsets[] = {T + 1, 0}, lengths[] = {T, 1};
    raptor_object_decoder *decoder;
    OK(raptor_object_decoder_new(&oti, &decoder));
    EXPECT(RAPTOR_ERR_NO_BUFFER, raptor_object_decoder_resume_block(decoder, 0, NULL, NULL, 0));
    OK(raptor_object_decoder_set_buffer(decoder, memcpy(out, data, LEN), LEN));
    EXPECT(RAPTOR_ERR_RANGES, raptor_object_decoder_resume_block(decoder, 0, offsets, lengths, 2));
    OK(raptor_object_decoder_resume_block(decoder, 0, offsets, lengths, 1));
    EXPECT(RAPTOR_ERR_ALREADY_STARTED,
           raptor_object_decoder_resume_block(decoder, 0, NULL, NULL, 0));
    EXPECT(RAPTOR_ERR_INDEX,
           raptor_object_decoder_get_repair_packet(decoder, 0, 0, out + LEN, LEN));
    /* The range touched two symbols. */
    OK(raptor_object_decoder_add_symbols(decoder, 0, 1, data + T, T));
    EXPECT(RAPTOR_OBJECT_COMPLETE,
           raptor_object_decoder_add_symbols(decoder, 0, 2, data + 2 * T, T));
    EXPECT(RAPTOR_UNNEEDED, raptor_object_decoder_resume_block(decoder, 0, NULL, NULL, 0));
    raptor_object_decoder_free(decoder);
}

static void codec(void) {
    const uint8_t *symbols[4] = {data, data, data, data};
    const uint32_t source_esi = 3;
    raptor_codec *codec;
    OK(raptor_codec_new(4, T, &codec));
    EXPECT(RAPTOR_ERR_REPAIR_ESI,
           raptor_codec_decode(codec, symbols, NULL, &source_esi, symbols, 1, NULL));
    raptor_codec_free(codec);
}

static void every_status_was_provoked_and_has_its_own_message(void) {
    const char *unknown = raptor_status_message(INT32_MIN);
    CHECK(unknown && raptor_status_message(INT32_MAX) == unknown);
    for (raptor_status status = -1003; status <= 1003; status++) {
        const char *message = raptor_status_message(status);
        /* failed_allocations.c provokes the first. Only a bug can provoke the second. */
        int is_exempt = status == RAPTOR_ERR_OUT_OF_MEMORY || status == RAPTOR_ERR_INTERNAL;
        CHECK((message != unknown) == (is_exempt || harness_has_seen(status)));
        for (raptor_status other = -1003; other < status && message != unknown; other++)
            CHECK(strcmp(message, raptor_status_message(other)) != 0);
    }
}

int main(void) {
    for (size_t i = 0; i < sizeof data; i++) data[i] = (uint8_t)i;
    blocks();
    otis();
    objects();
    laps();
    resuming();
    codec();
    every_status_was_provoked_and_has_its_own_message();
    return 0;
}
