/* What send.c and receive.c share. Their link is a file of packets, each after its length. */
#ifndef RAPTOR_BARE_METAL_IMAGE_H
#define RAPTOR_BARE_METAL_IMAGE_H

#include <fcntl.h>
#include <raptor.h>
#include <unistd.h>

#define LINK "packets"

enum { IMAGE_LEN = 60000, PAYLOAD_SIZE = 200 };

static inline uint8_t image_byte(size_t index) {
    return (uint8_t)(index * index / 7);
}

#endif
