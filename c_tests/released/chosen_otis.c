/* Today's library chooses OTIs and sends, and an earlier one receives. Usage: chosen_otis LIBRARY
 */
#include "../harness.h"

#include <dlfcn.h>

static raptor_status (*oti_decode)(const uint8_t *, size_t, raptor_oti *);
static raptor_status (*decoder_new)(const raptor_oti *, raptor_object_decoder **);
static raptor_status (*add_packet)(raptor_object_decoder *, const uint8_t *, size_t);
static raptor_status (*try_decode)(raptor_object_decoder *, uint8_t *, size_t);
static void (*decoder_free)(raptor_object_decoder *);

/* ISO C has no cast from an object pointer to a function pointer. */
static void load(void *library, const char *name, void *function) {
    void *address = dlsym(library, name);
    CHECK(address != NULL);
    memcpy(function, &address, sizeof address);
}

static void deliver(size_t len, size_t payload_size, uint64_t max_block_size,
                    uint64_t max_sub_block_size, uint32_t max_g) {
    uint8_t *object = pattern(len, len + 1), *copy = calloc(len + 1, 1);
    uint8_t packet[RAPTOR_PAYLOAD_ID_LEN + 1400];
    raptor_oti oti, heard;
    uint32_t g;
    size_t packet_len;
    raptor_object_encoder *encoder;
    raptor_object_decoder *decoder;
    OK(raptor_oti_choose(len, payload_size, 0.2, 1e-6, max_block_size, max_sub_block_size, max_g,
                         &oti, &g));
    OK(raptor_object_encoder_new(&oti, object, len, &encoder));
    OK(raptor_object_encoder_set_protection(encoder, g, 0.2, 1e-6));
    OK(raptor_oti_encode(&oti, packet, sizeof packet));

    OK(oti_decode(packet, RAPTOR_OTI_LEN, &heard));
    OK(decoder_new(&heard, &decoder));
    for (int n = 0;
         raptor_object_encoder_next_packet(encoder, packet, sizeof packet, &packet_len) == 0; n++)
        if (n % 5) CHECK(add_packet(decoder, packet, packet_len) >= 0);
    OK(try_decode(decoder, copy, len));
    CHECK(memcmp(copy, object, len) == 0);
    decoder_free(decoder);
    raptor_object_encoder_free(encoder);
    free(copy);
    free(object);
}

int main(int argc, char **argv) {
    static const size_t lengths[] = {0, 1, 5, 233, 2900, 7980, 100003, 1000000};
    CHECK(argc == 2);
    void *library = dlopen(argv[1], RTLD_NOW | RTLD_LOCAL);
    CHECK(library != NULL);
    load(library, "raptor_oti_decode", &oti_decode);
    load(library, "raptor_object_decoder_new", &decoder_new);
    load(library, "raptor_object_decoder_add_packet", &add_packet);
    load(library, "raptor_object_decoder_try_decode", &try_decode);
    load(library, "raptor_object_decoder_free", &decoder_free);
    CHECK(decoder_new != raptor_object_decoder_new);

    for (size_t i = 0; i < COUNT(lengths); i++) {
        deliver(lengths[i], 1400, 0, 0, 0);
        deliver(lengths[i], 1399, 0, 9000, 1);
        deliver(lengths[i], 1400, 3000, 0, 0);
        deliver(lengths[i], 28, 50000, 20000, 0);
    }
    return 0;
}
