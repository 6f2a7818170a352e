#include "harness.h"

#include <stdio.h>

/* Thread-local, because tests make their checks on several threads. */
static THREAD_LOCAL unsigned char seen[UINT16_MAX + 1];

void harness_fail(const char *text, const char *file, int line) {
    fprintf(stderr, "%s:%d: not true: %s\n", file, line, text);
    exit(EXIT_FAILURE);
}

void harness_expect(raptor_status expected, raptor_status actual, const char *text,
                    const char *file, int line) {
    seen[(uint16_t)actual] = 1;
    if (actual == expected) return;
    fprintf(stderr, "%s:%d: %s\n  gave %d (%s)\n  not %d (%s)\n", file, line, text, (int)actual,
            raptor_status_message(actual), (int)expected, raptor_status_message(expected));
    exit(EXIT_FAILURE);
}

int harness_has_seen(raptor_status status) {
    return seen[(uint16_t)status];
}

uint8_t *pattern(uint64_t seed, size_t len) {
    uint8_t *bytes = malloc(len);
    CHECK(bytes);
    for (size_t i = 0; i < len; i++) {
        seed = seed * 6364136223846793005u + 1442695040888963407u;
        bytes[i] = (uint8_t)(seed >> 56);
    }
    return bytes;
}

uint64_t digest(const uint8_t *bytes, size_t len) {
    uint64_t hash = 0xcbf29ce484222325u;
    for (size_t i = 0; i < len; i++) hash = (hash ^ bytes[i]) * 0x100000001b3u;
    return hash;
}

raptor_status pass_symbol(const raptor_encoder *encoder, raptor_decoder *decoder, uint32_t esi,
                          size_t t) {
    uint8_t symbol[2048];
    OK(raptor_encoder_get_symbol(encoder, esi, symbol, sizeof symbol));
    return raptor_decoder_add_symbol(decoder, esi, symbol, t);
}

raptor_status pass_packet(const raptor_object_encoder *encoder, raptor_object_decoder *decoder,
                          uint32_t sbn, uint32_t esi, uint32_t count) {
    uint8_t packet[2048];
    size_t len;
    OK(raptor_object_encoder_get_packet(encoder, sbn, esi, count, packet, sizeof packet, &len));
    return raptor_object_decoder_add_packet(decoder, packet, len);
}
