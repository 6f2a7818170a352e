/* Saving a download that is decoded in place, and resuming it in another process.

   A save says which of the file's bytes are right. They can change afterwards: a block is
   restarted, or fails its check, or a power cut loses pages. So each block's record has a checksum
   of those bytes, and a block that no longer matches is received afresh. The record has its own
   checksum too, which covers the OTI, so a save that was cut short or made under another OTI only
   costs progress. A save may be written over an older one. Keep one save for each object. */
#ifndef SAVE_H
#define SAVE_H

#include <raptor.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>

typedef struct {
    raptor_oti oti;
    raptor_object_decoder *decoder;
    const uint8_t *file; /* the decoder's buffer */
    /* NULL, or one for each block, all 0 at first. With these, a complete block is read by only one
       save. Set a block's entry back to 0 when you restart it. */
    uint64_t *complete_checksums;
} download;

/* One block, in this machine's byte order. */
typedef struct {
    uint64_t record_checksum; /* of the OTI and all that follows here */
    uint64_t file_checksum;
    uint32_t sbn, needed, ranges, packets;
    uint64_t data[]; /* the missing ranges' offsets, their lengths, and the repair packets */
} block_record;

enum { MAX_RANGES = 8192 * 255 /* K * N */, MAX_PACKETS = 65536 };

static inline size_t packet_len(const download *d) {
    return RAPTOR_PAYLOAD_ID_LEN + (size_t)d->oti.symbol_size;
}

static inline uint64_t record_len(const download *d, const block_record *record) {
    return sizeof *record + 2 * sizeof(uint64_t) * record->ranges +
           (uint64_t)record->packets * packet_len(d);
}

static inline uint64_t *lengths_of(block_record *record) {
    return record->data + record->ranges;
}

static inline uint8_t *packet_of(const download *d, block_record *record, uint32_t index) {
    return (uint8_t *)(lengths_of(record) + record->ranges) + index * packet_len(d);
}

/* Room for the record that starts with `head`. */
static inline block_record *new_record(const download *d, const block_record *head) {
    if (head->ranges > MAX_RANGES || head->packets > MAX_PACKETS) return NULL;
    if (record_len(d, head) != (size_t)record_len(d, head)) return NULL;
    block_record *record = malloc((size_t)record_len(d, head));
    if (record) *record = *head;
    return record;
}

/* 64-bit FNV-1a. Any good checksum will do. */
#define EMPTY_CHECKSUM 0xCBF29CE484222325u
static inline uint64_t checksum(uint64_t sum, const uint8_t *from, const uint8_t *to) {
    while (from < to) sum = (sum ^ *from++) * 0x100000001B3u;
    return sum;
}

static inline uint64_t oti_checksum(const download *d) {
    uint8_t oti[RAPTOR_OTI_LEN] = {0};
    raptor_oti_encode(&d->oti, oti, sizeof oti);
    return checksum(EMPTY_CHECKSUM, oti, oti + sizeof oti);
}

static inline uint64_t record_checksum(const download *d, const block_record *record,
                                       uint64_t sum) {
    const uint8_t *bytes = (const uint8_t *)record;
    return checksum(sum, bytes + sizeof(uint64_t), bytes + record_len(d, record));
}

/* Whether the object has the record's block, and the ranges ascend within it. */
static inline int fits_the_object(const download *d, block_record *record) {
    uint64_t start;
    size_t len;
    if (raptor_oti_get_block(&d->oti, record->sbn, NULL, &start, &len) < 0) return 0;
    uint64_t end = start + len;
    for (uint32_t i = 0; i < record->ranges; i++) {
        uint64_t offset = record->data[i], length = lengths_of(record)[i];
        if (offset < start || offset >= end || length == 0 || length > end - offset) return 0;
        start = offset + length;
    }
    return 1;
}

/* Of the block's bytes outside the missing ranges. The record must fit the object. */
static inline uint64_t file_checksum(const download *d, block_record *record) {
    uint64_t start, sum = EMPTY_CHECKSUM;
    size_t len;
    raptor_oti_get_block(&d->oti, record->sbn, NULL, &start, &len);
    uint64_t end = start + len;
    for (uint32_t i = 0; i < record->ranges; i++) {
        sum = checksum(sum, d->file + start, d->file + record->data[i]);
        start = record->data[i] + lengths_of(record)[i];
    }
    return checksum(sum, d->file + start, d->file + end);
}

static inline uint64_t file_checksum_to_save(const download *d, block_record *record) {
    if (!d->complete_checksums) return file_checksum(d, record);
    uint64_t *kept = &d->complete_checksums[record->sbn];
    if (record->needed > 0) {
        *kept = 0;
        return file_checksum(d, record);
    }
    if (*kept == 0) *kept = file_checksum(d, record);
    return *kept;
}

static inline int write_record(const download *d, block_record *record, FILE *out) {
    record->record_checksum = record_checksum(d, record, oti_checksum(d));
    return fwrite(record, (size_t)record_len(d, record), 1, out) == 1;
}

/* It matches no checksum, so whatever is left of a longer save after it is never read. */
static inline int write_end(FILE *out) {
    const block_record end = {0, 0, 0, 0, 0, 0};
    return fwrite(&end, sizeof end, 1, out) == 1 && fflush(out) == 0;
}

static inline int save_block(const download *d, uint32_t sbn, FILE *out) {
    block_record head = {0, 0, sbn, 0, 0, 0};
    raptor_status status = raptor_object_decoder_get_block_progress(d->decoder, sbn, NULL,
                                                                    &head.packets, &head.needed);
    /* A block that was given up, or has just failed its check, has nothing to save. */
    if (status == RAPTOR_ERR_BLOCK_UNAVAILABLE || status == RAPTOR_ERR_CORRUPT) return 1;
    if (status < 0) return 0;
    size_t ranges;
    status = raptor_object_decoder_list_ranges(d->decoder, sbn, RAPTOR_WANTED_MISSING, NULL, NULL,
                                               0, &ranges);
    if (status < 0 && status != RAPTOR_ERR_BUFFER_TOO_SMALL) return 0;
    head.ranges = (uint32_t)ranges;

    block_record *record = new_record(d, &head);
    if (!record) return 0;
    status = raptor_object_decoder_list_ranges(d->decoder, sbn, RAPTOR_WANTED_MISSING, record->data,
                                               lengths_of(record), ranges, &ranges);
    for (uint32_t i = 0; i < record->packets && status >= 0; i++)
        status = raptor_object_decoder_get_repair_packet(d->decoder, sbn, i,
                                                         packet_of(d, record, i), packet_len(d));
    if (status >= 0) record->file_checksum = file_checksum_to_save(d, record);
    int is_saved = status >= 0 && write_record(d, record, out);
    free(record);
    return is_saved;
}

/* Returns whether it was written. To keep the last save until then, write a new file and rename it.
 */
static inline int save_download(const download *d, FILE *out) {
    for (uint32_t sbn = 0; sbn < d->oti.source_blocks; sbn++)
        if (!save_block(d, sbn, out)) return 0;
    return write_end(out);
}

/* NULL at the end of the save, or where it is damaged or not this OTI's. A record's checksum starts
   from `first_sum`. */
static inline block_record *read_record(const download *d, FILE *in, uint64_t first_sum) {
    block_record head;
    block_record *record = fread(&head, sizeof head, 1, in) == 1 ? new_record(d, &head) : NULL;
    if (!record) return NULL;
    size_t rest = (size_t)record_len(d, record) - sizeof head;
    if (fread(record->data, 1, rest, in) == rest && fits_the_object(d, record) &&
        head.record_checksum == record_checksum(d, record, first_sum))
        return record;
    free(record);
    return NULL;
}

static inline raptor_status resume_block(const download *d, block_record *record) {
    if (record->file_checksum != file_checksum(d, record)) return RAPTOR_OK;
    if (d->complete_checksums && record->needed == 0)
        d->complete_checksums[record->sbn] = record->file_checksum;
    raptor_status status = raptor_object_decoder_resume_block(d->decoder, record->sbn, record->data,
                                                              lengths_of(record), record->ranges);
    for (uint32_t i = 0; i < record->packets && status >= 0; i++)
        status =
            raptor_object_decoder_add_packet(d->decoder, packet_of(d, record, i), packet_len(d));
    /* A block that fails its check has been emptied, and is received afresh. */
    return status < 0 && status != RAPTOR_ERR_CORRUPT ? status : RAPTOR_OK;
}

/* Either those that were complete, or all the others. */
static inline raptor_status resume_blocks(const download *d, FILE *in, int were_complete) {
    raptor_status status = RAPTOR_OK;
    block_record *record;
    uint32_t next_sbn = 0;
    if (fseek(in, 0, SEEK_SET) != 0) return RAPTOR_OK; /* as if nothing had been saved */
    while (status >= 0 && (record = read_record(d, in, oti_checksum(d))) != NULL) {
        /* A save that has no end, or was cut short, can run on into an older one's records. */
        if (record->sbn >= next_sbn) {
            next_sbn = record->sbn + 1;
            if ((record->needed == 0) == were_complete) status = resume_block(d, record);
        }
        free(record);
    }
    return status;
}

/* For a new decoder that has its buffer and no check yet. This sets the check to `surplus`, after
   the blocks that had passed it and before those that had not. */
static inline raptor_status resume_download(const download *d, FILE *in, uint32_t surplus) {
    raptor_status status = resume_blocks(d, in, 1);
    if (status >= 0) status = raptor_object_decoder_set_check(d->decoder, surplus);
    return status < 0 ? status : resume_blocks(d, in, 0);
}

#endif
