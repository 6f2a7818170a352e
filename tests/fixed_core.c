/* Declares the core again: C refuses a declaration that differs from the header's. */
#include <raptor.h>

const char *raptor_status_message(int32_t);
uint32_t raptor_fec_version(void);

int32_t raptor_encoder_new(const uint8_t *, size_t, size_t, raptor_encoder **);
int32_t raptor_encoder_get_symbol(const raptor_encoder *, uint32_t, uint8_t *, size_t);
void raptor_encoder_free(raptor_encoder *);

int32_t raptor_decoder_new(size_t, size_t, raptor_decoder **);
int32_t raptor_decoder_add_symbol(raptor_decoder *, uint32_t, const uint8_t *, size_t);
int32_t raptor_decoder_try_decode(raptor_decoder *, uint8_t *, size_t);
void raptor_decoder_free(raptor_decoder *);

int32_t raptor_oti_encode(const struct raptor_oti *, uint8_t *, size_t);
int32_t raptor_oti_decode(const uint8_t *, size_t, raptor_oti *);

int32_t raptor_object_encoder_new(const raptor_oti *, const uint8_t *, size_t,
                                  raptor_object_encoder **);
int32_t raptor_object_encoder_get_packet(const raptor_object_encoder *, uint32_t, uint32_t,
                                         uint32_t, uint8_t *, size_t, size_t *);
void raptor_object_encoder_free(raptor_object_encoder *);

int32_t raptor_object_decoder_new(const raptor_oti *, raptor_object_decoder **);
int32_t raptor_object_decoder_add_packet(raptor_object_decoder *, const uint8_t *, size_t);
int32_t raptor_object_decoder_try_decode(raptor_object_decoder *, uint8_t *, size_t);
void raptor_object_decoder_free(raptor_object_decoder *);

/* And its one struct: an array's size cannot be negative. */
#define FIELD(name, offset, size)                                                                  \
    typedef char name##_is_in_place[offsetof(raptor_oti, name) == (offset) &&                      \
                                            sizeof((raptor_oti *)0)->name == (size)                \
                                        ? 1                                                        \
                                        : -1]

FIELD(transfer_length, 0, 8);
FIELD(symbol_size, 8, 2);
FIELD(source_blocks, 10, 2);
FIELD(sub_blocks, 12, 1);
FIELD(alignment, 13, 1);
typedef char nothing_follows[sizeof(raptor_oti) == 16 ? 1 : -1];
