/* Threads that share const encoders, and decoders that share one output buffer. */
#ifdef _WIN32
#include <windows.h>
typedef HANDLE thread;
#define THREAD_RESULT DWORD WINAPI
#define START(handle, work, argument) ((handle) = CreateThread(NULL, 0, work, argument, 0, NULL))
#define JOIN(handle) (WaitForSingleObject(handle, INFINITE) == 0 && CloseHandle(handle))
#else
#include <pthread.h>
typedef pthread_t thread;
#define THREAD_RESULT void *
#define START(handle, work, argument) (pthread_create(&(handle), NULL, work, argument) == 0)
#define JOIN(handle) (pthread_join(handle, NULL) == 0)
#endif

#include "harness.h"

enum { THREADS = 4, K = 150, T = 300, LEN = K * T, F = THREADS * LEN, SYMBOLS = 1000 };
static const raptor_oti OTI = {F, T, THREADS, 3, 4};

static raptor_encoder *encoder;
static raptor_object_encoder *object_encoder;
static uint8_t expected[SYMBOLS * T], copy[F];

static THREAD_RESULT work(void *argument) {
    uint32_t own_sbn = *(const uint32_t *)argument;
    for (uint32_t esi = 0; esi < SYMBOLS; esi++) {
        uint8_t symbol[T];
        OK(raptor_encoder_get_symbol(encoder, esi, symbol, T));
        CHECK(memcmp(symbol, expected + esi * T, T) == 0);
    }

    raptor_object_decoder *decoder;
    OK(raptor_object_decoder_new(&OTI, &decoder));
    OK(raptor_object_decoder_set_buffer(decoder, copy, F));
    for (uint32_t esi = 40; esi < K + 70; esi++) {
        uint8_t packet[4 + T];
        size_t len;
        /* Another thread's block too, so that two race to solve it. */
        OK(raptor_object_encoder_get_packet(object_encoder, (own_sbn + 1) % THREADS, esi, 1, packet,
                                            sizeof packet, &len));
        CHECK(pass_packet(object_encoder, decoder, own_sbn, esi, 1) >= 0);
    }
    OK(raptor_object_encoder_release_block(object_encoder, own_sbn));
    raptor_object_decoder_free(decoder);
    return 0;
}

int main(void) {
    uint8_t *object = pattern(1, F);
    OK(raptor_encoder_new(object, LEN, T, &encoder));
    OK(raptor_encoder_get_symbols(encoder, 0, SYMBOLS, expected, sizeof expected));
    OK(raptor_encoder_reset(encoder, object, LEN, T, 0));
    OK(raptor_object_encoder_new(&OTI, object, F, &object_encoder));

    thread threads[THREADS];
    uint32_t sbns[THREADS];
    for (uint32_t i = 0; i < THREADS; i++) {
        sbns[i] = i;
        CHECK(START(threads[i], work, &sbns[i]));
    }
    for (uint32_t i = 0; i < THREADS; i++) CHECK(JOIN(threads[i]));
    CHECK(memcmp(copy, object, F) == 0);
    raptor_object_encoder_free(object_encoder);
    raptor_encoder_free(encoder);
    free(object);
    return 0;
}
