/* Upgrading a save that the save.h of version 0.3 wrote. Today's takes such a save to be empty. */
#ifndef SAVE_UPGRADE_H
#define SAVE_UPGRADE_H

#include "save.h"

/* Rewrites a save of version 0.3 in today's format, to another file. Only `d->oti` is used.

   The old save does not record its OTI, so you vouch that it was made under `d->oti`. Under
   another, resuming can give wrong bytes.

   Returns 0 if it cannot write, or if the old save does not start with a record of version 0.3. */
static inline int upgrade_save(const download *d, FILE *old_save, FILE *save) {
    if (fseek(old_save, 0, SEEK_SET) != 0) return 0;
    int is_empty = fgetc(old_save) == EOF, has_record = 0;
    if (ferror(old_save) || fseek(old_save, 0, SEEK_SET) != 0) return 0;
    /* Its records are as today's, but their checksums leave out the OTI. */
    for (block_record *record; (record = read_record(d, old_save, EMPTY_CHECKSUM)) != NULL;) {
        int is_written = write_record(d, record, save);
        free(record);
        if (!is_written) return 0;
        has_record = 1;
    }
    return (is_empty || has_record) && !ferror(old_save) && write_end(save);
}

#endif
