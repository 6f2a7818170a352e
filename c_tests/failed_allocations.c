/*
 * Fails the library's nth allocation, for every n, the handles' own included.
 * The linker wraps the allocator, so this uses libraptor.a: the same object code as libraptor.so.
 */
#include <errno.h>

#include "harness.h"

void *__real_malloc(size_t size);
void *__real_calloc(size_t count, size_t size);
void *__real_realloc(void *block, size_t size);
int __real_posix_memalign(void **block, size_t alignment, size_t size);
void __real_free(void *block);

static long countdown = -1, live_blocks, failures;

static int fails(void) {
    return countdown-- == 0;
}

static void *counted(void *block) {
    live_blocks += block != NULL;
    return block;
}

void *__wrap_malloc(size_t size) {
    return fails() ? NULL : counted(__real_malloc(size));
}

void *__wrap_calloc(size_t count, size_t size) {
    return fails() ? NULL : counted(__real_calloc(count, size));
}

void *__wrap_realloc(void *block, size_t size) {
    return fails() ? NULL : __real_realloc(block, size);
}

int __wrap_posix_memalign(void **block, size_t alignment, size_t size) {
    if (fails()) return ENOMEM;
    live_blocks++;
    return __real_posix_memalign(block, alignment, size);
}

void __wrap_free(void *block) {
    live_blocks -= block != NULL;
    __real_free(block);
}

static int needs_retry(raptor_status status) {
    int has_failed = status == RAPTOR_ERR_OUT_OF_MEMORY || status == RAPTOR_DEFERRED;
    CHECK(has_failed || status >= 0);
    failures += has_failed;
    return has_failed;
}

#define RETRY(call)                                                                                \
    while (needs_retry(call)) continue

enum { MAX_K = 300, T = 16 };

static void use_every_handle(const uint8_t *data, uint32_t k) {
    const size_t block_len = (size_t)k * T;
    const raptor_oti oti = {2 * block_len, T, 2, 2, 4};
    uint8_t copy[2 * MAX_K * T], packet[4 + T];
    uint32_t esis[MAX_K];
    size_t len;
    raptor_encoder *encoder;
    raptor_decoder *decoder;
    raptor_object_encoder *object_encoder;
    raptor_object_decoder *object_decoder;
    RETRY(raptor_encoder_new(data, block_len, T, &encoder));
    RETRY(raptor_decoder_new(block_len, T, &decoder));
    raptor_oti chosen;
    RETRY(raptor_object_encoder_new_simple(data, 3000, 100, 0.1, 1e-3, &chosen, &object_encoder));
    raptor_object_encoder_free(object_encoder);
    RETRY(raptor_object_encoder_new_copying(&oti, data, 2 * block_len, &object_encoder));
    RETRY(raptor_object_decoder_new(&oti, &object_decoder));
    for (uint32_t esi = 20; esi < k + 50; esi++) {
        RETRY(pass_symbol(encoder, decoder, esi, T));
        if (esi == k + 5)
            RETRY(raptor_decoder_list_symbols(decoder, RAPTOR_WANTED_NEEDED, esis, k, &len));
        for (uint32_t sbn = 0; sbn < 2; sbn++) {
            RETRY(raptor_object_encoder_get_packet(object_encoder, sbn, esi, 1, packet,
                                                   sizeof packet, &len));
            RETRY(raptor_object_decoder_add_packet(object_decoder, packet, len));
        }
    }
    RETRY(raptor_decoder_try_decode(decoder, memset(copy, 0, sizeof copy), block_len));
    CHECK(memcmp(copy, data, block_len) == 0);
    RETRY(raptor_object_decoder_try_decode(object_decoder, copy, 2 * block_len));
    CHECK(memcmp(copy, data, 2 * block_len) == 0);
    raptor_object_decoder_free(object_decoder);
    raptor_object_encoder_free(object_encoder);
    raptor_decoder_free(decoder);
    raptor_encoder_free(encoder);
}

static void use_codec(const uint8_t *data, uint32_t k) {
    enum { LOST = 20, REPAIR = LOST + 20 };
    uint8_t repair[REPAIR][T], copy[LOST][T], *out[MAX_K];
    const uint8_t *source[MAX_K], *arrived[REPAIR];
    uint32_t esis[REPAIR];
    raptor_codec *codec;
    RETRY(raptor_codec_new(k, T, &codec));
    for (uint32_t esi = 0; esi < k; esi++) source[esi] = data + esi * T;
    for (uint32_t i = 0; i < REPAIR; i++) {
        arrived[REPAIR - 1 - i] = out[i] = repair[i];
        esis[REPAIR - 1 - i] = k + i;
    }
    RETRY(raptor_codec_encode(codec, source, NULL, k, REPAIR, out));
    for (uint32_t esi = 0; esi < LOST; esi++) {
        source[esi] = NULL;
        out[esi] = memset(copy[esi], 0, T);
    }
    RETRY(raptor_codec_decode(codec, source, NULL, esis, arrived, REPAIR, out));
    CHECK(memcmp(copy, data, sizeof copy) == 0);
    raptor_codec_free(codec);
}

/* The larger block takes other routes: its decoders substitute, and its encoders make batches. */
static void use_both_sizes(const uint8_t *data) {
    use_every_handle(data, 60);
    use_every_handle(data, MAX_K);
    use_codec(data, 60);
    use_codec(data, MAX_K);
}

int main(void) {
    uint8_t *data = pattern(1, (size_t)2 * MAX_K * T);
    /* Two jobs make K's plan, which is kept. The Rust tests fail the allocations of planning. */
    use_both_sizes(data);
    use_both_sizes(data);
    long baseline = live_blocks, n = 0;
    do {
        countdown = n++;
        failures = 0;
        use_both_sizes(data);
        CHECK(failures == (countdown < 0) && live_blocks == baseline);
    } while (countdown < 0);
    CHECK(n > 100);
    free(data);
    return 0;
}
