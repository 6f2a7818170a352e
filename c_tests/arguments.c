/* NULL, zero lengths, short buffers and sizes that overflow, for every exported function. */
#include "harness.h"

#define NO_NULL(call) EXPECT(RAPTOR_ERR_NULL_POINTER, call)
#define TOO_SMALL(call) EXPECT(RAPTOR_ERR_BUFFER_TOO_SMALL, call)

/* Each takes a call that is written in terms of `at` and `size`. */
#define WITH(pointer, length, check)                                                               \
    do {                                                                                           \
        void *at = (pointer);                                                                      \
        size_t size = (length);                                                                    \
        check;                                                                                     \
    } while (0)

#define INPUT(status_if_empty, call)                                                               \
    WITH(NULL, LEN, NO_NULL(call));                                                                \
    WITH(NULL, 0, EXPECT(status_if_empty, call));                                                  \
    WITH(memory, SIZE_MAX, EXPECT(RAPTOR_ERR_SIZE_OVERFLOW, call));                                \
    WITH(memory, SIZE_MAX / 2 + 1, EXPECT(RAPTOR_ERR_SIZE_OVERFLOW, call))

#define OUTPUT(needed, call)                                                                       \
    WITH(NULL, needed, NO_NULL(call));                                                             \
    WITH(NULL, 0, TOO_SMALL(call));                                                                \
    WITH(memory, (needed) - 1, TOO_SMALL(call));                                                   \
    WITH(memory, SIZE_MAX, CHECK((call) >= 0))

enum { K = 10, T = 8, LEN = K * T };
static const raptor_oti OTI = {LEN, T, 1, 1, 4};
static const uint8_t data[LEN];
static uint8_t memory[LEN];
static uint32_t number;
static uint64_t numbers[K];
static size_t count;

static void without_handles(void) {
    static const uint8_t encoded[] = {0, 0, 0, 0, 0, LEN, 0, 0, 0, T, 0, 1, 1, 4};
    raptor_oti oti;
    NO_NULL(raptor_kernel_select(NULL));
    EXPECT(RAPTOR_ERR_KERNEL, raptor_kernel_select(""));
    NO_NULL(raptor_repair_count(K, 1, 0.1, 0.1, NULL));
    NO_NULL(raptor_oti_validate(NULL));
    NO_NULL(raptor_oti_choose(LEN, LEN, 0.1, 0.1, 0, 0, 0, NULL, &number));
    NO_NULL(raptor_oti_choose(LEN, LEN, 0.1, 0.1, 0, 0, 0, &oti, NULL));
    OK(raptor_oti_choose(LEN, SIZE_MAX, 0.1, 0.1, UINT64_MAX, UINT64_MAX, UINT32_MAX, &oti,
                         &number));
    NO_NULL(raptor_oti_derive(LEN, LEN, LEN, 0, 0, 0, NULL, &number));
    NO_NULL(raptor_oti_derive(LEN, LEN, LEN, 0, 0, 0, &oti, NULL));
    OK(raptor_oti_derive(LEN, UINT64_MAX, SIZE_MAX, 255, UINT32_MAX, UINT32_MAX, &oti, &number));
    EXPECT(RAPTOR_ERR_TRANSFER_LENGTH, raptor_oti_derive(UINT64_MAX, 1, 4, 0, 0, 0, &oti, &number));
    NO_NULL(raptor_oti_encode(NULL, memory, LEN));
    OUTPUT(RAPTOR_OTI_LEN, raptor_oti_encode(&OTI, at, size));
    NO_NULL(raptor_oti_decode(encoded, sizeof encoded, NULL));
    INPUT(RAPTOR_ERR_OTI_LENGTH, raptor_oti_decode(at, size, &oti));
    NO_NULL(raptor_oti_encode_scheme_specific(NULL, memory, LEN));
    OUTPUT(RAPTOR_SCHEME_SPECIFIC_LEN, raptor_oti_encode_scheme_specific(&OTI, at, size));
    NO_NULL(raptor_oti_decode_scheme_specific(LEN, T, encoded + 10, 4, NULL));
    INPUT(RAPTOR_ERR_OTI_LENGTH, raptor_oti_decode_scheme_specific(LEN, T, at, size, &oti));
    EXPECT(RAPTOR_ERR_SYMBOL_SIZE,
           raptor_oti_decode_scheme_specific(LEN, 65536 + T, encoded + 10, 4, &oti));
    NO_NULL(raptor_oti_get_block(NULL, 0, NULL, NULL, NULL));
    OK(raptor_oti_get_block(&OTI, 0, NULL, NULL, NULL));
    EXPECT(RAPTOR_ERR_SBN, raptor_oti_get_block(&OTI, 65536, NULL, NULL, NULL));
    OUTPUT(RAPTOR_PAYLOAD_ID_LEN, raptor_payload_id_encode(0, 0, at, size));
    EXPECT(RAPTOR_ERR_SBN, raptor_payload_id_encode(65536, 0, memory, LEN));
    EXPECT(RAPTOR_ERR_ESI, raptor_payload_id_encode(0, 65536, memory, LEN));
    INPUT(RAPTOR_ERR_PACKET_TOO_SHORT, raptor_payload_id_decode(at, size, &number, &number));
    OK(raptor_payload_id_decode(data, LEN, NULL, NULL));
}

static void encoder(void) {
    raptor_encoder *e;
    NO_NULL(raptor_encoder_new(data, LEN, T, NULL));
    INPUT(RAPTOR_ERR_BLOCK_TOO_SMALL, raptor_encoder_new(at, size, T, &e));
    EXPECT(RAPTOR_ERR_SYMBOL_SIZE, raptor_encoder_new(data, LEN, SIZE_MAX, &e));
    NO_NULL(raptor_encoder_new_padded(data, LEN, T, K, NULL));
    INPUT(RAPTOR_ERR_BLOCK_TOO_SMALL, raptor_encoder_new_padded(at, size, T, 0, &e));
    EXPECT(RAPTOR_ERR_BLOCK_TOO_LARGE, raptor_encoder_new_padded(data, LEN, T, UINT32_MAX, &e));
    NO_NULL(raptor_encoder_reset(NULL, data, LEN, T, 0));
    NO_NULL(raptor_encoder_get_symbol(NULL, 0, memory, LEN));
    NO_NULL(raptor_encoder_get_symbols(NULL, 0, 1, memory, LEN));
    raptor_encoder_free(NULL);

    OK(raptor_encoder_new(data, LEN, T, &e));
    INPUT(RAPTOR_ERR_BLOCK_TOO_SMALL, raptor_encoder_reset(e, at, size, T, 0));
    OUTPUT(T, raptor_encoder_get_symbol(e, K, at, size));
    OUTPUT(3 * T, raptor_encoder_get_symbols(e, K, 3, at, size));
    EXPECT(RAPTOR_ERR_ESI, raptor_encoder_get_symbols(e, UINT32_MAX, UINT32_MAX, memory, LEN));
    raptor_encoder_free(e);
}

static void decoder(void) {
    raptor_decoder *d;
    NO_NULL(raptor_decoder_new(LEN, T, NULL));
    EXPECT(RAPTOR_ERR_BLOCK_TOO_SMALL, raptor_decoder_new(0, T, &d));
    EXPECT(RAPTOR_ERR_BLOCK_TOO_LARGE, raptor_decoder_new(SIZE_MAX, T, &d));
    NO_NULL(raptor_decoder_new_padded(LEN, T, K, NULL));
    EXPECT(RAPTOR_ERR_DATA_EXCEEDS_BLOCK, raptor_decoder_new_padded(SIZE_MAX, T, K, &d));
    NO_NULL(raptor_decoder_reset(NULL, LEN, T, 0));
    NO_NULL(raptor_decoder_set_buffer(NULL, memory, LEN));
    NO_NULL(raptor_decoder_set_memory_limit(NULL, 0));
    NO_NULL(raptor_decoder_set_check(NULL, 0));
    NO_NULL(raptor_decoder_add_symbol(NULL, 0, data, T));
    NO_NULL(raptor_decoder_try_decode(NULL, memory, LEN));
    NO_NULL(raptor_decoder_get_symbol(NULL, 0, memory, LEN));
    NO_NULL(raptor_decoder_get_progress(NULL, NULL, NULL, NULL));
    NO_NULL(raptor_decoder_get_memory_used(NULL, &count));
    NO_NULL(raptor_decoder_list_symbols(NULL, RAPTOR_WANTED_MISSING, NULL, 0, &count));
    raptor_decoder_free(NULL);

    OK(raptor_decoder_new(LEN, T, &d));
    EXPECT(RAPTOR_ERR_BLOCK_TOO_LARGE, raptor_decoder_reset(d, SIZE_MAX, 1, 0));
    EXPECT(RAPTOR_ERR_SURPLUS, raptor_decoder_set_check(d, UINT32_MAX));
    INPUT(RAPTOR_ERR_SYMBOL_LENGTH, raptor_decoder_add_symbol(d, 0, at, size));
    OUTPUT(LEN, raptor_decoder_try_decode(d, at, size));
    OUTPUT(T, raptor_decoder_get_symbol(d, 0, at, size));
    OK(raptor_decoder_get_progress(d, NULL, NULL, NULL));
    NO_NULL(raptor_decoder_get_memory_used(d, NULL));
    NO_NULL(raptor_decoder_list_symbols(d, RAPTOR_WANTED_MISSING, NULL, 0, NULL));
    OUTPUT(K, raptor_decoder_list_symbols(d, RAPTOR_WANTED_MISSING, at, size, &count));
    OUTPUT(LEN, raptor_decoder_set_buffer(d, at, size));
    TOO_SMALL(raptor_decoder_try_decode(d, memory, LEN - 1));
    raptor_decoder_free(d);
}

/* A block of zeros whose symbol 1 is lost, and buffers that no refused call may write to. */
struct tables {
    const uint8_t *source[K], *repair[K];
    size_t lens[K];
    uint32_t esis[K];
    uint8_t *out[K];
};

static struct tables fresh_tables(void) {
    struct tables t;
    for (uint32_t i = 0; i < K; i++) {
        t.source[i] = t.repair[i] = data;
        t.lens[i] = T;
        t.esis[i] = K + i;
        t.out[i] = memory + i * T;
    }
    memset(memory, 7, LEN);
    return t;
}

/* Each makes `change` to the tables `t`, and expects the call to write nothing. */
#define REFUSED(status, change, call)                                                              \
    do {                                                                                           \
        struct tables t = fresh_tables();                                                          \
        change;                                                                                    \
        EXPECT(status, call);                                                                      \
        CHECK(memory[0] == 7 && memcmp(memory, memory + 1, LEN - 1) == 0);                         \
    } while (0)
#define NOT_ENCODED(status, change)                                                                \
    REFUSED(status, change, raptor_codec_encode(c, t.source, t.lens, K - 2, K, t.out))
#define NOT_DECODED(status, change)                                                                \
    REFUSED(status, (t.source[1] = NULL, change),                                                  \
            raptor_codec_decode(c, t.source, t.lens, t.esis, t.repair, K, t.out))

static void codec_entries(raptor_codec *c) {
    NOT_ENCODED(RAPTOR_ERR_NULL_POINTER, t.source[K - 1] = NULL);
    NOT_ENCODED(RAPTOR_ERR_NULL_POINTER, t.out[K - 1] = NULL);
    NOT_ENCODED(RAPTOR_ERR_SYMBOL_LENGTH, t.lens[K - 1] = T + 1);
    NOT_ENCODED(RAPTOR_ERR_SYMBOL_LENGTH, t.lens[0] = SIZE_MAX);
    NOT_DECODED(RAPTOR_ERR_NULL_POINTER, t.repair[K - 1] = NULL);
    NOT_DECODED(RAPTOR_ERR_NULL_POINTER, (t.source[K - 1] = NULL, t.out[K - 1] = NULL));
    NOT_DECODED(RAPTOR_ERR_SYMBOL_LENGTH, t.lens[K - 1] = T + 1);
    NOT_DECODED(RAPTOR_ERR_ESI, t.esis[K - 1] = 65536 + K);
    NOT_DECODED(RAPTOR_ERR_REPAIR_ESI, t.esis[K - 1] = K - 1);
    NOT_DECODED(RAPTOR_NEED_MORE, (memset(t.source, 0, sizeof t.source), t.esis[0] = K + 1));
}

static void an_empty_symbol_is_lost_only_if_it_is_null(raptor_codec *c) {
    struct tables t = fresh_tables();
    t.lens[0] = t.lens[1] = 0;
    t.source[1] = NULL;
    OK(raptor_codec_decode(c, t.source, t.lens, t.esis, t.repair, K, t.out));
    CHECK(t.out[0][0] == 7 && memcmp(t.out[1], data, T) == 0);
}

static void codec(void) {
    struct tables t = fresh_tables();
    raptor_codec *c;
    NO_NULL(raptor_codec_new(K, T, NULL));
    EXPECT(RAPTOR_ERR_BLOCK_TOO_SMALL, raptor_codec_new(0, T, &c));
    EXPECT(RAPTOR_ERR_BLOCK_TOO_LARGE, raptor_codec_new(UINT32_MAX, T, &c));
    NO_NULL(raptor_codec_reset(NULL, K, T));
    NO_NULL(raptor_codec_encode(NULL, t.source, NULL, K, 1, t.out));
    NO_NULL(raptor_codec_decode(NULL, t.source, NULL, t.esis, t.repair, K, t.out));
    raptor_codec_free(NULL);

    OK(raptor_codec_new(K, T, &c));
    EXPECT(RAPTOR_ERR_SYMBOL_SIZE, raptor_codec_reset(c, K + 1, SIZE_MAX));
    NO_NULL(raptor_codec_encode(c, NULL, NULL, K, 1, t.out));
    NO_NULL(raptor_codec_encode(c, t.source, NULL, K, 1, NULL));
    EXPECT(RAPTOR_ERR_NO_SYMBOLS, raptor_codec_encode(c, t.source, NULL, K, 0, t.out));
    EXPECT(RAPTOR_ERR_ESI, raptor_codec_encode(c, t.source, NULL, 65535, 2, t.out));
    EXPECT(RAPTOR_ERR_ESI, raptor_codec_encode(c, t.source, NULL, K, UINT32_MAX, t.out));
    NO_NULL(raptor_codec_decode(c, NULL, NULL, t.esis, t.repair, K, t.out));
    NO_NULL(raptor_codec_decode(c, t.source, NULL, NULL, t.repair, K, t.out));
    NO_NULL(raptor_codec_decode(c, t.source, NULL, t.esis, NULL, K, t.out));
    EXPECT(RAPTOR_ERR_SIZE_OVERFLOW,
           raptor_codec_decode(c, t.source, NULL, t.esis, t.repair, SIZE_MAX, t.out));
    OK(raptor_codec_decode(c, t.source, NULL, NULL, NULL, 0, NULL));
    codec_entries(c);
    an_empty_symbol_is_lost_only_if_it_is_null(c);

    /* To encode, a symbol of length 0 may be NULL. To decode, a lost one's length is ignored. */
    t.source[1] = NULL;
    t.lens[1] = 0;
    OK(raptor_codec_encode(c, t.source, t.lens, K, 1, t.out));
    t.lens[1] = SIZE_MAX;
    NO_NULL(raptor_codec_decode(c, t.source, t.lens, t.esis, t.repair, K, NULL));
    OK(raptor_codec_decode(c, t.source, t.lens, t.esis, t.repair, K, t.out));
    CHECK(memcmp(memory, data, 2 * T) == 0 && memory[2 * T] == 7);
    raptor_codec_free(c);
}

static void object_encoder(void) {
    raptor_object_encoder *e;
    NO_NULL(raptor_object_encoder_new(NULL, data, LEN, &e));
    NO_NULL(raptor_object_encoder_new(&OTI, data, LEN, NULL));
    INPUT(RAPTOR_ERR_OBJECT_LENGTH, raptor_object_encoder_new(&OTI, at, size, &e));
    NO_NULL(raptor_object_encoder_new_copying(NULL, data, LEN, &e));
    NO_NULL(raptor_object_encoder_new_copying(&OTI, data, LEN, NULL));
    INPUT(RAPTOR_ERR_OBJECT_LENGTH, raptor_object_encoder_new_copying(&OTI, at, size, &e));
    raptor_oti chosen;
    NO_NULL(raptor_object_encoder_new_simple(data, LEN, T, 0.1, 0.1, NULL, &e));
    NO_NULL(raptor_object_encoder_new_simple(data, LEN, T, 0.1, 0.1, &chosen, NULL));
    INPUT(RAPTOR_ERR_LOSS, raptor_object_encoder_new_simple(at, size, T, 1, 0.1, &chosen, &e));
    NO_NULL(raptor_object_encoder_new_blockwise(NULL, &e));
    NO_NULL(raptor_object_encoder_new_blockwise(&OTI, NULL));
    NO_NULL(raptor_object_encoder_set_block(NULL, 0, data, LEN));
    NO_NULL(raptor_object_encoder_get_packet(NULL, 0, 0, 1, memory, LEN, &count));
    NO_NULL(raptor_object_encoder_release_block(NULL, 0));
    NO_NULL(raptor_object_encoder_get_symbols(NULL, 0, 0, 1, memory, LEN));
    NO_NULL(raptor_object_encoder_set_protection(NULL, 1, 0.1, 0.1));
    NO_NULL(raptor_object_encoder_set_repair_percent(NULL, 1, 10));
    NO_NULL(raptor_object_encoder_set_laps(NULL, RAPTOR_LAPS_SAME));
    NO_NULL(raptor_object_encoder_set_interleaving(NULL, 1));
    NO_NULL(raptor_object_encoder_next_packet(NULL, memory, LEN, &count));
    NO_NULL(raptor_object_encoder_get_progress(NULL, NULL, NULL, NULL));
    raptor_object_encoder_free(NULL);

    OK(raptor_object_encoder_new(&OTI, data, LEN, &e));
    INPUT(RAPTOR_ERR_OBJECT_LENGTH, raptor_object_encoder_set_block(e, 0, at, size));
    EXPECT(RAPTOR_ERR_SBN, raptor_object_encoder_set_block(e, 65536, data, LEN));
    EXPECT(RAPTOR_ERR_SBN, raptor_object_encoder_release_block(e, 65536));
    NO_NULL(raptor_object_encoder_get_packet(e, 0, 0, 1, memory, LEN, NULL));
    OUTPUT(4 + 2 * T, raptor_object_encoder_get_packet(e, 0, K, 2, at, size, &count));
    EXPECT(RAPTOR_ERR_NO_SYMBOLS,
           raptor_object_encoder_get_packet(e, 0, K, 0, memory, LEN, &count));
    EXPECT(RAPTOR_ERR_ESI,
           raptor_object_encoder_get_packet(e, 0, K, UINT32_MAX, memory, LEN, &count));
    OUTPUT(2 * T, raptor_object_encoder_get_symbols(e, 0, K, 2, at, size));
    OK(raptor_object_encoder_get_progress(e, NULL, NULL, NULL));
    OK(raptor_object_encoder_set_interleaving(e, UINT32_MAX));
    OK(raptor_object_encoder_set_repair_percent(e, UINT32_MAX, 0));
    NO_NULL(raptor_object_encoder_next_packet(e, memory, LEN, NULL));
    TOO_SMALL(raptor_object_encoder_next_packet(e, memory, LEN, &count));
    OK(raptor_object_encoder_set_repair_percent(e, 2, 0));
    OUTPUT(4 + 2 * T, raptor_object_encoder_next_packet(e, at, size, &count));
    raptor_object_encoder_free(e);
}

static void object_decoder_without_a_handle(void) {
    raptor_object_decoder *d;
    NO_NULL(raptor_object_decoder_new(NULL, &d));
    NO_NULL(raptor_object_decoder_new(&OTI, NULL));
    NO_NULL(raptor_object_decoder_set_buffer(NULL, memory, LEN));
    NO_NULL(raptor_object_decoder_set_memory_limit(NULL, 0));
    NO_NULL(raptor_object_decoder_set_check(NULL, 0));
    NO_NULL(raptor_object_decoder_add_packet(NULL, data, 4 + T));
    NO_NULL(raptor_object_decoder_add_symbols(NULL, 0, 0, data, T));
    NO_NULL(raptor_object_decoder_add_ranges(NULL, 0, numbers, numbers, 1, data, 0));
    NO_NULL(raptor_object_decoder_try_decode(NULL, memory, LEN));
    NO_NULL(raptor_object_decoder_read_block(NULL, 0, memory, LEN));
    NO_NULL(raptor_object_decoder_release_block(NULL, 0));
    NO_NULL(raptor_object_decoder_restart_block(NULL, 0));
    NO_NULL(raptor_object_decoder_get_progress(NULL, &number));
    NO_NULL(raptor_object_decoder_get_block_progress(NULL, 0, NULL, NULL, NULL));
    NO_NULL(raptor_object_decoder_get_memory_used(NULL, &count));
    NO_NULL(raptor_object_decoder_get_memory_needed(NULL, 1, &count));
    NO_NULL(raptor_object_decoder_list_symbols(NULL, 0, RAPTOR_WANTED_MISSING, NULL, 0, &count));
    NO_NULL(
        raptor_object_decoder_list_ranges(NULL, 0, RAPTOR_WANTED_MISSING, NULL, NULL, 0, &count));
    NO_NULL(raptor_object_decoder_get_repair_packet(NULL, 0, 0, memory, LEN));
    NO_NULL(raptor_object_decoder_resume_block(NULL, 0, NULL, NULL, 0));
    raptor_object_decoder_free(NULL);
}

static void object_decoder(void) {
    static const uint64_t zero = 0, huge = UINT64_MAX, one_symbol = T;
    const raptor_wanted missing = RAPTOR_WANTED_MISSING;
    raptor_object_decoder *d;
    OK(raptor_object_decoder_new(&OTI, &d));
    EXPECT(RAPTOR_ERR_SURPLUS, raptor_object_decoder_set_check(d, UINT32_MAX));
    INPUT(RAPTOR_ERR_PACKET_TOO_SHORT, raptor_object_decoder_add_packet(d, at, size));
    INPUT(RAPTOR_ERR_NO_SYMBOLS, raptor_object_decoder_add_symbols(d, 0, 0, at, size));
    EXPECT(RAPTOR_ERR_ESI, raptor_object_decoder_add_symbols(d, 0, UINT32_MAX, data, 2 * T));
    INPUT(RAPTOR_ERR_RANGES,
          raptor_object_decoder_add_ranges(d, 0, &zero, &one_symbol, 1, at, size));
    INPUT(RAPTOR_ERR_RANGES, raptor_object_decoder_add_ranges(d, 0, at, numbers, size, data, T));
    NO_NULL(raptor_object_decoder_add_ranges(d, 0, &zero, NULL, 1, data, T));
    EXPECT(RAPTOR_ERR_RANGES,
           raptor_object_decoder_add_ranges(d, 0, &huge, &one_symbol, 1, data, T));
    EXPECT(RAPTOR_ERR_RANGES,
           raptor_object_decoder_add_ranges(d, 0, &one_symbol, &huge, 1, data, T));
    OUTPUT(LEN, raptor_object_decoder_try_decode(d, at, size));
    OUTPUT(LEN, raptor_object_decoder_read_block(d, 0, at, size));
    EXPECT(RAPTOR_ERR_SBN, raptor_object_decoder_read_block(d, 65536, memory, LEN));
    EXPECT(RAPTOR_ERR_SBN, raptor_object_decoder_release_block(d, 65536));
    EXPECT(RAPTOR_ERR_SBN, raptor_object_decoder_restart_block(d, 65536));
    NO_NULL(raptor_object_decoder_get_progress(d, NULL));
    OK(raptor_object_decoder_get_block_progress(d, 0, NULL, NULL, NULL));
    EXPECT(RAPTOR_ERR_SBN, raptor_object_decoder_get_block_progress(d, 65536, NULL, NULL, NULL));
    NO_NULL(raptor_object_decoder_get_memory_used(d, NULL));
    NO_NULL(raptor_object_decoder_get_memory_needed(d, 1, NULL));
    NO_NULL(raptor_object_decoder_list_symbols(d, 0, missing, NULL, 0, NULL));
    EXPECT(RAPTOR_ERR_SBN, raptor_object_decoder_list_symbols(d, 65536, missing, NULL, 0, &count));
    OUTPUT(K, raptor_object_decoder_list_symbols(d, 0, missing, at, size, &count));
    NO_NULL(raptor_object_decoder_list_ranges(d, 0, missing, NULL, NULL, 0, NULL));
    NO_NULL(raptor_object_decoder_list_ranges(d, 0, missing, numbers, NULL, K, &count));
    OUTPUT(1, raptor_object_decoder_list_ranges(d, 0, missing, at, numbers, size, &count));
    OUTPUT(LEN, raptor_object_decoder_set_buffer(d, at, size));
    EXPECT(RAPTOR_ERR_OVERLAP, raptor_object_decoder_add_packet(d, memory, 4 + T));
    EXPECT(RAPTOR_ERR_OVERLAP, raptor_object_decoder_add_symbols(d, 0, 0, memory + T, T));
    EXPECT(RAPTOR_ERR_OVERLAP,
           raptor_object_decoder_add_ranges(d, 0, &zero, &one_symbol, 1, memory + T, T));
    EXPECT(RAPTOR_ERR_SBN, raptor_object_decoder_resume_block(d, 65536, NULL, NULL, 0));
    NO_NULL(raptor_object_decoder_resume_block(d, 0, &zero, NULL, 1));
    EXPECT(RAPTOR_ERR_RANGES, raptor_object_decoder_resume_block(d, 0, &one_symbol, &huge, 1));
    OK(raptor_object_decoder_add_symbols(d, 0, K, data, T));
    EXPECT(RAPTOR_ERR_SBN, raptor_object_decoder_get_repair_packet(d, 65536, 0, NULL, 0));
    NO_NULL(raptor_object_decoder_get_repair_packet(d, 0, 0, NULL, LEN));
    TOO_SMALL(raptor_object_decoder_get_repair_packet(d, 0, 0, (uint8_t *)numbers, 3 + T));
    EXPECT(RAPTOR_ERR_OVERLAP, raptor_object_decoder_get_repair_packet(d, 0, 0, memory, LEN));
    raptor_object_decoder_free(d);
}

int main(void) {
    without_handles();
    encoder();
    decoder();
    codec();
    object_encoder();
    object_decoder_without_a_handle();
    object_decoder();
    return 0;
}
