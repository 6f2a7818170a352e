/* A lossy round trip with neither the header nor the linker's help, twice over. */
#ifdef _WIN32
#include <windows.h>
#define dlopen(path, flags) LoadLibraryA(path)
#define dlsym GetProcAddress
#define dlclose(library) (!FreeLibrary(library))
typedef FARPROC symbol_address;
#else
#include <dlfcn.h>
typedef void *symbol_address;
#endif
#include <stdint.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>

enum { K = 50, T = 24, LEN = K * T };

static void require(int holds, const char *what) {
    if (holds) return;
    fprintf(stderr, "failed: %s\n", what);
    exit(EXIT_FAILURE);
}

/* ISO C has no cast from an object pointer to a function pointer. */
static void load(void *library, const char *name, void *function) {
    symbol_address address = dlsym(library, name);
    require(address != NULL, name);
    memcpy(function, &address, sizeof address);
}

static void round_trip(void *library) {
    int32_t (*encoder_new)(const uint8_t *, size_t, size_t, void **);
    int32_t (*get_symbol)(const void *, uint32_t, uint8_t *, size_t);
    int32_t (*decoder_new)(size_t, size_t, void **);
    int32_t (*add_symbol)(void *, uint32_t, const uint8_t *, size_t);
    int32_t (*try_decode)(void *, uint8_t *, size_t);
    void (*encoder_free)(void *), (*decoder_free)(void *);
    load(library, "raptor_encoder_new", &encoder_new);
    load(library, "raptor_encoder_get_symbol", &get_symbol);
    load(library, "raptor_encoder_free", &encoder_free);
    load(library, "raptor_decoder_new", &decoder_new);
    load(library, "raptor_decoder_add_symbol", &add_symbol);
    load(library, "raptor_decoder_try_decode", &try_decode);
    load(library, "raptor_decoder_free", &decoder_free);

    uint8_t block[LEN], copy[LEN] = {0}, symbol[T];
    void *encoder, *decoder;
    for (size_t i = 0; i < LEN; i++) block[i] = (uint8_t)(i * i / 7);
    require(encoder_new(block, LEN, T, &encoder) == 0, "encoder_new");
    require(decoder_new(LEN, T, &decoder) == 0, "decoder_new");
    for (uint32_t esi = 0; try_decode(decoder, copy, LEN) == 1; esi += 2)
        require(get_symbol(encoder, esi, symbol, T) == 0 &&
                    add_symbol(decoder, esi, symbol, T) >= 0,
                "symbols");
    require(memcmp(copy, block, LEN) == 0, "the copy");
    decoder_free(decoder);
    encoder_free(encoder);
}

int main(int argc, char **argv) {
    require(argc == 2, "usage: dlopen LIBRARY");
    /* Under valgrind, this also shows that unloading frees the kept plans. */
    for (int lap = 0; lap < 2; lap++) {
        void *library = dlopen(argv[1], RTLD_NOW | RTLD_LOCAL);
        require(library != NULL, "dlopen");
        round_trip(library);
        require(dlclose(library) == 0, "dlclose");
    }
    return 0;
}
