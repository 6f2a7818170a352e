/**
 * @file
 * @mainpage
 *
 * libraptor is the Raptor forward error correction code of RFC 5053 (FEC Encoding ID 1).
 *
 * An object, such as a file, of F bytes is cut into Z blocks, numbered by SBN. A block is cut into
 * K source symbols of T bytes, and the sender adds repair symbols; both kinds are numbered by ESI.
 * Any K of them, or a few more, give the block back. The OTI is the sizes that both ends must know.
 * A lap is one pass of the sender over all the blocks, and a carousel sends lap after lap. To solve a
 * block is to do the arithmetic that encodes or decodes it. docs/terms.md lists the other words.
 *
 * A packet does not say which object it belongs to. A decoder takes another object's packets for its
 * own, and then gives wrong bytes with no error. Put the object's number before each packet, as
 * docs/sending.md shows, unless your protocol has one already.
 *
 * To move a whole object, read @ref oti, @ref sending and @ref receiving. With packets of your own
 * design, read @ref encoding and @ref decoding, or @ref codec to code them where they lie. Each
 * handle's type starts with a walk-through.
 *
 * Statuses. A function that fails returns a status below 0, so test for `status < 0`. It returns 0,
 * `RAPTOR_OK`, for plain success. A status above 0 is no failure, but tells you something more, such
 * as that a packet completed its block; each function lists those under "News". Besides the errors
 * that it lists, a function can give `RAPTOR_ERR_NULL_POINTER`, `RAPTOR_ERR_SIZE_OVERFLOW`,
 * `RAPTOR_ERR_OUT_OF_MEMORY` and `RAPTOR_ERR_INTERNAL`, and a decoder's also
 * `RAPTOR_ERR_MEMORY_LIMIT` and `RAPTOR_ERR_OVERLAP`. After any error but `RAPTOR_ERR_CORRUPT` and
 * `RAPTOR_ERR_INTERNAL`, the handle has lost nothing and goes on working. A decoder may have decoded
 * a block on the way. A failed `_new` sets `*out` to NULL.
 *
 * Pointers. None needs any alignment. A buffer must be valid for its length or capacity, and may
 * be NULL if that is 0. Outputs must not overlap inputs or each other. Nothing is kept after a call
 * returns, unless its function says "borrow".
 *
 * Threads. Calls that take a const handle may run at the same time. Any other call needs its
 * handle to itself. There is no set-up, and the library starts no threads and prints nothing.
 */

#ifndef RAPTOR_FEC_H
#define RAPTOR_FEC_H

/* Made by cbindgen from src/ffi. Edit that, then run scripts/header. */

#include <stddef.h>
#include <stdint.h>

#ifdef __cplusplus
extern "C" {
#endif // __cplusplus

/* ============================================================================================== */
/** @defgroup results Results
 * @{ */

/**
 * The result of a call: `RAPTOR_OK`, a success with more to tell above 0, or an error below 0.
 * Later versions may add values of both kinds, so test for failure with `status < 0`.
 */
typedef int32_t raptor_status;

/** Success. */
#define RAPTOR_OK 0

/** Static text that explains a status, also one that this version does not know. Never NULL. */
const char *raptor_status_message(raptor_status status);

/** @} */

/* ============================================================================================== */
/** @defgroup oti Describing an object: the OTI
 * @{ */

/** The length in bytes of an encoded OTI. */
#define RAPTOR_OTI_LEN 14

/** The length in bytes of an OTI's scheme-specific part: Z, N and Al. */
#define RAPTOR_SCHEME_SPECIFIC_LEN 4

/**
 * The FEC Object Transmission Information: what a receiver must know to decode an object.
 * Every function that takes or reads one can give the errors of `raptor_oti_validate`.
 */
typedef struct raptor_oti {
    /**
     * F, the object's length in bytes: below 2^45.
     */
    uint64_t transfer_length;
    /**
     * T, in bytes: a positive multiple of Al.
     */
    uint16_t symbol_size;
    /**
     * Z: enough that no block has more than 8192 symbols.
     */
    uint16_t source_blocks;
    /**
     * N: 1 to T / Al.
     */
    uint8_t sub_blocks;
    /**
     * Al, in bytes: at least 1.
     */
    uint8_t alignment;
} raptor_oti;

/**
 * Checks an OTI's fields.
 *
 * Errors: `RAPTOR_ERR_TRANSFER_LENGTH`, `RAPTOR_ERR_SYMBOL_SIZE`, `RAPTOR_ERR_ALIGNMENT`,
 * `RAPTOR_ERR_UNALIGNED_SYMBOL_SIZE`, `RAPTOR_ERR_SUB_BLOCKS`, `RAPTOR_ERR_SOURCE_BLOCKS`,
 * `RAPTOR_ERR_BLOCK_TOO_LARGE`.
 */
raptor_status raptor_oti_validate(const raptor_oti *oti);

/**
 * Chooses the OTI, and G, the symbols to put in each packet, that meet a target in the fewest packets.
 * Pass G, `loss` and `failure` on to `raptor_object_encoder_set_protection`.
 *
 * - `transfer_length`: F, the object's length in bytes.
 * - `payload_size`: P, the most bytes of symbols in a packet, without its FEC Payload ID.
 * - `loss`: the chance that a packet is lost, at least 0 and below 1.
 * - `failure`: the highest chance that one lap may fail to deliver the object, above 0 and below 1.
 * - `max_block_size`: the most bytes in a block, K * T, or 0 for no limit.
 * - `max_sub_block_size`: the most bytes in a sub-block, with its padding, or 0 for N = 1.
 * - `max_symbols_per_packet`: the most that G may be, or 0 for 10. More than 64 counts as 64.
 *
 * Packets are counted as one lap under `RAPTOR_LAPS_SAME`. The lap is within 0.3% of the shortest
 * that the limits allow, and no longer than `raptor_oti_derive` gives with the same Al. Of such laps
 * it takes the one with the smallest G, which is the quickest to code. With a `failure` below 1e-9, the
 * target is still met, but the lap may be longer than these bounds. Al is 4, or 1 if P is no
 * multiple of 4.
 *
 * Blocks of a few packets may have K < 4, and are then repeated; some receivers refuse those. An
 * empty object gets Z = 1.
 *
 * Errors: `RAPTOR_ERR_TRANSFER_LENGTH`, `RAPTOR_ERR_PAYLOAD_SIZE`, `RAPTOR_ERR_LOSS`,
 * `RAPTOR_ERR_FAILURE_TARGET`, `RAPTOR_ERR_NO_OTI_FITS`, `RAPTOR_ERR_MAX_BLOCK_SIZE`,
 * `RAPTOR_ERR_MAX_SUB_BLOCK_SIZE`, `RAPTOR_ERR_TARGET_UNREACHABLE`.
 */
raptor_status raptor_oti_choose(uint64_t transfer_length,
                                size_t payload_size,
                                double loss,
                                double failure,
                                uint64_t max_block_size,
                                uint64_t max_sub_block_size,
                                uint32_t max_symbols_per_packet,
                                raptor_oti *out,
                                uint32_t *symbols_per_packet);

/**
 * Derives an OTI and G by the example formula in section 4.2 of the RFC. It knows nothing of the
 * loss, so `raptor_oti_choose` often takes fewer packets.
 *
 * - `transfer_length`: F, the object's length in bytes.
 * - `sub_block_size`: W, the target for a sub-block's size in bytes. A sub-block may be larger.
 *     `UINT64_MAX` gives N = 1.
 * - `payload_size`: P, the most bytes of symbols in a packet, without its FEC Payload ID.
 * - `alignment`, `min_source_symbols`, `max_symbols_per_packet`: Al, Kmin and Gmax, or 0 each for
 *     the recommended 4, 1024 and 10.
 *
 * Where the formula's result is unusable, this departs from it. T is held to 65535 and N to 255.
 * T shrinks, and if need be Al becomes 1, so that an object of 4 bytes or more has K >= 4. G is
 * lowered if that keeps Z within 65535. An empty object gets Z = 0.
 *
 * Errors: `RAPTOR_ERR_TRANSFER_LENGTH`, `RAPTOR_ERR_DERIVATION_TARGET`, `RAPTOR_ERR_PAYLOAD_SIZE`,
 * `RAPTOR_ERR_ALIGNMENT`, `RAPTOR_ERR_NO_OTI_FITS`.
 */
raptor_status raptor_oti_derive(uint64_t transfer_length,
                                uint64_t sub_block_size,
                                size_t payload_size,
                                uint32_t alignment,
                                uint32_t min_source_symbols,
                                uint32_t max_symbols_per_packet,
                                raptor_oti *out,
                                uint32_t *symbols_per_packet);

/**
 * Writes an OTI's 14 bytes to `out`, with the reserved ones zero.
 *
 * Errors: `RAPTOR_ERR_BUFFER_TOO_SMALL`.
 */
raptor_status raptor_oti_encode(const raptor_oti *oti, uint8_t *out, size_t out_cap);

/**
 * Reads an OTI from exactly 14 bytes, and ignores the reserved ones.
 *
 * Errors: `RAPTOR_ERR_OTI_LENGTH`.
 */
raptor_status raptor_oti_decode(const uint8_t *data, size_t len, raptor_oti *out);

/**
 * Writes the 4 bytes of an OTI's scheme-specific part to `out`, as FLUTE's FDT carries them.
 *
 * Errors: `RAPTOR_ERR_BUFFER_TOO_SMALL`.
 */
raptor_status raptor_oti_encode_scheme_specific(const raptor_oti *oti,
                                                uint8_t *out,
                                                size_t out_cap);

/**
 * Makes an OTI of F, T and exactly 4 bytes of scheme-specific information.
 *
 * Errors: `RAPTOR_ERR_OTI_LENGTH`.
 */
raptor_status raptor_oti_decode_scheme_specific(uint64_t transfer_length,
                                                size_t symbol_size,
                                                const uint8_t *data,
                                                size_t len,
                                                raptor_oti *out);

/**
 * Gives a block's K, and its offset and length in the object in bytes. Each output may be NULL.
 * K is below 4 in a tiny object, and 0 where Z exceeds the object's symbols.
 *
 * Errors: `RAPTOR_ERR_SBN`.
 */
raptor_status raptor_oti_get_block(const raptor_oti *oti,
                                   uint32_t sbn,
                                   uint32_t *source_symbols,
                                   uint64_t *offset,
                                   size_t *len);

/** @} */

/* ============================================================================================== */
/** @defgroup sending Sending an object
 * @{ */

/**
 * Makes the packets of an object: lap after lap, or any of them in any order.
 *
 *     raptor_object_encoder_new_simple(object, len, 1400, 0.2, 1e-6, &oti, &encoder);
 *     while (raptor_object_encoder_next_packet(encoder, packet, 1404, &packet_len) == RAPTOR_OK)
 *         transmit(packet, packet_len);
 *     raptor_object_encoder_free(encoder);
 *
 * The first call that wants one of a block's repair symbols is slow, since it solves the block and
 * makes many of them. A later call is slow too if it wants one that was not made. Until the block
 * is released, at most three calls are slow, in whatever order you ask for its symbols. At most
 * two are, if you keep to ESIs below 1.15 * K. Meanwhile the block holds as much memory as a
 * `raptor_encoder`, or up to K repair symbols (64, if K is less). With only those ESIs, at
 * K = 8192 and T = 1280, it takes under half its size. Threads that work on different blocks do
 * not hold each other up.
 */
typedef struct raptor_object_encoder raptor_object_encoder;

/** What the laps after the first hold. */
typedef uint32_t raptor_laps;

/** Repair symbols that were never sent. This is the default, except after `_new_simple`. */
#define RAPTOR_LAPS_FRESH 0

/** The first lap's packets again. Also for a sender that sends only one lap. */
#define RAPTOR_LAPS_SAME 1

/**
 * Sets `*count` to the repair symbols to send so that a block of K = `source_symbols` fails with a
 * chance of at most `failure`, when each packet of G = `symbols_per_packet` is lost independently
 * with a chance of `loss`. Both chances are fractions of 1.
 *
 * It looks at which source symbols this K's repair symbols cover, and the few values of K that cover
 * some symbol badly get a much higher count. That can take as long as encoding the block several
 * times, so keep the answer if K stays the same.
 *
 * The count errs on the safe side: a little for a large block, but for K = 4 to 8 and G = 1 it is
 * about twice the least that would do. A `failure` below 1e-6 is not assured. docs/reliability.md
 * says what you may rely on.
 *
 * Errors: `RAPTOR_ERR_BLOCK_TOO_SMALL`, `RAPTOR_ERR_BLOCK_TOO_LARGE`, `RAPTOR_ERR_NO_SYMBOLS`,
 * `RAPTOR_ERR_LOSS`, `RAPTOR_ERR_FAILURE_TARGET`, `RAPTOR_ERR_TARGET_UNREACHABLE`.
 */
raptor_status raptor_repair_count(uint32_t source_symbols,
                                  uint32_t symbols_per_packet,
                                  double loss,
                                  double failure,
                                  uint32_t *count);

/**
 * Makes a sender that is ready for `_next_packet`, and writes to `oti` what its receivers must know.
 * It copies the object, and borrows nothing.
 *
 * - `payload_size`: the most bytes of symbols in a packet. A packet has `RAPTOR_PAYLOAD_ID_LEN` more.
 * - `loss`: the chance that a packet is lost, at least 0 and below 1.
 * - `failure`: the highest chance that one lap may fail to deliver the object, above 0 and below 1.
 *
 * It does what these four calls do: `raptor_oti_choose` with no limits, `_new_copying`, `_set_laps`
 * with `RAPTOR_LAPS_SAME`, and `_set_protection`. Make them yourself to set limits, or to save the copy.
 *
 * Errors: `RAPTOR_ERR_TRANSFER_LENGTH`, `RAPTOR_ERR_PAYLOAD_SIZE`, `RAPTOR_ERR_LOSS`,
 * `RAPTOR_ERR_FAILURE_TARGET`, `RAPTOR_ERR_NO_OTI_FITS`, `RAPTOR_ERR_TARGET_UNREACHABLE`.
 */
raptor_status raptor_object_encoder_new_simple(const uint8_t *object,
                                               size_t len,
                                               size_t payload_size,
                                               double loss,
                                               double failure,
                                               raptor_oti *oti,
                                               raptor_object_encoder **out);

/**
 * For a whole object of F bytes. It is borrowed, not copied: leave it unchanged until the encoder
 * is freed, or else use `raptor_object_encoder_new_copying`.
 *
 * Errors: `RAPTOR_ERR_OBJECT_LENGTH`.
 */
raptor_status raptor_object_encoder_new(const raptor_oti *oti,
                                        const uint8_t *object,
                                        size_t len,
                                        raptor_object_encoder **out);

/**
 * As `raptor_object_encoder_new`, but it copies the object, and borrows nothing. Use it from a
 * language that may move or free your buffer after the call.
 *
 * Errors: `RAPTOR_ERR_OBJECT_LENGTH`.
 */
raptor_status raptor_object_encoder_new_copying(const raptor_oti *oti,
                                                const uint8_t *object,
                                                size_t len,
                                                raptor_object_encoder **out);

/** For an object whose bytes come a block at a time, through `raptor_object_encoder_set_block`. */
raptor_status raptor_object_encoder_new_blockwise(const raptor_oti *oti,
                                                  raptor_object_encoder **out);

/**
 * Supplies the bytes of one block, those that `raptor_oti_get_block` names. They are borrowed
 * until the block is released or set again, or the encoder is freed.
 *
 * Errors: `RAPTOR_ERR_SBN`, `RAPTOR_ERR_OBJECT_LENGTH`.
 */
raptor_status raptor_object_encoder_set_block(const raptor_object_encoder *encoder,
                                              uint32_t sbn,
                                              const uint8_t *block,
                                              size_t len);

/**
 * Has `_next_packet` send packets of `symbols_per_packet`, G, and enough repair that the whole
 * object fails with a chance of at most `failure` after any one lap, when each packet is lost
 * independently with a chance of `loss`. Blocks with K < 4 are repeated instead. Each of the Z
 * blocks gets `failure` / Z as its target, as in `raptor_repair_count`.
 *
 * A receiver with `_set_check` waits for more symbols than this sends; docs/reliability.md has the
 * count for that.
 *
 * Like the other settings, it applies at once between laps, and otherwise from the next lap.
 *
 * Errors: `RAPTOR_ERR_NO_SYMBOLS`, `RAPTOR_ERR_LOSS`, `RAPTOR_ERR_FAILURE_TARGET`,
 * `RAPTOR_ERR_TARGET_UNREACHABLE`.
 */
raptor_status raptor_object_encoder_set_protection(raptor_object_encoder *encoder,
                                                   uint32_t symbols_per_packet,
                                                   double loss,
                                                   double failure);

/**
 * As `_set_protection`, but with a plain `percent` of each block's K in repair symbols, such as
 * 20, rounded up to whole packets, or to whole copies of a block with K < 4. The default is G = 1
 * and no repair.
 *
 * Errors: `RAPTOR_ERR_NO_SYMBOLS`, `RAPTOR_ERR_REPAIR_PERCENT`.
 */
raptor_status raptor_object_encoder_set_repair_percent(raptor_object_encoder *encoder,
                                                       uint32_t symbols_per_packet,
                                                       double percent);

/**
 * Says what the laps after the first hold. Call it before or after `_set_protection`, with the same
 * result. It takes effect when the other settings do.
 *
 * Under `RAPTOR_LAPS_SAME`, every lap is the first one's packets in the same order, and
 * `_set_protection` has a block send just what `raptor_repair_count` gives, in whole packets. Under
 * `RAPTOR_LAPS_FRESH` it sends more, since a lap of repair symbols alone must meet the target too.
 *
 * Errors: `RAPTOR_ERR_LAPS`.
 */
raptor_status raptor_object_encoder_set_laps(raptor_object_encoder *encoder,
                                             raptor_laps laps);

/**
 * Has up to this many consecutive `blocks` take turns, a packet each, so that a burst of losses is
 * spread over them. They are all in memory at once, here and at the receiver. The default is 1.
 *
 * The Z blocks are split into the fewest groups of at most `blocks`, as equal as can be: five
 * blocks with 4 make groups of three and two. In a group of D, a burst of B packets costs a block
 * at most B / D + 2, plus any packets that it has in a lap beyond another block's. The order of
 * the turns varies, the same on every run, so that periodic loss falls on all blocks.
 *
 * Errors: `RAPTOR_ERR_INTERLEAVING`.
 */
raptor_status raptor_object_encoder_set_interleaving(raptor_object_encoder *encoder,
                                                     uint32_t blocks);

/**
 * Writes the lap's next packet to `out`. `*written` is set to its length, at most 4 + G * T, or to 0
 * if there is none.
 *
 * The first lap is each block's source packets and then its repair packets. Later laps have as
 * many packets. Under `RAPTOR_LAPS_FRESH` those are repair symbols that were never sent, until the
 * ESIs run out and start over; with `_set_protection`, as soon as too few are left for a whole lap.
 * A block is released after its last packet of a lap.
 *
 * News: `RAPTOR_LAP_COMPLETE`, once at the end of each lap.
 * Errors: `RAPTOR_ERR_BUFFER_TOO_SMALL`. `RAPTOR_ERR_BLOCK_UNAVAILABLE` from a blockwise encoder:
 * supply the block that `_get_progress` names, and call again.
 */
raptor_status raptor_object_encoder_next_packet(raptor_object_encoder *encoder,
                                                uint8_t *out,
                                                size_t out_cap,
                                                size_t *written);

/**
 * Counts the packets of this lap that have been `sent`, and all its `packets`, which are known before
 * the first. `*next_sbn` is set to the block of the next packet, or to Z if none is left. Each
 * output may be NULL.
 */
raptor_status raptor_object_encoder_get_progress(const raptor_object_encoder *encoder,
                                                 uint64_t *sent,
                                                 uint64_t *packets,
                                                 uint32_t *next_sbn);

/**
 * Writes any packet to `out`: the FEC Payload ID, then `count` whole symbols from `esi`, which must
 * be all below the block's K or all from K on. `*written` is set to its length, 4 + count * T, or
 * to 0 on failure.
 *
 * Errors: `RAPTOR_ERR_SBN`, `RAPTOR_ERR_ESI`, `RAPTOR_ERR_NO_SYMBOLS`, `RAPTOR_ERR_MIXED_PACKET`,
 * `RAPTOR_ERR_NO_REPAIR_SYMBOLS`, `RAPTOR_ERR_BUFFER_TOO_SMALL`, `RAPTOR_ERR_BLOCK_UNAVAILABLE`.
 */
raptor_status raptor_object_encoder_get_packet(const raptor_object_encoder *encoder,
                                               uint32_t sbn,
                                               uint32_t esi,
                                               uint32_t count,
                                               uint8_t *out,
                                               size_t out_cap,
                                               size_t *written);

/**
 * As `raptor_object_encoder_get_packet`, for stacks that write the FEC Payload ID themselves: just
 * the symbols, count * T bytes.
 */
raptor_status raptor_object_encoder_get_symbols(const raptor_object_encoder *encoder,
                                                uint32_t sbn,
                                                uint32_t esi,
                                                uint32_t count,
                                                uint8_t *out,
                                                size_t out_cap);

/**
 * Gives up a block's memory, and lets go of any bytes from `raptor_object_encoder_set_block`. One
 * block's worth is kept for the next to be solved. A block of a whole object is solved again if it
 * is wanted again.
 *
 * Errors: `RAPTOR_ERR_SBN`.
 */
raptor_status raptor_object_encoder_release_block(const raptor_object_encoder *encoder,
                                                  uint32_t sbn);

/** Frees an encoder. NULL is ignored. */
void raptor_object_encoder_free(raptor_object_encoder *encoder);

/** @} */

/* ============================================================================================== */
/** @defgroup receiving Receiving an object
 * @{ */

/**
 * Recovers an object from its packets, in any order.
 *
 *     raptor_oti_decode(oti_bytes, RAPTOR_OTI_LEN, &oti);
 *     raptor_object_decoder_new(&oti, &decoder);
 *     do raptor_object_decoder_add_packet(decoder, packet, len);    (for each that arrives)
 *     while (raptor_object_decoder_try_decode(decoder, object, object_len) == RAPTOR_NEED_MORE);
 *     raptor_object_decoder_free(decoder);
 *
 * Each block is decoded by the packet that completes it. To save memory, decode in place with
 * `_set_buffer`, or take each block as it completes with `_read_block` and `_release_block`.
 */
typedef struct raptor_object_decoder raptor_object_decoder;

/** Which source symbols of a block to list. */
typedef uint32_t raptor_wanted;

/** All the source symbols that are not held. */
#define RAPTOR_WANTED_MISSING 0

/** A smallest set of source symbols that would finish the block, given the repair symbols held. */
#define RAPTOR_WANTED_NEEDED 1

/** For the object that `oti` describes. Memory is taken as packets arrive. */
raptor_status raptor_object_decoder_new(const raptor_oti *oti,
                                        raptor_object_decoder **out);

/**
 * Decodes in place, in the first F bytes of `buffer`, typically a mapped file, which the decoder
 * borrows until it is freed. Source symbols go straight to their final place, and repair symbols
 * wait in the gaps until their block is complete. Between calls you may read the buffer, but not
 * write to a block that is still open.
 *
 * Only the blocks that it gets packets for are written, so decoders on several threads may share
 * one buffer if each block goes to just one of them.
 *
 * Errors: `RAPTOR_ERR_BUFFER_TOO_SMALL`, `RAPTOR_ERR_ALREADY_STARTED`.
 */
raptor_status raptor_object_decoder_set_buffer(raptor_object_decoder *decoder,
                                               uint8_t *buffer,
                                               size_t buffer_cap);

/**
 * As `raptor_decoder_set_memory_limit`, for all blocks together. The decoder keeps room free for
 * the block that is furthest on, and refuses other blocks' packets if they would take it. With a
 * limit from `_get_memory_needed`, each lap of a carousel that brings that block enough symbols
 * therefore finishes it.
 */
raptor_status raptor_object_decoder_set_memory_limit(raptor_object_decoder *decoder,
                                                     size_t max_bytes);

/**
 * As `raptor_decoder_set_check`, for each block that is not complete and has K >= 4. After
 * lowering it, `_try_decode` or `_get_progress` completes the blocks that were waiting.
 *
 * The sender's `_set_protection` does not allow for the surplus; docs/reliability.md has the count.
 *
 * Errors: `RAPTOR_ERR_SURPLUS`.
 */
raptor_status raptor_object_decoder_set_check(raptor_object_decoder *decoder,
                                              uint32_t surplus);

/**
 * Copies in a packet: the FEC Payload ID, then one or more symbols, all source or all repair. A
 * last source symbol may omit its padding. A malformed packet is refused whole, and the decoder
 * carries on. Another object's packet may well look right, and then spoils a block: keep those away.
 * `len` must be the length that was sent, since any bytes after that read as further symbols.
 *
 * News: `RAPTOR_BLOCK_COMPLETE`, `RAPTOR_OBJECT_COMPLETE` (in its place, for the last block),
 * `RAPTOR_DUPLICATE`, `RAPTOR_UNNEEDED`, `RAPTOR_DEFERRED`.
 * Errors: `RAPTOR_ERR_PACKET_TOO_SHORT`, `RAPTOR_ERR_SBN`, `RAPTOR_ERR_ESI`,
 * `RAPTOR_ERR_NO_SYMBOLS`, `RAPTOR_ERR_SYMBOL_LENGTH`, `RAPTOR_ERR_MIXED_PACKET`,
 * `RAPTOR_ERR_NO_REPAIR_SYMBOLS`, `RAPTOR_ERR_CORRUPT`.
 */
raptor_status raptor_object_decoder_add_packet(raptor_object_decoder *decoder,
                                               const uint8_t *packet,
                                               size_t len);

/** As `raptor_object_decoder_add_packet`, for stacks that parse the FEC Payload ID themselves. */
raptor_status raptor_object_decoder_add_symbols(raptor_object_decoder *decoder,
                                                uint32_t sbn,
                                                uint32_t esi,
                                                const uint8_t *data,
                                                size_t len);

/**
 * Copies in bytes of the object, such as those that `raptor_object_decoder_list_ranges` named. The
 * `count` ranges ascend within block `sbn`, and `data` is their bytes end to end. Each source
 * symbol that they cover whole is added, and there must be one. With N > 1 a symbol spans N
 * ranges, so pass all of a block's ranges in one call.
 *
 * News: those of `raptor_object_decoder_add_packet`.
 * Errors: `RAPTOR_ERR_SBN`, `RAPTOR_ERR_RANGES`, `RAPTOR_ERR_CORRUPT`.
 */
raptor_status raptor_object_decoder_add_ranges(raptor_object_decoder *decoder,
                                               uint32_t sbn,
                                               const uint64_t *offsets,
                                               const uint64_t *lengths,
                                               size_t count,
                                               const uint8_t *data,
                                               size_t len);

/**
 * Writes the object, F bytes, to `out`, if every block is complete. When decoding in place, pass
 * that same buffer and nothing is copied. Call it as often as you like: it costs next to nothing
 * until the object is complete. It gives `RAPTOR_ERR_MEMORY_LIMIT` while a block waits for memory,
 * after finishing all others.
 *
 * News: `RAPTOR_NEED_MORE`, with `out` untouched.
 * Errors: `RAPTOR_ERR_BUFFER_TOO_SMALL`, `RAPTOR_ERR_BLOCK_UNAVAILABLE`, `RAPTOR_ERR_CORRUPT`.
 */
raptor_status raptor_object_decoder_try_decode(raptor_object_decoder *decoder,
                                               uint8_t *out,
                                               size_t out_cap);

/**
 * Writes one block, as long as `raptor_oti_get_block` says, to `out`. If `out` is the block's own
 * place in the decoder's buffer, nothing is written.
 *
 * News: `RAPTOR_NEED_MORE` if the block is not complete. It is written all the same, with every
 * source byte that arrived, and zeros for the rest.
 * Errors: `RAPTOR_ERR_SBN`, `RAPTOR_ERR_BUFFER_TOO_SMALL`, `RAPTOR_ERR_BLOCK_UNAVAILABLE`.
 */
raptor_status raptor_object_decoder_read_block(const raptor_object_decoder *decoder,
                                               uint32_t sbn,
                                               uint8_t *out,
                                               size_t out_cap);

/**
 * Frees a block's memory, complete or not. Its later packets are `RAPTOR_UNNEEDED`.
 *
 * Errors: `RAPTOR_ERR_SBN`.
 */
raptor_status raptor_object_decoder_release_block(raptor_object_decoder *decoder,
                                                  uint32_t sbn);

/**
 * Forgets a block's symbols, whether it is open, complete or released, and receives it afresh: for
 * a block that failed a hash, or was released to make room. It no longer counts as complete.
 *
 * Errors: `RAPTOR_ERR_SBN`.
 */
raptor_status raptor_object_decoder_restart_block(raptor_object_decoder *decoder,
                                                  uint32_t sbn);

/**
 * Counts the blocks that are complete, out of Z, whether or not they were released since. Like
 * `_try_decode`, it first decodes any block that was waiting for memory. It answers even if there
 * is still none.
 *
 * Errors: `RAPTOR_ERR_CORRUPT`.
 */
raptor_status raptor_object_decoder_get_progress(raptor_object_decoder *decoder,
                                                 uint32_t *complete_blocks);

/**
 * As `raptor_decoder_get_progress`, for one block.
 *
 * Errors: `RAPTOR_ERR_SBN`, `RAPTOR_ERR_BLOCK_UNAVAILABLE`, `RAPTOR_ERR_CORRUPT`.
 */
raptor_status raptor_object_decoder_get_block_progress(raptor_object_decoder *decoder,
                                                       uint32_t sbn,
                                                       uint32_t *source,
                                                       uint32_t *repair,
                                                       uint32_t *needed);

/** As `raptor_decoder_get_memory_used`, for all blocks together. */
raptor_status raptor_object_decoder_get_memory_used(const raptor_object_decoder *decoder,
                                                    size_t *used_bytes);

/**
 * Sets `*bytes` to a memory limit under which up to `blocks` blocks can be open at once, and all
 * finish, at any loss. For one lap, pass the sender's interleaving, which is 1 if blocks are sent
 * one after another. For a carousel, pass Z if you can, since a block may have to wait for the
 * next lap. Without a buffer a complete block counts until it is released, so pass Z to keep them
 * all.
 *
 * Call it after `_set_buffer` and `_set_check`, since it depends on both. `blocks` is taken to be at
 * least 1 and at most Z, and an answer that does not fit is `SIZE_MAX`. It follows the OTI, so
 * hold it against what you can spare.
 */
raptor_status raptor_object_decoder_get_memory_needed(const raptor_object_decoder *decoder,
                                                      uint32_t blocks,
                                                      size_t *bytes);

/**
 * As `raptor_decoder_list_symbols`, for one block.
 *
 * Errors: also `RAPTOR_ERR_SBN`, `RAPTOR_ERR_BLOCK_UNAVAILABLE`.
 */
raptor_status raptor_object_decoder_list_symbols(const raptor_object_decoder *decoder,
                                                 uint32_t sbn,
                                                 raptor_wanted wanted,
                                                 uint32_t *esis,
                                                 size_t esis_cap,
                                                 size_t *count);

/**
 * Lists the bytes of the object that those symbols carry, as ascending, merged ranges. `*count` is
 * set to their number, even if it exceeds `ranges_cap`, the entries in each of the two arrays; K *
 * N are always enough.
 *
 * Errors: those of `raptor_object_decoder_list_symbols`.
 */
raptor_status raptor_object_decoder_list_ranges(const raptor_object_decoder *decoder,
                                                uint32_t sbn,
                                                raptor_wanted wanted,
                                                uint64_t *offsets,
                                                uint64_t *lengths,
                                                size_t ranges_cap,
                                                size_t *count);

/**
 * Writes one of the repair symbols that an open block holds to `out`, as a packet of 4 + T bytes, to
 * be saved for a later decoder. They are numbered from 0 by ascending ESI, and
 * `_get_block_progress` counts them.
 *
 * Errors: `RAPTOR_ERR_SBN`, `RAPTOR_ERR_INDEX`, `RAPTOR_ERR_BUFFER_TOO_SMALL`.
 */
raptor_status raptor_object_decoder_get_repair_packet(const raptor_object_decoder *decoder,
                                                      uint32_t sbn,
                                                      uint32_t index,
                                                      uint8_t *out,
                                                      size_t out_cap);

/**
 * Takes a block's bytes to be in the buffer already, from an earlier decoder, except for the `count`
 * ranges that it listed as `RAPTOR_WANTED_MISSING`: none, for a block that was complete. Nothing is
 * copied. Call it after `_set_buffer` and before the block's first symbol, and add the block's saved
 * repair packets straight after it. A save then fits the memory limit that it was made under,
 * in any order of blocks. Do not resume under a lower limit, which may leave no room to solve.
 *
 * The bytes are taken on trust, but a restarted block, `RAPTOR_ERR_CORRUPT` or a power cut may have
 * changed them since. So save a checksum of the block's bytes outside the ranges, and do not
 * resume a block that no longer matches it. A save is good only under the OTI that it was made with.
 * A block that answers `RAPTOR_ERR_BLOCK_UNAVAILABLE` was released before it was complete, and has
 * nothing to save. examples/save.h keeps to all these rules.
 *
 * If you use the corruption check, resume in three steps. First resume the blocks that were
 * complete when you saved, since they have passed the check already. Then call `_set_check`. Then
 * resume the other blocks, which have yet to pass it.
 *
 * News: `RAPTOR_BLOCK_COMPLETE`, `RAPTOR_OBJECT_COMPLETE`, `RAPTOR_UNNEEDED`.
 * Errors: `RAPTOR_ERR_SBN`, `RAPTOR_ERR_NO_BUFFER`, `RAPTOR_ERR_ALREADY_STARTED`,
 * `RAPTOR_ERR_RANGES`.
 */
raptor_status raptor_object_decoder_resume_block(raptor_object_decoder *decoder,
                                                 uint32_t sbn,
                                                 const uint64_t *missing_offsets,
                                                 const uint64_t *missing_lengths,
                                                 size_t count);

/** Frees a decoder. NULL is ignored. */
void raptor_object_decoder_free(raptor_object_decoder *decoder);

/** @} */

/* ============================================================================================== */
/** @defgroup packets A packet's header
 * @{ */

/** The length in bytes of the FEC Payload ID that starts each packet. */
#define RAPTOR_PAYLOAD_ID_LEN 4

/**
 * Writes the 4 bytes of a FEC Payload ID to `out`. Both numbers must be 0 to 65535.
 *
 * Errors: `RAPTOR_ERR_SBN`, `RAPTOR_ERR_ESI`, `RAPTOR_ERR_BUFFER_TOO_SMALL`.
 */
raptor_status raptor_payload_id_encode(uint32_t sbn, uint32_t esi, uint8_t *out, size_t out_cap);

/**
 * Reads the FEC Payload ID at the start of a packet. Each output may be NULL.
 *
 * Errors: `RAPTOR_ERR_PACKET_TOO_SHORT`.
 */
raptor_status raptor_payload_id_decode(const uint8_t *packet,
                                       size_t len,
                                       uint32_t *sbn,
                                       uint32_t *esi);

/** @} */

/* ============================================================================================== */
/** @defgroup encoding Encoding one block
 * @{ */

/**
 * Makes any encoding symbol of one source block.
 *
 *     raptor_encoder *encoder;
 *     raptor_encoder_new(block, block_len, symbol_size, &encoder);
 *     raptor_encoder_get_symbol(encoder, esi, symbol, symbol_size);    (for any ESIs)
 *     raptor_encoder_free(encoder);
 *
 * ESIs below K are the block itself, cut into source symbols. Those from K on are repair symbols.
 */
typedef struct raptor_encoder raptor_encoder;

/**
 * Encodes a block as K = ceil(block_len / symbol_size) source symbols, the last padded with zeros.
 * K must be 4 to 8192, and `symbol_size` 1 to 65535. The block is not needed afterwards.
 *
 * Errors: `RAPTOR_ERR_SYMBOL_SIZE`, `RAPTOR_ERR_BLOCK_TOO_SMALL`, `RAPTOR_ERR_BLOCK_TOO_LARGE`.
 */
raptor_status raptor_encoder_new(const uint8_t *block,
                                 size_t block_len,
                                 size_t symbol_size,
                                 raptor_encoder **out);

/**
 * For streams that keep K fixed: encodes the data, followed by zeros, as K = `source_symbols`
 * symbols. The symbols past the data need not be sent to a `raptor_decoder_new_padded`.
 *
 * Errors: those of `raptor_encoder_new`, and `RAPTOR_ERR_DATA_EXCEEDS_BLOCK`.
 */
raptor_status raptor_encoder_new_padded(const uint8_t *block,
                                        size_t block_len,
                                        size_t symbol_size,
                                        uint32_t source_symbols,
                                        raptor_encoder **out);

/**
 * Moves on to another block, of any size, in the memory already held. `source_symbols` is K, or 0
 * for no more than the data needs.
 *
 * Errors: those of `raptor_encoder_new_padded`.
 */
raptor_status raptor_encoder_reset(raptor_encoder *encoder,
                                   const uint8_t *block,
                                   size_t block_len,
                                   size_t symbol_size,
                                   uint32_t source_symbols);

/**
 * Writes the symbol with this ESI, 0 to 65535, to `out`: always `symbol_size` bytes.
 *
 * Errors: `RAPTOR_ERR_ESI`, `RAPTOR_ERR_BUFFER_TOO_SMALL`.
 */
raptor_status raptor_encoder_get_symbol(const raptor_encoder *encoder,
                                        uint32_t esi,
                                        uint8_t *out,
                                        size_t out_cap);

/**
 * Writes `count` symbols with consecutive ESIs from `esi`, end to end, to `out`.
 *
 * Errors: `RAPTOR_ERR_ESI`, `RAPTOR_ERR_NO_SYMBOLS`, `RAPTOR_ERR_BUFFER_TOO_SMALL`.
 */
raptor_status raptor_encoder_get_symbols(const raptor_encoder *encoder,
                                         uint32_t esi,
                                         uint32_t count,
                                         uint8_t *out,
                                         size_t out_cap);

/** Frees an encoder. NULL is ignored. */
void raptor_encoder_free(raptor_encoder *encoder);

/** @} */

/* ============================================================================================== */
/** @defgroup decoding Decoding one block
 * @{ */

/**
 * Recovers one source block from its encoding symbols, in any order.
 *
 *     raptor_decoder *decoder;
 *     raptor_decoder_new(block_len, symbol_size, &decoder);
 *     do raptor_decoder_add_symbol(decoder, esi, symbol, len);    (for each that arrives)
 *     while (raptor_decoder_try_decode(decoder, block, block_len) == RAPTOR_NEED_MORE);
 *     raptor_decoder_free(decoder);
 *
 * It succeeds exactly when the symbols determine the block: with K of them, or a few more.
 */
typedef struct raptor_decoder raptor_decoder;

/**
 * For the symbols of a `raptor_encoder_new` with the same sizes. Memory is taken as they arrive.
 *
 * Errors: those of `raptor_encoder_new`.
 */
raptor_status raptor_decoder_new(size_t block_len, size_t symbol_size, raptor_decoder **out);

/**
 * For the symbols of a `raptor_encoder_new_padded` with the same sizes. The symbols past the data
 * count as received.
 *
 * Errors: those of `raptor_encoder_new_padded`.
 */
raptor_status raptor_decoder_new_padded(size_t block_len,
                                        size_t symbol_size,
                                        uint32_t source_symbols,
                                        raptor_decoder **out);

/**
 * Moves on to another block, of any size. `source_symbols` is K, or 0 for no more than the data
 * needs. The decoder keeps its memory, its limit and its check, and lets go of its buffer.
 *
 * Errors: those of `raptor_encoder_new_padded`.
 */
raptor_status raptor_decoder_reset(raptor_decoder *decoder,
                                   size_t block_len,
                                   size_t symbol_size,
                                   uint32_t source_symbols);

/**
 * Decodes in place, in the first `block_len` bytes of `buffer`, which the decoder borrows until it
 * is reset or freed. Source symbols go straight to their final place, and repair symbols wait in
 * the gaps. Between calls you may read the buffer, but not write to it.
 *
 * Errors: `RAPTOR_ERR_BUFFER_TOO_SMALL`, `RAPTOR_ERR_ALREADY_STARTED`.
 */
raptor_status raptor_decoder_set_buffer(raptor_decoder *decoder,
                                        uint8_t *buffer,
                                        size_t buffer_cap);

/**
 * Limits what `raptor_decoder_get_memory_used` can reach. The default, `SIZE_MAX`, is no limit.
 * To choose one, ask `raptor_object_decoder_get_memory_needed` about an object of one such block.
 *
 * At the limit, the decoder first frees what it only kept to be quicker. A call that still needs
 * more fails with `RAPTOR_ERR_MEMORY_LIMIT`, holds no more than before, and loses nothing. You can
 * raise the limit and call again; until there is room, calling again costs nothing. Once the
 * decoder has memory for all the block's bytes, as it does in place, adding the missing source
 * symbols finishes it under any limit, unless the check is on.
 */
raptor_status raptor_decoder_set_memory_limit(raptor_decoder *decoder, size_t max_bytes);

/**
 * Makes the decoder wait for `surplus` symbols more than decoding needs, and test the block
 * against them; a contradiction gives `RAPTOR_ERR_CORRUPT`. The default, 0, is no check. Going
 * back to 0 accepts a block that is only waiting for its check. Set it first: symbols that came
 * while it was 0, or while the block waited for memory, may not count as surplus.
 *
 * `raptor_repair_count` and `raptor_object_encoder_set_protection` do not allow for the surplus, so
 * the sender must add to their count, as docs/reliability.md shows. Otherwise blocks stay unfinished.
 *
 * This catches most accidents. It is no substitute for a hash or a signature.
 *
 * Errors: `RAPTOR_ERR_SURPLUS`.
 */
raptor_status raptor_decoder_set_check(raptor_decoder *decoder,
                                       uint32_t surplus);

/**
 * Copies in the symbol with this ESI. `len` is `symbol_size`, though a source symbol may omit its
 * padding.
 *
 * News: `RAPTOR_DUPLICATE`, `RAPTOR_UNNEEDED`.
 * Errors: `RAPTOR_ERR_ESI`, `RAPTOR_ERR_SYMBOL_LENGTH`.
 */
raptor_status raptor_decoder_add_symbol(raptor_decoder *decoder,
                                        uint32_t esi,
                                        const uint8_t *data,
                                        size_t len);

/**
 * Writes the block, `block_len` bytes, to `out`, if the symbols so far determine it. When decoding
 * in place, pass that same buffer and nothing is copied.
 *
 * Call it at any time, also after every symbol and again after success. It takes constant time
 * below K symbols or with nothing new, and keeps the work of an attempt that falls short.
 *
 * News: `RAPTOR_NEED_MORE`, with `out` untouched.
 * Errors: `RAPTOR_ERR_BUFFER_TOO_SMALL`, `RAPTOR_ERR_CORRUPT`.
 */
raptor_status raptor_decoder_try_decode(raptor_decoder *decoder,
                                        uint8_t *out,
                                        size_t out_cap);

/**
 * Writes one symbol, `symbol_size` bytes, to `out`: a source symbol that arrived, at any time, or
 * any symbol at all once the block can be decoded. So a decoder can relay; its first repair symbol
 * costs a second copy of the block.
 *
 * News: `RAPTOR_NEED_MORE`, with `out` untouched.
 * Errors: `RAPTOR_ERR_ESI`, `RAPTOR_ERR_BUFFER_TOO_SMALL`, `RAPTOR_ERR_CORRUPT`.
 */
raptor_status raptor_decoder_get_symbol(raptor_decoder *decoder,
                                        uint32_t esi,
                                        uint8_t *out,
                                        size_t out_cap);

/**
 * Counts the source and repair symbols held, and the fewest more that can be `needed`. Once K have
 * arrived, that is exactly how many the block is short of, plus any surplus that the check still
 * waits for. So `needed` can rise when the Kth symbol arrives. A complete block has K, 0 and 0, and
 * one that waits for memory needs at least 1: the limit never keeps this from answering. Each output
 * may be NULL.
 */
raptor_status raptor_decoder_get_progress(raptor_decoder *decoder,
                                          uint32_t *source,
                                          uint32_t *repair,
                                          uint32_t *needed);

/**
 * Sets `*used_bytes` to the heap that the decoder holds, apart from the handle itself. Once its
 * block is complete that is little more than the block, unless the decoder has been reset before.
 */
raptor_status raptor_decoder_get_memory_used(const raptor_decoder *decoder,
                                             size_t *used_bytes);

/**
 * Lists the ESIs of the missing or the needed source symbols, ascending. `*count` is set to their
 * number, even if they do not fit; K entries are always enough. Working out the needed ones takes
 * about as long as decoding, so make it when a transmission ends, not after every symbol.
 *
 * Errors: `RAPTOR_ERR_WANTED`, `RAPTOR_ERR_BUFFER_TOO_SMALL`.
 */
raptor_status raptor_decoder_list_symbols(const raptor_decoder *decoder,
                                          raptor_wanted wanted,
                                          uint32_t *esis,
                                          size_t esis_cap,
                                          size_t *count);

/** Frees a decoder. NULL is ignored. */
void raptor_decoder_free(raptor_decoder *decoder);

/** @} */

/* ============================================================================================== */
/** @defgroup codec Coding whole blocks where they lie
 * @{ */

/**
 * Encodes and decodes whole blocks where their symbols already lie, each in a buffer of its own.
 *
 *     raptor_codec *codec;
 *     raptor_codec_new(k, symbol_size, &codec);
 *
 *     Sender, for each block:
 *     raptor_codec_encode(codec, packets, packet_lens, k, repair_count, repair_buffers);
 *
 *     Receiver, for each block, with NULL in `packets` for each that was lost:
 *     raptor_codec_decode(codec, packets, packet_lens, esis, repair, repair_count, buffers);
 *
 *     raptor_codec_free(codec);
 *
 * Use it when you hold a block's packets yourself: it copies none of them, and keeps no pointer
 * after a call. Its symbols are the same as those of `raptor_encoder` and `raptor_decoder`.
 *
 * Each call takes a pass over the whole block. So make all of a block's repair symbols in one call,
 * and do not decode before K symbols have arrived. Small blocks need several symbols to a packet;
 * docs/streaming.md says why.
 *
 * Keep one for many blocks. Encoding the same ESIs of the next block allocates nothing, and decoding
 * allocates only when it needs more memory than the codec holds. Between calls it holds at most 4 MB,
 * besides a plan for K that all handles share. Repair ESIs that were chosen to hurt can make one
 * call take up to 40 MB, which is freed before it returns.
 */
typedef struct raptor_codec raptor_codec;

/**
 * For blocks of K = `source_symbols`, 4 to 8192, and T = `symbol_size`, 1 to 65535.
 *
 * Errors: `RAPTOR_ERR_SYMBOL_SIZE`, `RAPTOR_ERR_BLOCK_TOO_SMALL`, `RAPTOR_ERR_BLOCK_TOO_LARGE`.
 */
raptor_status raptor_codec_new(uint32_t source_symbols,
                               size_t symbol_size,
                               raptor_codec **out);

/**
 * Moves on to another K and T, in the memory already held. Blocks of one K and T need no reset.
 *
 * Errors: those of `raptor_codec_new`.
 */
raptor_status raptor_codec_reset(raptor_codec *codec,
                                 uint32_t source_symbols,
                                 size_t symbol_size);

/**
 * Writes the `count` symbols with consecutive ESIs from `first_esi`, T bytes each, to `out[0]`,
 * `out[1]` and so on. Repair symbols start at ESI K.
 *
 * `source` has the K source symbols. `source_lens` has their lengths, 0 to T, or is NULL if all are
 * T. The rest of a shorter symbol counts as zeros, and is never read. One of length 0 may be NULL.
 *
 * The buffers in `out` must not overlap each other or any source symbol. That is not checked.
 *
 * Errors, with nothing written: `RAPTOR_ERR_ESI`, `RAPTOR_ERR_NO_SYMBOLS`,
 * `RAPTOR_ERR_SYMBOL_LENGTH`.
 */
raptor_status raptor_codec_encode(raptor_codec *codec,
                                  const uint8_t *const *source,
                                  const size_t *source_lens,
                                  uint32_t first_esi,
                                  uint32_t count,
                                  uint8_t *const *out);

/**
 * Recovers the source symbols that were lost. It succeeds exactly when `raptor_decoder` would, and
 * does no work if none was lost. No input is changed.
 *
 * - `source`, `source_lens`: as for `raptor_codec_encode`, except that NULL in `source` marks a
 *     symbol that was lost, whose length is ignored. So an empty symbol, as in a block that was closed
 *     early, needs a length of 0 and a pointer that is not NULL.
 * - `repair_esis`, `repair`: `repair_count` repair symbols of T bytes, and their ESIs, K to 65535.
 *     They come in any order, and duplicates and surplus do no harm.
 * - `recovered`: K entries, of which only those of lost symbols are used. Each of those gets T
 *     bytes, with zeros after a symbol that was shorter. It may be NULL if none was lost.
 *
 * The buffers that are written must not overlap each other or any input. So never recover a symbol
 * into a repair symbol's own buffer: that is not checked, and can give wrong bytes with `RAPTOR_OK`.
 *
 * A lost symbol's length is not recovered, so put it inside the symbol if you need it.
 *
 * News: `RAPTOR_NEED_MORE`, with nothing written. Call again when more symbols have arrived.
 * Errors, with nothing written: `RAPTOR_ERR_SYMBOL_LENGTH`, `RAPTOR_ERR_ESI`,
 * `RAPTOR_ERR_REPAIR_ESI`.
 */
raptor_status raptor_codec_decode(raptor_codec *codec,
                                  const uint8_t *const *source,
                                  const size_t *source_lens,
                                  const uint32_t *repair_esis,
                                  const uint8_t *const *repair,
                                  size_t repair_count,
                                  uint8_t *const *recovered);

/** Frees a codec. NULL is ignored. */
void raptor_codec_free(raptor_codec *codec);

/** @} */

/* ============================================================================================== */
/** @defgroup limits Limits
 * @{ */

/** The least K, the number of source symbols, of a block that has repair symbols. */
#define RAPTOR_MIN_SOURCE_SYMBOLS 4

/** The largest K. */
#define RAPTOR_MAX_SOURCE_SYMBOLS 8192

/** The largest symbol size T, in bytes. */
#define RAPTOR_MAX_SYMBOL_SIZE 65535

/** The largest encoding symbol ID. */
#define RAPTOR_MAX_ESI 65535

/** The most surplus symbols that the corruption check can wait for. */
#define RAPTOR_MAX_SURPLUS 256

/** @} */

/* ============================================================================================== */
/** @defgroup library Versions and kernels
 * @{ */

/** The version of this header: its first number. */
#define RAPTOR_FEC_VERSION_MAJOR 0
/** Its second number. */
#define RAPTOR_FEC_VERSION_MINOR 6
/** Its third number. */
#define RAPTOR_FEC_VERSION_PATCH 0

/** The version as one number, which grows with each release. */
#define RAPTOR_FEC_VERSION_NUMBER (RAPTOR_FEC_VERSION_MAJOR * 10000 + RAPTOR_FEC_VERSION_MINOR * 100 + RAPTOR_FEC_VERSION_PATCH)

/** `RAPTOR_FEC_VERSION_NUMBER` of the library that is loaded. */
uint32_t raptor_fec_version(void);

/**
 * The XOR kernel in use, as static text: "avx512", "avx2", "neon" or "portable". It is the
 * fastest that the CPU has, unless `raptor_kernel_select` chose another. "avx512" also uses the
 * GFNI instructions where the CPU has them.
 */
const char *raptor_kernel_name(void);

/**
 * Makes the whole process use the named kernel. Besides tests and benchmarks, that is for CPUs
 * that slow their clock for AVX-512, where "avx2" may serve the rest of your program better. All
 * kernels give the same bytes, so this is safe at any time and from any thread.
 *
 * Errors: `RAPTOR_ERR_KERNEL`.
 */
raptor_status raptor_kernel_select(const char *name);

/** @} */

/* ============================================================================================== */
/** @defgroup news Statuses that are news
 * @{ */

/** More symbols are needed. */
#define RAPTOR_NEED_MORE 1

/** The symbols are held already. */
#define RAPTOR_DUPLICATE 2

/** The symbols were dropped: they add nothing, or their block is complete or released. */
#define RAPTOR_UNNEEDED 3

/** The packet completed its block. */
#define RAPTOR_BLOCK_COMPLETE 4

/** The packet completed its block, and so the object. */
#define RAPTOR_OBJECT_COMPLETE 5

/**
 * Memory ran short after some or all of the packet was stored; add it again, or call try_decode.
 */
#define RAPTOR_DEFERRED 6

/** The lap is over, and there is no packet; the next call starts another. */
#define RAPTOR_LAP_COMPLETE 101

/** @} */

/* ============================================================================================== */
/** @defgroup errors Statuses that are errors
 * @{ */

/** A pointer is NULL; only a buffer of length 0 may be. */
#define RAPTOR_ERR_NULL_POINTER -1

/** A length is larger than any buffer can be. */
#define RAPTOR_ERR_SIZE_OVERFLOW -2

/** The output buffer must have room for the whole result. */
#define RAPTOR_ERR_BUFFER_TOO_SMALL -3

/** A buffer overlaps the one given to set_buffer. */
#define RAPTOR_ERR_OVERLAP -4

/** Out of memory. */
#define RAPTOR_ERR_OUT_OF_MEMORY -5

/** The decoder's memory limit is reached; raise it or release a block. */
#define RAPTOR_ERR_MEMORY_LIMIT -6

/**
 * A bug in libraptor was caught; the handle can only be freed. The small builds call `abort` instead.
 */
#define RAPTOR_ERR_INTERNAL -7

/** This CPU or build has no such kernel; portable is always there. */
#define RAPTOR_ERR_KERNEL -8

/** The symbol size must be 1 to 65535. */
#define RAPTOR_ERR_SYMBOL_SIZE -9

/** A block must have at least 4 source symbols. */
#define RAPTOR_ERR_BLOCK_TOO_SMALL -10

/** A block must have at most 8192 source symbols. */
#define RAPTOR_ERR_BLOCK_TOO_LARGE -11

/** The data must fit in the chosen number of source symbols. */
#define RAPTOR_ERR_DATA_EXCEEDS_BLOCK -12

/** Every ESI must be 0 to 65535. */
#define RAPTOR_ERR_ESI -13

/** Each symbol must be T bytes long; only a source symbol may be shorter, by its padding. */
#define RAPTOR_ERR_SYMBOL_LENGTH -14

/** A run or packet must have at least one symbol. */
#define RAPTOR_ERR_NO_SYMBOLS -15

/** The transfer length must be below 2^45. */
#define RAPTOR_ERR_TRANSFER_LENGTH -16

/** The alignment must be 1 to 255. */
#define RAPTOR_ERR_ALIGNMENT -17

/** The symbol size must be a multiple of the alignment. */
#define RAPTOR_ERR_UNALIGNED_SYMBOL_SIZE -18

/** The number of sub-blocks must be 1 to symbol size / alignment. */
#define RAPTOR_ERR_SUB_BLOCKS -19

/** An object that is not empty must have at least one source block. */
#define RAPTOR_ERR_SOURCE_BLOCKS -20

/** An OTI must have 14 bytes, and its scheme-specific part 4. */
#define RAPTOR_ERR_OTI_LENGTH -21

/** The payload size must be at least the alignment. */
#define RAPTOR_ERR_PAYLOAD_SIZE -22

/** The target sub-block size must be at least 1. */
#define RAPTOR_ERR_DERIVATION_TARGET -23

/** The object needs more than 65535 source blocks at this payload size. */
#define RAPTOR_ERR_NO_OTI_FITS -24

/** The object or block must be as long as the OTI says. */
#define RAPTOR_ERR_OBJECT_LENGTH -25

/** A packet must start with a 4-byte FEC Payload ID. */
#define RAPTOR_ERR_PACKET_TOO_SHORT -26

/** The SBN must be below the number of source blocks. */
#define RAPTOR_ERR_SBN -27

/** A packet must hold source symbols or repair symbols, not both. */
#define RAPTOR_ERR_MIXED_PACKET -28

/** A block of fewer than 4 source symbols has no repair symbols. */
#define RAPTOR_ERR_NO_REPAIR_SYMBOLS -29

/** The block's bytes were not supplied, or were released. */
#define RAPTOR_ERR_BLOCK_UNAVAILABLE -30

/** A buffer must be set, and a block resumed, before the first symbol. */
#define RAPTOR_ERR_ALREADY_STARTED -31

/** The list must be RAPTOR_WANTED_MISSING or RAPTOR_WANTED_NEEDED. */
#define RAPTOR_ERR_WANTED -32

/** Ranges must ascend within the block, match their data, and cover a whole symbol. */
#define RAPTOR_ERR_RANGES -33

/** The check takes 0 to 256 surplus symbols. */
#define RAPTOR_ERR_SURPLUS -34

/** The block's symbols contradict each other; all were discarded, and the block starts afresh. */
#define RAPTOR_ERR_CORRUPT -35

/** The chance of loss must be at least 0 and below 1. */
#define RAPTOR_ERR_LOSS -101

/** The chance of failure must be above 0 and below 1. */
#define RAPTOR_ERR_FAILURE_TARGET -102

/**
 * A block's ESIs cannot meet that target; get the OTI from raptor_oti_choose, or if that fails too,
 * raise the target or send smaller objects.
 */
#define RAPTOR_ERR_TARGET_UNREACHABLE -103

/** The repair percentage must be at least 0, and keep a block within its ESIs. */
#define RAPTOR_ERR_REPAIR_PERCENT -104

/** The blocks to interleave must be at least 1. */
#define RAPTOR_ERR_INTERLEAVING -105

/** The index must be below the number of repair symbols held. */
#define RAPTOR_ERR_INDEX -106

/** The decoder must be given its buffer first. */
#define RAPTOR_ERR_NO_BUFFER -107

/** A repair symbol's ESI must be at least K. */
#define RAPTOR_ERR_REPAIR_ESI -201

/** The laps must be RAPTOR_LAPS_FRESH or RAPTOR_LAPS_SAME. */
#define RAPTOR_ERR_LAPS -1001

/** The maximum block size must hold a symbol, and 65535 such blocks the object. */
#define RAPTOR_ERR_MAX_BLOCK_SIZE -1002

/**
 * The maximum sub-block size must be at least the alignment, and 65535 blocks of 255 such sub-blocks
 * must hold the object.
 */
#define RAPTOR_ERR_MAX_SUB_BLOCK_SIZE -1003

/** @} */

#ifdef __cplusplus
}  // extern "C"
#endif  // __cplusplus

#endif  /* RAPTOR_FEC_H */
