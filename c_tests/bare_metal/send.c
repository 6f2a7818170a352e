/* Writes an OTI and then one lap of packets, less a tenth of them, for receive.c. */
#include "image.h"

static int transmit(int link, const uint8_t *bytes, size_t len) {
    uint8_t short_len = (uint8_t)len;
    return write(link, &short_len, 1) == 1 && write(link, bytes, len) == (ssize_t)len;
}

int main(void) {
    static uint8_t image[IMAGE_LEN];
    uint8_t packet[RAPTOR_PAYLOAD_ID_LEN + PAYLOAD_SIZE];
    raptor_oti oti;
    uint32_t g;
    size_t len;
    raptor_object_encoder *encoder;
    for (size_t i = 0; i < IMAGE_LEN; i++) image[i] = image_byte(i);
    int link = open(LINK, O_WRONLY | O_CREAT | O_TRUNC, 0666);
    if (raptor_oti_choose(IMAGE_LEN, PAYLOAD_SIZE, 0.1, 1e-6, 0, 0, 1, &oti, &g) < 0 ||
        raptor_oti_encode(&oti, packet, sizeof packet) < 0 ||
        !transmit(link, packet, RAPTOR_OTI_LEN) ||
        raptor_object_encoder_new(&oti, image, IMAGE_LEN, &encoder) < 0 ||
        raptor_object_encoder_set_laps(encoder, RAPTOR_LAPS_SAME) < 0 ||
        raptor_object_encoder_set_protection(encoder, g, 0.1, 1e-6) < 0)
        return 1;
    for (int n = 0; raptor_object_encoder_next_packet(encoder, packet, sizeof packet, &len) == 0;
         n++)
        if (n % 10 != 0 && !transmit(link, packet, len)) return 1;
    raptor_object_encoder_free(encoder);
    return close(link);
}
