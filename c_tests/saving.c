/* The recipe in examples/save.h: whatever happens after a save, resuming gives the right file.

   With the argument "save" or "resume" it does one half of a download in the current folder, so
   that scripts/test-released can give each half another release of the library and of save.h.
   With "upgrade" it resumes too, from a save of version 0.3. */
#include <signal.h>
#include <sys/mman.h>
#include <sys/wait.h>
#include <time.h>
#include <unistd.h>

#include "../examples/save_upgrade.h"
#include "harness.h"

enum { K = 100, T = 16, Z = 4, F = Z * K * T - 5, SURPLUS = 20 };
static const raptor_oti OTI = {F, T, Z, 2, 4};
static const raptor_oti OTHER_OTIS[] = {
    {F, T, Z / 2, 2, 4}, {F, T, 2 * Z, 2, 4}, {F, T, Z, 1, 4},
    {F, T, Z, 4, 4},     {F, 2 * T, Z, 2, 4}, {F, T / 2, Z, 1, 4},
    {F / 2, T, Z, 2, 4}, {K * T, T, 1, 1, 4}, {2 * K * T, T, 2, 4, 4}};

static uint8_t *object, *file;
static raptor_object_encoder *encoder;
static download d;
static uint64_t complete_checksums[Z];

/* As a new process would, on the same file. */
static void start(FILE *save, uint32_t surplus) {
    raptor_object_decoder_free(d.decoder);
    memset(complete_checksums, 0, sizeof complete_checksums);
    d = (download){OTI, NULL, file, complete_checksums};
    OK(raptor_object_decoder_new(&OTI, &d.decoder));
    OK(raptor_object_decoder_set_buffer(d.decoder, file, F));
    OK(resume_download(&d, save, surplus));
}

/* Returns an empty save, with a new decoder on an empty file. */
static FILE *start_afresh(uint32_t surplus) {
    FILE *save = tmpfile();
    CHECK(save != NULL);
    memset(file, 0, F);
    start(save, surplus);
    return save;
}

static void hear(uint32_t sbn, uint32_t first_esi, uint32_t end_esi) {
    for (uint32_t esi = first_esi; esi < end_esi; esi++) {
        raptor_status status = pass_packet(encoder, d.decoder, sbn, esi, 1);
        CHECK(status >= 0 || status == RAPTOR_ERR_CORRUPT);
    }
}

static uint32_t needed(uint32_t sbn) {
    uint32_t count;
    OK(raptor_object_decoder_get_block_progress(d.decoder, sbn, NULL, NULL, &count));
    return count;
}

/* From repair symbols, which would not put a wrong source symbol right. */
static void finish(void) {
    for (uint32_t sbn = 0; sbn < Z; sbn++) hear(sbn, 60000, 60000 + 3 * K);
    OK(raptor_object_decoder_try_decode(d.decoder, file, F));
    CHECK(memcmp(file, object, F) == 0);
}

static void a_block_that_changed_after_the_save_is_received_afresh(void) {
    FILE *save = start_afresh(0);
    for (uint32_t sbn = 0; sbn < Z; sbn++) hear(sbn, 0, 60);
    hear(2, 200, 210);
    OK(raptor_object_decoder_release_block(d.decoder, 3));
    CHECK(save_download(&d, save));
    OK(raptor_object_decoder_restart_block(d.decoder, 0));
    hear(0, 200, 280);
    memset(file + K * T, 0, 64); /* a page that never reached the disk */
    hear(2, 210, 220);           /* this only fills gaps */

    start(save, 0);
    CHECK(needed(0) == K && needed(1) == K && needed(2) == 30 && needed(3) == K);
    finish();
    CHECK(fclose(save) == 0);
}

static void a_block_that_waited_for_its_check_is_still_checked(void) {
    FILE *save = start_afresh(SURPLUS);
    uint8_t symbol[T];
    OK(raptor_object_encoder_get_symbols(encoder, 0, 7, 1, symbol, T));
    symbol[0] ^= 1;
    OK(raptor_object_decoder_add_symbols(d.decoder, 0, 7, symbol, T));
    hear(0, 0, 3);
    hear(0, 4, 103);
    hear(1, 0, K); /* nothing is missing, but it has not been checked */
    hear(2, 0, K + SURPLUS);
    CHECK(save_download(&d, save));

    start(save, SURPLUS);
    CHECK(needed(0) > 0 && needed(1) == SURPLUS && needed(2) == 0);
    finish();
    CHECK(fclose(save) == 0);
}

static uint32_t random_below(uint64_t *state, uint32_t bound) {
    *state = *state * 6364136223846793005u + 1442695040888963407u;
    return (uint32_t)(*state >> 33) % bound;
}

/* It writes each save over the last, so that a kill can leave one half written. */
static void receive_until_killed(FILE *save, uint64_t seed, int ready) {
    pid_t parent = getppid();
    start(save, seed % 2 ? SURPLUS : 0);
    for (int step = 0; getppid() == parent; step++) {
        uint32_t sbn = random_below(&seed, Z);
        uint32_t esi = random_below(&seed, 3 * K);
        hear(sbn, esi, esi + 10);
        if (random_below(&seed, 16) == 0) OK(raptor_object_decoder_restart_block(d.decoder, sbn));
        if (random_below(&seed, 16) == 0) {
            CHECK(fseek(save, 0, SEEK_SET) == 0);
            CHECK(save_download(&d, save));
        }
        /* By now it has saved, however little time a busy machine gives it afterwards. */
        if (step == 100) CHECK(write(ready, "", 1) == 1);
    }
    exit(EXIT_FAILURE);
}

/* The parent keeps no writing end, so it does not wait for a child that has failed. */
static pid_t start_receiver(FILE *save, uint64_t seed) {
    int ready[2];
    char byte;
    CHECK(pipe(ready) == 0);
    pid_t receiver = fork();
    if (receiver == 0) receive_until_killed(save, seed, ready[1]);
    CHECK(receiver > 0 && close(ready[1]) == 0);
    CHECK(read(ready[0], &byte, 1) == 1 && close(ready[0]) == 0);
    return receiver;
}

static void a_receiver_that_is_killed_at_any_moment_resumes(void) {
    FILE *save = start_afresh(0);
    uint32_t resumed_blocks = 0;
    int status;
    for (uint64_t seed = 0; seed < 100; seed++) {
        pid_t receiver = start_receiver(save, seed);
        nanosleep(&(struct timespec){0, 100000 * (long)seed}, NULL);
        CHECK(kill(receiver, SIGKILL) == 0 && waitpid(receiver, &status, 0) == receiver);
        CHECK(WIFSIGNALED(status) && WTERMSIG(status) == SIGKILL);

        /* The other process moved the file's offset, which stdio must not take for granted. */
        CHECK(fseek(save, 0, SEEK_END) == 0);
        start(save, 0);
        for (uint32_t sbn = 0; sbn < Z; sbn++) resumed_blocks += needed(sbn) < K;
        finish();
    }
    CHECK(resumed_blocks > 0 && fclose(save) == 0);
}

static void save_half(FILE *save) {
    start(save, 0);
    hear(0, 30, 150);
    hear(1, 40, 120);
    hear(2, 500, 550);
    CHECK(fseek(save, 0, SEEK_SET) == 0);
    CHECK(save_download(&d, save));
}

static void resume_other_half(FILE *save) {
    start(save, 0);
    CHECK(needed(0) == 0 && needed(1) == 20 && needed(2) == 50 && needed(3) == K);
    finish();
}

/* On a copy of the file, with no byte to spare, so that a read past it is seen. */
static void resume_under(const raptor_oti *oti, FILE *save) {
    size_t len = (size_t)oti->transfer_length;
    uint8_t *copy = malloc(len);
    CHECK(copy != NULL);
    download other = {*oti, NULL, memcpy(copy, file, len), NULL};
    raptor_object_encoder *sender;
    OK(raptor_object_encoder_new(oti, object, len, &sender));
    OK(raptor_object_decoder_new(oti, &other.decoder));
    OK(raptor_object_decoder_set_buffer(other.decoder, copy, len));
    OK(resume_download(&other, save, 0));
    for (uint32_t sbn = 0; sbn < oti->source_blocks; sbn++)
        for (uint32_t esi = 60000; esi < 60000 + 3 * K; esi++)
            CHECK(pass_packet(sender, other.decoder, sbn, esi, 1) >= 0);
    OK(raptor_object_decoder_try_decode(other.decoder, copy, len));
    CHECK(memcmp(copy, object, len) == 0);
    raptor_object_decoder_free(other.decoder);
    raptor_object_encoder_free(sender);
    free(copy);
}

static void another_oti_costs_only_the_progress(FILE *save) {
    for (size_t i = 0; i < COUNT(OTHER_OTIS); i++) resume_under(&OTHER_OTIS[i], save);
}

/* With `cut`, the second save lacks its last bytes, as if its writer had been killed. */
static void a_save_may_be_written_over_a_longer_one(long cut) {
    FILE *save = start_afresh(0), *shorter = tmpfile();
    for (uint32_t sbn = 0; sbn < Z; sbn++) hear(sbn, 0, 60);
    CHECK(fseek(save, 0, SEEK_SET) == 0 && save_download(&d, save));
    /* Its records are all as long, so the old ones start where a new one ends. */
    OK(raptor_object_decoder_release_block(d.decoder, 0));
    OK(raptor_object_decoder_release_block(d.decoder, cut ? 1 : 3));
    CHECK(shorter && save_download(&d, shorter));
    long len = ftell(shorter) - cut;
    CHECK(fseek(shorter, 0, SEEK_SET) == 0 && fseek(save, 0, SEEK_SET) == 0);
    while (len--) CHECK(fputc(fgetc(shorter), save) != EOF);

    start(save, 0);
    CHECK(needed(0) == K && needed(2) == 40 && needed(3) == (cut ? 40 : K));
    finish();
    CHECK(fclose(save) == 0 && fclose(shorter) == 0);
}

/* A change to the block's bytes would show if the block were read again. */
static void a_complete_block_is_read_by_only_one_save(void) {
    FILE *save = start_afresh(0);
    hear(0, 0, K);
    for (int process = 0; process < 2; process++) {
        if (process == 0) CHECK(save_download(&d, save));
        file[0] ^= 1;
        CHECK(fseek(save, 0, SEEK_SET) == 0 && save_download(&d, save));
        file[0] ^= 1;
        start(save, 0);
        CHECK(needed(0) == 0);
    }
    CHECK(fclose(save) == 0);
}

/* The same records, with checksums that leave out the OTI, and no end. */
static FILE *as_version_0_3(FILE *save) {
    FILE *old_save = tmpfile();
    CHECK(old_save && fseek(save, 0, SEEK_SET) == 0);
    for (block_record *record; (record = read_record(&d, save, oti_checksum(&d))); free(record)) {
        record->record_checksum = record_checksum(&d, record, EMPTY_CHECKSUM);
        CHECK(fwrite(record, (size_t)record_len(&d, record), 1, old_save) == 1);
    }
    return old_save;
}

static FILE *upgraded(FILE *old_save) {
    const download old = {OTI, NULL, NULL, NULL};
    FILE *save = tmpfile();
    CHECK(save && upgrade_save(&old, old_save, save) && fclose(old_save) == 0);
    return save;
}

static void an_old_save_resumes_only_once_it_is_upgraded(void) {
    FILE *save = start_afresh(0), *unused = tmpfile();
    save_half(save);
    CHECK(unused && !upgrade_save(&d, save, unused));
    FILE *old_save = as_version_0_3(save);
    start(old_save, 0);
    CHECK(needed(0) == K && needed(1) == K && needed(2) == K);

    FILE *new_save = upgraded(old_save);
    resume_other_half(new_save);
    CHECK(fclose(save) == 0 && fclose(new_save) == 0 && fclose(upgraded(unused)) == 0);
}

int main(int argc, char **argv) {
    int is_saving = argc > 1 && strcmp(argv[1], "save") == 0;
    const char *mode = is_saving ? "w+b" : "r+b";
    FILE *mapped = argc > 1 ? fopen("download", mode) : tmpfile();
    CHECK(mapped && ftruncate(fileno(mapped), F) == 0);
    file = mmap(NULL, F, PROT_READ | PROT_WRITE, MAP_SHARED, fileno(mapped), 0);
    CHECK(file != MAP_FAILED);
    object = pattern(1, F);
    OK(raptor_object_encoder_new(&OTI, object, F, &encoder));

    FILE *save = argc > 1 ? fopen("download.save", mode) : tmpfile();
    CHECK(save != NULL);
    if (argc > 1 && strcmp(argv[1], "upgrade") == 0) save = upgraded(save);
    if (argc == 1 || is_saving) save_half(save);
    if (!is_saving) {
        another_oti_costs_only_the_progress(save);
        resume_other_half(save);
        /* Now the file is whole, and the save is out of date. */
        another_oti_costs_only_the_progress(save);
        resume_other_half(save);
    }
    CHECK(fclose(save) == 0);
    if (argc == 1) {
        a_block_that_changed_after_the_save_is_received_afresh();
        a_block_that_waited_for_its_check_is_still_checked();
        a_save_may_be_written_over_a_longer_one(0);
        a_save_may_be_written_over_a_longer_one(sizeof(block_record));
        a_complete_block_is_read_by_only_one_save();
        an_old_save_resumes_only_once_it_is_upgraded();
        a_receiver_that_is_killed_at_any_moment_resumes();
    }
    raptor_object_decoder_free(d.decoder);
    raptor_object_encoder_free(encoder);
    free(object);
    return fclose(mapped);
}
