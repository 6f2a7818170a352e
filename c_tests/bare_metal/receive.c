/* A program that only receives: what send.c wrote, in place. */
#include "image.h"

static size_t hear(int link, uint8_t packet[UINT8_MAX]) {
    uint8_t len;
    return read(link, &len, 1) == 1 && read(link, packet, len) == len ? len : 0;
}

int main(void) {
    static uint8_t image[IMAGE_LEN];
    uint8_t packet[UINT8_MAX];
    raptor_oti oti;
    raptor_object_decoder *decoder;
    int link = open(LINK, O_RDONLY);
    if (raptor_oti_decode(packet, hear(link, packet), &oti) < 0 ||
        raptor_object_decoder_new(&oti, &decoder) < 0 ||
        raptor_object_decoder_set_buffer(decoder, image, IMAGE_LEN) < 0)
        return 1;
    raptor_status status = RAPTOR_OK;
    while (status >= 0 && status != RAPTOR_OBJECT_COMPLETE)
        status = raptor_object_decoder_add_packet(decoder, packet, hear(link, packet));
    raptor_object_decoder_free(decoder);
    for (size_t i = 0; i < IMAGE_LEN; i++)
        if (image[i] != image_byte(i)) return 1;
    return status != RAPTOR_OBJECT_COMPLETE;
}
