/* What the C tests share. A failed expectation prints its place and ends the test. */
#ifndef RAPTOR_HARNESS_H
#define RAPTOR_HARNESS_H

#include <raptor.h>
#include <stdlib.h>
#include <string.h>

#define CHECK(condition) ((condition) ? (void)0 : harness_fail(#condition, __FILE__, __LINE__))
#define EXPECT(status, call) harness_expect((status), (call), #call, __FILE__, __LINE__)
#define OK(call) EXPECT(RAPTOR_OK, call)
#define COUNT(array) (sizeof(array) / sizeof(array)[0])

#ifdef _MSC_VER
#define NO_RETURN __declspec(noreturn)
#define THREAD_LOCAL __declspec(thread)
#else
#define NO_RETURN __attribute__((noreturn))
#define THREAD_LOCAL __thread
#endif

NO_RETURN void harness_fail(const char *text, const char *file, int line);
void harness_expect(raptor_status expected, raptor_status actual, const char *text,
                    const char *file, int line);

/* Whether some EXPECT has seen this status. */
int harness_has_seen(raptor_status status);

/* The known answers' pattern(seed, len), from malloc. */
uint8_t *pattern(uint64_t seed, size_t len);

/* 64-bit FNV-1a. */
uint64_t digest(const uint8_t *bytes, size_t len);

/* Passes one symbol, of at most 2048 bytes, from an encoder to a decoder. */
raptor_status pass_symbol(const raptor_encoder *encoder, raptor_decoder *decoder, uint32_t esi,
                          size_t t);

/* Passes one packet, of at most 2048 bytes, from an encoder to a decoder. */
raptor_status pass_packet(const raptor_object_encoder *encoder, raptor_object_decoder *decoder,
                          uint32_t sbn, uint32_t esi, uint32_t count);

#endif
