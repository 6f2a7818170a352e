/* The block handles: round trips, decoding in place, unicast repair, streaming and relaying. */
#include "harness.h"

static void round_trips_with_reset_handles(void) {
    static const size_t sizes[][2] = {{4, 1}, {1000, 7}, {8192, 1}, {130001, 1316}, {64000, 64}};
    raptor_encoder *encoder;
    raptor_decoder *decoder;
    OK(raptor_encoder_new_padded(NULL, 0, 1, 4, &encoder));
    OK(raptor_decoder_new(4, 1, &decoder));
    for (size_t i = 0; i < 2 * COUNT(sizes); i++) {
        size_t len = sizes[i / 2][0], t = sizes[i / 2][1];
        /* One past malloc's alignment, and ending where the allocation does. */
        uint8_t *block = pattern(i, len + 1), *first = malloc(len + 1), *second = malloc(len);
        OK(raptor_encoder_reset(encoder, block + 1, len, t, 0));
        OK(raptor_decoder_reset(decoder, len, t, 0));
        if (i % 2) OK(raptor_decoder_set_buffer(decoder, first + 1, len));
        for (uint32_t esi = 0;
             raptor_decoder_try_decode(decoder, first + 1, len) == RAPTOR_NEED_MORE; esi++)
            if (esi % 5 != 2) CHECK(pass_symbol(encoder, decoder, esi, t) >= 0);
        OK(raptor_decoder_try_decode(decoder, second, SIZE_MAX));
        CHECK(memcmp(first + 1, block + 1, len) == 0 && memcmp(second, block + 1, len) == 0);
        free(second);
        free(first);
        free(block);
    }
    raptor_decoder_free(decoder);
    raptor_encoder_free(encoder);
}

static void partial_results_and_unicast_repair(void) {
    enum { K = 200, T = 16 };
    uint8_t *block = pattern(1, K * T), copy[K * T];
    uint32_t esis[K], source, repair, needed;
    size_t count, used;
    raptor_encoder *encoder;
    raptor_decoder *decoder;
    OK(raptor_encoder_new(block, K * T, T, &encoder));
    OK(raptor_decoder_new(K * T, T, &decoder));
    for (uint32_t esi = 50; esi < K + 30; esi++) OK(pass_symbol(encoder, decoder, esi, T));

    OK(raptor_decoder_get_progress(decoder, &source, &repair, &needed));
    OK(raptor_decoder_get_memory_used(decoder, &used));
    CHECK(source == 150 && repair == 30 && needed == 20 && used >= 180 * T);
    EXPECT(RAPTOR_NEED_MORE, raptor_decoder_get_symbol(decoder, 49, copy, T));
    OK(raptor_decoder_get_symbol(decoder, 50, copy, T));
    CHECK(memcmp(copy, block + 50 * T, T) == 0);
    EXPECT(RAPTOR_ERR_BUFFER_TOO_SMALL,
           raptor_decoder_list_symbols(decoder, RAPTOR_WANTED_MISSING, NULL, 0, &count));
    CHECK(count == 50);

    OK(raptor_decoder_list_symbols(decoder, RAPTOR_WANTED_NEEDED, esis, K, &count));
    CHECK(count == 20);
    for (size_t i = 0; i < count; i++)
        OK(raptor_decoder_add_symbol(decoder, esis[i], block + esis[i] * T, T));
    OK(raptor_decoder_try_decode(decoder, copy, sizeof copy));
    CHECK(memcmp(copy, block, sizeof copy) == 0);
    raptor_decoder_free(decoder);
    raptor_encoder_free(encoder);
    free(block);
}

static void streaming_and_relaying(void) {
    enum { K = 101, T = 50, LEN = 7 * T - 3 };
    uint8_t *data = pattern(2, LEN), ours[T], theirs[T];
    raptor_encoder *encoder;
    raptor_decoder *decoder;
    OK(raptor_encoder_new_padded(data, LEN, T, K, &encoder));
    OK(raptor_decoder_new_padded(LEN, T, K, &decoder));
    /* Seven symbols of data need only about seven symbols, whatever K is. */
    for (uint32_t esi = K; esi < K + 20; esi++) CHECK(pass_symbol(encoder, decoder, esi, T) >= 0);
    OK(raptor_decoder_get_symbol(decoder, 3, ours, T));
    CHECK(memcmp(ours, data + 3 * T, T) == 0);

    OK(raptor_decoder_get_symbol(decoder, 60000, ours, T));
    OK(raptor_encoder_get_symbol(encoder, 60000, theirs, T));
    CHECK(memcmp(ours, theirs, T) == 0);
    raptor_decoder_free(decoder);
    raptor_encoder_free(encoder);
    free(data);
}

/* A recovery that was planned for one kernel, as a product if the CPU has GFNI, runs on another. */
static void the_kernel_changes_before_a_recovery(void) {
    enum { K = 100, T = 1280, LEN = K * T };
    const char *fastest = raptor_kernel_name();
    uint8_t *block = pattern(3, LEN), *copy = malloc(LEN);
    uint32_t source, repair, needed = K;
    raptor_encoder *encoder;
    raptor_decoder *decoder;
    OK(raptor_encoder_new(block, LEN, T, &encoder));
    OK(raptor_decoder_new(LEN, T, &decoder));
    for (uint32_t esi = K / 2; needed > 0; esi++) {
        CHECK(pass_symbol(encoder, decoder, esi, T) >= 0);
        OK(raptor_decoder_get_progress(decoder, &source, &repair, &needed));
    }
    OK(raptor_kernel_select("portable"));
    OK(raptor_decoder_try_decode(decoder, copy, LEN));
    CHECK(memcmp(copy, block, LEN) == 0);
    OK(raptor_kernel_select(fastest));
    raptor_decoder_free(decoder);
    raptor_encoder_free(encoder);
    free(copy);
    free(block);
}

int main(void) {
    CHECK(raptor_fec_version() == RAPTOR_FEC_VERSION_NUMBER);
    round_trips_with_reset_handles();
    partial_results_and_unicast_repair();
    streaming_and_relaying();
    the_kernel_changes_before_a_recovery();
    return 0;
}
