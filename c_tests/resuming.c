/* A receiver is killed partway, and a new process goes on in the same mapped file. */
#include <signal.h>
#include <stdio.h>
#include <sys/mman.h>
#include <sys/wait.h>
#include <unistd.h>

#include "harness.h"

enum { K = 1000, T = 24, Z = 4, N = 3, F = Z * K * T - 5 };
static const raptor_oti OTI = {F, T, Z, N, 4};

/* Block 0 is complete, block 1 is 20 short, block 2 has K symbols that fall short, and block 3 has
   none. */
static const uint32_t FIRST_ESI[Z] = {50, 300, 500, 0}, END_ESI[Z] = {1100, 1280, 1500, 0};

static raptor_object_decoder *decoder_on(FILE *file, uint8_t **bytes) {
    raptor_object_decoder *decoder;
    *bytes = mmap(NULL, F, PROT_READ | PROT_WRITE, MAP_SHARED, fileno(file), 0);
    CHECK(*bytes != MAP_FAILED);
    OK(raptor_object_decoder_new(&OTI, &decoder));
    OK(raptor_object_decoder_set_buffer(decoder, *bytes, F));
    return decoder;
}

struct saved_block {
    uint32_t repair, needed;
    size_t ranges;
    uint64_t offsets[K * N], lengths[K * N];
    uint8_t packets[K][4 + T];
};

static struct saved_block saved;

static void receive_and_be_killed(const raptor_object_encoder *encoder, FILE *file, FILE *state) {
    uint8_t *bytes;
    raptor_object_decoder *decoder = decoder_on(file, &bytes);
    for (uint32_t sbn = 0; sbn < Z; sbn++) {
        for (uint32_t esi = FIRST_ESI[sbn]; esi < END_ESI[sbn]; esi++)
            CHECK(pass_packet(encoder, decoder, sbn, esi, 1) >= 0);
        OK(raptor_object_decoder_get_block_progress(decoder, sbn, NULL, &saved.repair,
                                                    &saved.needed));
        OK(raptor_object_decoder_list_ranges(decoder, sbn, RAPTOR_WANTED_MISSING, saved.offsets,
                                             saved.lengths, K * N, &saved.ranges));
        for (uint32_t i = 0; i < saved.repair; i++)
            OK(raptor_object_decoder_get_repair_packet(decoder, sbn, i, saved.packets[i], 4 + T));
        CHECK(fwrite(&saved, sizeof saved, 1, state) == 1 && fflush(state) == 0);
    }
    /* What comes after the save is lost, and must do no harm. */
    OK(pass_packet(encoder, decoder, 1, 5000, 3));
    OK(pass_packet(encoder, decoder, 1, 7, 2));
    raise(SIGKILL);
}

static void resume(const raptor_object_encoder *encoder, FILE *file, FILE *state,
                   const uint8_t *object) {
    uint8_t *bytes;
    raptor_object_decoder *decoder = decoder_on(file, &bytes);
    CHECK(fseek(state, 0, SEEK_SET) == 0);
    for (uint32_t sbn = 0; sbn < Z; sbn++) {
        uint32_t needed, esis[K];
        size_t count;
        CHECK(fread(&saved, sizeof saved, 1, state) == 1);
        EXPECT(sbn == 0 ? RAPTOR_BLOCK_COMPLETE : RAPTOR_OK,
               raptor_object_decoder_resume_block(decoder, sbn, saved.offsets, saved.lengths,
                                                  saved.ranges));
        for (uint32_t i = 0; i < saved.repair; i++)
            OK(raptor_object_decoder_add_packet(decoder, saved.packets[i], 4 + T));
        OK(raptor_object_decoder_get_block_progress(decoder, sbn, NULL, NULL, &needed));
        CHECK(needed == saved.needed && (sbn != 1 || needed == 20) && (sbn == 0) == (needed == 0));

        OK(raptor_object_decoder_list_symbols(decoder, sbn, RAPTOR_WANTED_NEEDED, esis, K, &count));
        CHECK(count == needed);
        for (size_t i = 0; i < count; i++)
            CHECK(pass_packet(encoder, decoder, sbn, esis[i], 1) >= 0);
    }
    OK(raptor_object_decoder_try_decode(decoder, bytes, F));
    CHECK(memcmp(bytes, object, F) == 0);
    raptor_object_decoder_free(decoder);
}

int main(void) {
    uint8_t *object = pattern(1, F);
    FILE *file = tmpfile(), *state = tmpfile();
    raptor_object_encoder *encoder;
    int status;
    CHECK(file && state && ftruncate(fileno(file), F) == 0);
    OK(raptor_object_encoder_new(&OTI, object, F, &encoder));
    pid_t first = fork();
    if (first == 0) receive_and_be_killed(encoder, file, state);
    CHECK(waitpid(first, &status, 0) == first && WIFSIGNALED(status) &&
          WTERMSIG(status) == SIGKILL);
    resume(encoder, file, state, object);
    raptor_object_encoder_free(encoder);
    free(object);
    return fclose(file) | fclose(state);
}
