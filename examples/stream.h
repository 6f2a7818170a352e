/* A live stream of packets of any length, protected a block at a time. It follows no standard.

   Each packet goes out at once, and becomes 1 to G small symbols of its block: its length, its
   bytes and zeros. When the block is full or its time is up, repair datagrams of G symbols follow.

   The sender numbers the packets of each run from 0. The receiver delivers them in that order, each
   once, unless a copy comes more than STREAM_WINDOW packets late while the sender is silent. It
   waits a set time for a missing packet, and then reports it as given up. When the sender
   is started again, the receiver follows the new run as soon as the old one has fallen silent.

   Every datagram starts with these numbers, with their high bytes first:
     4 bytes  the stream, which both ends know
     4 bytes  the run
     4 bytes  the number of the block's first packet
     1 byte   T
     1 byte   before a packet, its index in the block; before repair symbols, the block's packets
     2 bytes  the ESI of the datagram's first symbol
     2 bytes  0 before a packet's length and bytes; before repair symbols, the symbols in use

   No datagram can make the receiver go out of bounds or stop. But one that is forged, with the
   stream's number, can give wrong packets or cost some thousands. Only a signature prevents that.
 */
#ifndef STREAM_H
#define STREAM_H

#include <math.h>
#include <raptor.h>
#include <stddef.h>
#include <stdlib.h>
#include <string.h>

enum {
    STREAM_G = 8, /* the symbols of the longest packet */
    STREAM_MAX_T = 188,
    STREAM_LENGTH_BYTES = 2,
    STREAM_MAX_PACKET = STREAM_G * STREAM_MAX_T - STREAM_LENGTH_BYTES, /* 1502 */
    STREAM_BLOCK_PACKETS = 200,
    STREAM_MAX_K = STREAM_BLOCK_PACKETS * STREAM_G,
    STREAM_HEADER = 18,
    STREAM_MAX_DATAGRAM = STREAM_HEADER + STREAM_G * STREAM_MAX_T,
    STREAM_OPEN_BLOCKS = 16,
    /* A block that is more packets than this from the receiver's place starts the stream anew. */
    STREAM_WINDOW = 4096
};

/* Takes a datagram to transmit, or a packet that was received. */
typedef void stream_output(void *context, const uint8_t *bytes, size_t len);

typedef struct {
    uint32_t stream, run, first, t, packet, esi, used;
} stream_header;

static inline void stream_put(uint8_t *bytes, size_t len, uint32_t number) {
    for (size_t i = 0; i < len; i++) bytes[i] = (uint8_t)(number >> 8 * (len - 1 - i));
}

static inline uint32_t stream_get(const uint8_t *bytes, size_t len) {
    uint32_t number = 0;
    for (size_t i = 0; i < len; i++) number = number << 8 | bytes[i];
    return number;
}

static inline void stream_put_header(uint8_t *datagram, stream_header h) {
    stream_put(datagram, 4, h.stream);
    stream_put(datagram + 4, 4, h.run);
    stream_put(datagram + 8, 4, h.first);
    stream_put(datagram + 12, 1, h.t);
    stream_put(datagram + 13, 1, h.packet);
    stream_put(datagram + 14, 2, h.esi);
    stream_put(datagram + 16, 2, h.used);
}

static inline stream_header stream_get_header(const uint8_t *datagram) {
    stream_header h;
    h.stream = stream_get(datagram, 4);
    h.run = stream_get(datagram + 4, 4);
    h.first = stream_get(datagram + 8, 4);
    h.t = stream_get(datagram + 12, 1);
    h.packet = stream_get(datagram + 13, 1);
    h.esi = stream_get(datagram + 14, 2);
    h.used = stream_get(datagram + 16, 2);
    return h;
}

static inline uint32_t stream_symbols_for(size_t packet_len, uint32_t t) {
    return (uint32_t)((STREAM_LENGTH_BYTES + packet_len + t - 1) / t);
}

/* A block is made up to a multiple of G with zero symbols, which are never sent. */
static inline uint32_t stream_k(uint32_t used) {
    return (used + STREAM_G - 1) / STREAM_G * STREAM_G;
}

/* Sending. Start from zeros, and set the fields down to `context` before the first packet. */

typedef struct {
    uint32_t stream;
    uint32_t run;      /* another number each time that the sender starts, such as a random one */
    size_t max_packet; /* up to STREAM_MAX_PACKET; every repair datagram is about this long */
    double loss, failure; /* as for raptor_repair_count */
    double block_seconds; /* the longest that a packet waits for its repair */
    stream_output *transmit;
    void *context;

    raptor_encoder *encoder;
    uint32_t first, packets, used; /* of the open block */
    double deadline;
    /* By K / G, since raptor_repair_count is too slow to call for each block. */
    uint8_t has_repair_count[STREAM_BLOCK_PACKETS + 1];
    uint32_t repair_counts[STREAM_BLOCK_PACKETS + 1];
    uint8_t symbols[STREAM_MAX_K * STREAM_MAX_T];
} stream_sender;

static inline uint32_t stream_t(const stream_sender *s) {
    return (uint32_t)((STREAM_LENGTH_BYTES + s->max_packet + STREAM_G - 1) / STREAM_G);
}

static inline raptor_status stream_send_repair(stream_sender *s) {
    uint32_t k = stream_k(s->used), t = stream_t(s), *count = &s->repair_counts[k / STREAM_G];
    size_t len = (size_t)s->used * t, body_len = (size_t)STREAM_G * t;
    raptor_status status = RAPTOR_OK;
    if (!s->has_repair_count[k / STREAM_G])
        status = raptor_repair_count(k, STREAM_G, s->loss, s->failure, count);
    if (status < 0) return status;
    s->has_repair_count[k / STREAM_G] = 1;

    status = s->encoder ? raptor_encoder_reset(s->encoder, s->symbols, len, t, k)
                        : raptor_encoder_new_padded(s->symbols, len, t, k, &s->encoder);
    for (uint32_t esi = k; status >= 0 && esi < k + *count; esi += STREAM_G) {
        uint8_t datagram[STREAM_MAX_DATAGRAM];
        stream_header h = {s->stream, s->run, s->first, t, s->packets, esi, s->used};
        stream_put_header(datagram, h);
        status = raptor_encoder_get_symbols(s->encoder, esi, STREAM_G, datagram + STREAM_HEADER,
                                            body_len);
        if (status >= 0) s->transmit(s->context, datagram, STREAM_HEADER + body_len);
    }
    return status;
}

/* Ends the block. After an error it lacks its repair, and the stream goes on. */
static inline raptor_status stream_close_block(stream_sender *s) {
    if (s->packets == 0) return RAPTOR_OK;
    raptor_status status = stream_send_repair(s);
    s->first += s->packets;
    s->packets = s->used = 0;
    return status;
}

/* Call it from a timer, with the time in seconds. */
static inline raptor_status stream_tick(stream_sender *s, double now) {
    return now >= s->deadline ? stream_close_block(s) : RAPTOR_OK;
}

static inline raptor_status stream_send(stream_sender *s, const uint8_t *packet, size_t len,
                                        double now) {
    if (s->max_packet > STREAM_MAX_PACKET) return RAPTOR_ERR_SYMBOL_SIZE;
    if (len > s->max_packet) return RAPTOR_ERR_SYMBOL_LENGTH;
    uint32_t t = stream_t(s);
    uint8_t *first_symbol = s->symbols + (size_t)s->used * t;
    memset(first_symbol, 0, (size_t)stream_symbols_for(len, t) * t);
    stream_put(first_symbol, STREAM_LENGTH_BYTES, (uint32_t)len);
    if (len > 0) memcpy(first_symbol + STREAM_LENGTH_BYTES, packet, len);

    uint8_t datagram[STREAM_MAX_DATAGRAM];
    stream_header h = {s->stream, s->run, s->first, t, s->packets, s->used, 0};
    stream_put_header(datagram, h);
    memcpy(datagram + STREAM_HEADER, first_symbol, STREAM_LENGTH_BYTES + len);
    s->transmit(s->context, datagram, STREAM_HEADER + STREAM_LENGTH_BYTES + len);

    if (s->packets == 0) s->deadline = now + s->block_seconds;
    s->packets++;
    s->used += stream_symbols_for(len, t);
    return s->packets == STREAM_BLOCK_PACKETS ? stream_close_block(s) : stream_tick(s, now);
}

/* Sends the last block's repair, and frees what the sender holds. */
static inline raptor_status stream_end_sender(stream_sender *s) {
    raptor_status status = stream_close_block(s);
    raptor_encoder_free(s->encoder);
    s->encoder = NULL;
    return status;
}

/* Receiving, first part: getting one block's packets back. */

typedef struct {
    enum {
        STREAM_FREE,
        STREAM_FOLLOWED, /* its packets are delivered when their turn comes */
        STREAM_STRAY     /* of another run, or outside the window */
    } state;
    uint64_t order; /* in which the blocks were opened */
    double deadline;
    uint32_t run, first, t;
    uint32_t packets;        /* as many as are known to exist */
    uint32_t used;           /* 0 until a repair datagram tells */
    raptor_decoder *decoder; /* only while it has repair symbols and lacks packets */
    struct {
        uint16_t is_held, esi, len;
    } places[STREAM_BLOCK_PACKETS];
    uint8_t has_symbol[STREAM_MAX_K];
    uint8_t symbols[STREAM_MAX_K * STREAM_MAX_T];
} stream_block;

static inline void stream_stop_decoding(stream_block *b) {
    raptor_decoder_free(b->decoder);
    b->decoder = NULL;
}

/* The decoder refuses an ESI that is out of range, and drops a symbol that it holds already. */
static inline void stream_add_symbols(stream_block *b, uint32_t esi, uint32_t count,
                                      const uint8_t *symbols) {
    for (uint32_t i = 0; i < count; i++)
        raptor_decoder_add_symbol(b->decoder, esi + i, symbols + (size_t)i * b->t, b->t);
}

/* Notes that a packet's symbols are in the block. */
static inline void stream_hold(stream_block *b, uint32_t index, uint32_t esi, size_t len) {
    memset(b->has_symbol + esi, 1, stream_symbols_for(len, b->t));
    b->places[index].is_held = 1;
    b->places[index].esi = (uint16_t)esi;
    b->places[index].len = (uint16_t)len;
    if (index >= b->packets) b->packets = index + 1;
}

static inline void stream_take_packet(stream_block *b, stream_header h, const uint8_t *body,
                                      size_t body_len) {
    size_t len = body_len - STREAM_LENGTH_BYTES;
    uint32_t count = stream_symbols_for(len, b->t);
    uint8_t *first_symbol = b->symbols + (size_t)h.esi * b->t;
    if (b->places[h.packet].is_held || memchr(b->has_symbol + h.esi, 1, count)) return;
    memset(first_symbol, 0, (size_t)count * b->t);
    memcpy(first_symbol, body, body_len);
    stream_hold(b, h.packet, h.esi, len);
    if (b->decoder && h.esi + count <= b->used) stream_add_symbols(b, h.esi, count, first_symbol);
}

static inline void stream_take_repair(stream_block *b, stream_header h, const uint8_t *symbols) {
    if (h.packet > b->packets) b->packets = h.packet;
    /* A block that lacks nothing never needs a decoder. */
    if (b->used == 0 && memchr(b->has_symbol, 0, h.used)) {
        size_t len = (size_t)h.used * b->t;
        if (raptor_decoder_new_padded(len, b->t, stream_k(h.used), &b->decoder) < 0) return;
        for (uint32_t esi = 0; esi < h.used; esi++)
            if (b->has_symbol[esi]) stream_add_symbols(b, esi, 1, b->symbols + (size_t)esi * b->t);
    }
    if (b->used == 0) b->used = h.used;
    if (b->decoder && b->used == h.used) stream_add_symbols(b, h.esi, STREAM_G, symbols);
}

/* A decoder keeps the work of an attempt that fails, so it is cheap to ask after each datagram. */
static inline void stream_try_decoding(stream_block *b) {
    if (raptor_decoder_try_decode(b->decoder, b->symbols, sizeof b->symbols) != RAPTOR_OK) return;
    stream_stop_decoding(b);
    for (uint32_t index = 0, esi = 0; index < b->packets && esi < b->used; index++) {
        /* A recovered length came over the air too. */
        size_t len = stream_get(b->symbols + (size_t)esi * b->t, STREAM_LENGTH_BYTES);
        uint32_t count = stream_symbols_for(len, b->t);
        if (count > STREAM_G || esi + count > b->used) return;
        stream_hold(b, index, esi, len);
        esi += count;
    }
}

static inline int stream_is_well_formed(stream_header h, const uint8_t *body, size_t body_len) {
    if (h.t == 0 || h.t > STREAM_MAX_T || body_len > (size_t)STREAM_G * h.t) return 0;
    if (h.used > 0)
        return body_len == (size_t)STREAM_G * h.t && h.used <= STREAM_MAX_K &&
               h.esi >= stream_k(h.used) && h.packet > 0 && h.packet <= STREAM_BLOCK_PACKETS;
    if (body_len < STREAM_LENGTH_BYTES) return 0;
    size_t len = stream_get(body, STREAM_LENGTH_BYTES);
    return len == body_len - STREAM_LENGTH_BYTES && h.packet < STREAM_BLOCK_PACKETS &&
           h.esi + stream_symbols_for(len, h.t) <= STREAM_MAX_K;
}

/* Receiving, second part: delivering in order. Start from zeros, and set the fields down to
   `context`. */

/* A run, and the number of its next packet to deliver. */
typedef struct {
    uint32_t run, next;
} stream_place;

typedef struct {
    uint32_t stream;
    /* The longest that a packet is held back. To get the benefit of the repair, make it the
       sender's block_seconds, plus the time that a block's repair takes to send, plus the link's
       jitter. */
    double wait_seconds;
    stream_output *deliver;
    /* Told of `count` packets from number `first` that will never be delivered. It may be NULL. */
    void (*give_up)(void *context, uint32_t first, uint32_t count);
    void *context;

    stream_place place, place_before_restart;
    uint64_t blocks_opened;
    double last_heard; /* from the run that is followed */
    stream_block blocks[STREAM_OPEN_BLOCKS];
} stream_receiver;

/* How far packet `number` is after packet `other`, which may be below 0. Numbers wrap around. */
static inline int64_t stream_distance(uint32_t number, uint32_t other) {
    uint32_t ahead = number - other;
    return ahead < 0x80000000u ? (int64_t)ahead : (int64_t)ahead - 0x100000000;
}

static inline int stream_is_in_window(stream_place place, uint32_t run, uint32_t first) {
    return run == place.run && llabs(stream_distance(first, place.next)) <= STREAM_WINDOW;
}

/* The followed block that holds packet `number`, or NULL. */
static inline stream_block *stream_holder_of(stream_receiver *r, uint32_t number) {
    for (stream_block *b = r->blocks; b < r->blocks + STREAM_OPEN_BLOCKS; b++) {
        uint32_t index = number - b->first;
        if (b->state == STREAM_FOLLOWED && index < b->packets && b->places[index].is_held) return b;
    }
    return NULL;
}

static inline void stream_deliver_held(stream_receiver *r) {
    for (stream_block *b; (b = stream_holder_of(r, r->place.next)) != NULL; r->place.next++) {
        uint32_t index = r->place.next - b->first;
        const uint8_t *first_symbol = b->symbols + (size_t)b->places[index].esi * b->t;
        r->deliver(r->context, first_symbol + STREAM_LENGTH_BYTES, b->places[index].len);
    }
}

static inline void stream_skip_to(stream_receiver *r, uint32_t number) {
    if (r->give_up && stream_distance(number, r->place.next) > 0)
        r->give_up(r->context, r->place.next, number - r->place.next);
    r->place.next = number;
}

/* Delivers or gives up each packet to the end of a followed block. */
static inline void stream_flush(stream_receiver *r, stream_block *b) {
    uint32_t end = b->first + b->packets;
    stream_deliver_held(r);
    while (stream_distance(end, r->place.next) > 0) {
        uint32_t resume_at = r->place.next + 1;
        while (resume_at != end && !stream_holder_of(r, resume_at)) resume_at++;
        stream_skip_to(r, resume_at);
        stream_deliver_held(r);
    }
}

static inline void stream_free_block(stream_block *b) {
    stream_stop_decoding(b);
    b->state = STREAM_FREE;
}

/* Finishes the run that is followed, and goes on with a stray block and those in its window. */
static inline void stream_restart(stream_receiver *r, const stream_block *stray) {
    stream_place start = {stray->run, stray->first};
    stream_block *const end = r->blocks + STREAM_OPEN_BLOCKS;
    for (stream_block *b = r->blocks; b < end; b++)
        if (b->state == STREAM_FOLLOWED) stream_flush(r, b);
    uint32_t lowest = start.next;
    for (stream_block *b = r->blocks; b < end; b++) {
        if (b->state == STREAM_FOLLOWED) stream_free_block(b);
        if (b->state != STREAM_STRAY || !stream_is_in_window(start, b->run, b->first)) continue;
        b->state = STREAM_FOLLOWED;
        if (stream_distance(b->first, lowest) < 0) lowest = b->first;
    }
    if (start.run != r->place.run) {
        stream_place left = r->place;
        int is_back = start.run == r->place_before_restart.run;
        r->place = (stream_place){start.run, is_back ? r->place_before_restart.next : 0};
        r->place_before_restart = left;
    }
    /* Within the window, the missing packets may still come. */
    if (!stream_is_in_window(r->place, start.run, lowest)) stream_skip_to(r, lowest);
}

/* Stops waiting for whatever is missing from a block or before it. */
static inline void stream_expire(stream_receiver *r, stream_block *b, double now) {
    int is_silent = now - r->last_heard >= r->wait_seconds / 2;
    if (b->state == STREAM_STRAY && is_silent) stream_restart(r, b);
    if (b->state == STREAM_FOLLOWED) stream_flush(r, b);
    if (b->state == STREAM_STRAY) stream_free_block(b);
}

/* Call it from a timer, with the time in seconds. */
static inline void stream_receiver_tick(stream_receiver *r, double now) {
    for (stream_block *b = r->blocks; b < r->blocks + STREAM_OPEN_BLOCKS; b++)
        if (now >= b->deadline) stream_expire(r, b, now);
    stream_deliver_held(r);
}

/* Whether all the packets that a datagram could give are before this place. */
static inline int stream_is_late(stream_place place, stream_header h) {
    uint32_t end = h.first + h.packet + (h.used == 0);
    return stream_is_in_window(place, h.run, h.first) && stream_distance(end, place.next) <= 0;
}

/* NULL if the datagram is too late. A new block takes a free place, or else the oldest block's. */
static inline stream_block *stream_block_for(stream_receiver *r, stream_header h, double now) {
    stream_block *oldest = r->blocks;
    for (stream_block *b = r->blocks; b < r->blocks + STREAM_OPEN_BLOCKS; b++) {
        if (b->state == STREAM_FREE)
            b->order = 0;
        else if (b->run == h.run && b->first == h.first && b->t == h.t)
            return b;
        if (b->order < oldest->order) oldest = b;
    }
    int is_of_run_before = h.run != r->place.run && stream_is_late(r->place_before_restart, h);
    if (is_of_run_before || stream_is_late(r->place, h)) return NULL;
    stream_expire(r, oldest, now);
    stream_free_block(oldest);

    if (r->blocks_opened == 0) r->place.run = h.run;
    memset(oldest, 0, offsetof(stream_block, symbols));
    oldest->state = stream_is_in_window(r->place, h.run, h.first) ? STREAM_FOLLOWED : STREAM_STRAY;
    oldest->order = ++r->blocks_opened;
    oldest->deadline = now + r->wait_seconds;
    oldest->run = h.run;
    oldest->first = h.first;
    oldest->t = h.t;
    return oldest;
}

/* Takes any bytes that were heard, and the time in seconds. */
static inline void stream_receive(stream_receiver *r, const uint8_t *datagram, size_t len,
                                  double now) {
    if (len < STREAM_HEADER) return;
    stream_header h = stream_get_header(datagram);
    const uint8_t *body = datagram + STREAM_HEADER;
    if (h.stream != r->stream || !stream_is_well_formed(h, body, len - STREAM_HEADER)) return;
    stream_block *b = stream_block_for(r, h, now);
    if (!b) return;
    if (b->state == STREAM_FOLLOWED) r->last_heard = now;

    if (h.used == 0)
        stream_take_packet(b, h, body, len - STREAM_HEADER);
    else
        stream_take_repair(b, h, body);
    if (b->decoder) stream_try_decoding(b);
    stream_receiver_tick(r, now);
}

/* Delivers the packets that are still held back, and frees what the receiver holds. */
static inline void stream_end_receiver(stream_receiver *r) {
    stream_receiver_tick(r, HUGE_VAL);
    for (size_t i = 0; i < STREAM_OPEN_BLOCKS; i++) stream_free_block(&r->blocks[i]);
}

#endif
