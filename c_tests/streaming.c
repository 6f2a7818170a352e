/* examples/stream.h, over a link that loses, delays and repeats datagrams, and adds junk. */
#include "harness.h"

static long repair_counts_asked;
#define raptor_repair_count(...) (repair_counts_asked++, raptor_repair_count(__VA_ARGS__))

#include "../examples/stream.h"

enum { MAX_PACKETS = 16000, MAX_IN_FLIGHT = 4000, STREAM = 5053, RTP_PACKET = 1472 };
/* Seven cells of an MPEG transport stream make a packet. */
enum { CELL = 188, TRANSPORT_PACKET = 7 * CELL };
static const double BLOCK_SECONDS = 0.05, WAIT_SECONDS = 0.25, TICK = 0.001;

typedef struct {
    double due;
    size_t len;
    uint8_t *bytes; /* with none to spare, so that a read past them is seen */
} datagram;

static stream_sender sender;
static stream_receiver receiver;
static datagram in_flight[MAX_IN_FLIGHT];
static size_t in_flight_count;
static uint64_t state;
static double now;

/* What the link does. */
static struct {
    uint32_t loss_percent, jitter_ms, has_junk, has_forgeries;
    long lost_datagram; /* its number, or -1 */
} link;

/* The number of packets that were sent, over all runs, and how far the receiver has accounted for
 * them. */
static struct {
    long datagrams;
    size_t longest_datagram;
    uint32_t sent, accounted, given_up, wrong;
    double longest_delay;
} seen;

static struct {
    uint32_t run, number;
    size_t len;
    double time;
} sent_packets[MAX_PACKETS];

static uint32_t random_below(uint32_t bound) {
    state = state * 6364136223846793005u + 1442695040888963407u;
    return (uint32_t)(state >> 33) % bound;
}

/* The bytes of a packet: cells that each have a sync byte, a PID and a continuity counter. */
static void fill(uint8_t *packet, uint32_t index) {
    for (size_t i = 0; i < sent_packets[index].len; i++) {
        const uint8_t header[] = {0x47, 0x01, 0x00, (uint8_t)(0x10 | (7 * index + i / CELL) % 16)};
        uint8_t payload = (uint8_t)(i * i * 7 + (index >> i % 2 * 8) * (i + 1) * 13);
        packet[i] = i % CELL < sizeof header ? header[i % CELL] : payload;
    }
}

/* The end of a run can go unreported, if no later datagram of that run arrives. */
static void pass_end_of_old_run(void) {
    while (seen.accounted < seen.sent && sent_packets[seen.accounted].run != receiver.place.run)
        seen.accounted++;
}

/* Each packet must be the next one that has been neither delivered nor given up. */
static void on_packet(void *context, const uint8_t *packet, size_t len) {
    uint8_t sent[STREAM_MAX_PACKET];
    CHECK(context == &receiver && len <= sizeof sent);
    pass_end_of_old_run();
    uint32_t index = seen.accounted;
    if (index < seen.sent) fill(sent, index);
    if (index == seen.sent || len != sent_packets[index].len || memcmp(packet, sent, len) != 0) {
        seen.wrong++;
        return;
    }
    double delay = now - sent_packets[seen.accounted++].time;
    if (delay > seen.longest_delay) seen.longest_delay = delay;
}

static void on_giving_up(void *context, uint32_t first, uint32_t count) {
    CHECK(context == &receiver && count > 0);
    pass_end_of_old_run();
    if (count > seen.sent - seen.accounted || first != sent_packets[seen.accounted].number) {
        seen.wrong++;
        return;
    }
    seen.accounted += count;
    seen.given_up += count;
}

static uint8_t *launch(const uint8_t *bytes, size_t len) {
    uint8_t *copy = malloc(len ? len : 1);
    CHECK(copy && in_flight_count < MAX_IN_FLIGHT);
    double delay = random_below(link.jitter_ms + 1) / 1000.0;
    in_flight[in_flight_count++] = (datagram){now + delay, len, memcpy(copy, bytes, len)};
    return copy;
}

/* None of these is a datagram of the stream that could be true. */
static void add_junk(const uint8_t *bytes, size_t len) {
    stream_header true_header = stream_get_header(bytes), h[5];
    for (size_t i = 0; i < COUNT(h); i++) h[i] = true_header;
    h[0].stream ^= 1u << random_below(32);
    h[1].t = random_below(2) ? 0 : STREAM_MAX_T + 1;
    h[2].packet = STREAM_BLOCK_PACKETS + 1 + random_below(50);
    h[3].esi = true_header.used ? random_below(4) : STREAM_MAX_K + random_below(60000);
    h[4].used = STREAM_MAX_K + 1 + random_below(60000);
    stream_put_header(launch(bytes, len), h[random_below(COUNT(h))]);
    launch(bytes, random_below((uint32_t)len));
    uint8_t *noise = launch(bytes, len);
    for (size_t i = 0; i < len; i++) noise[i] = (uint8_t)random_below(256);
}

/* These could be true: one of the numbers is changed, or a length that the symbols hold. */
static void add_forgery(const uint8_t *bytes, size_t len) {
    CHECK(len >= STREAM_HEADER + 2);
    launch(bytes, len)[4 + random_below(STREAM_HEADER - 2)] ^= (uint8_t)(1 << random_below(8));
}

static void on_datagram(void *context, const uint8_t *bytes, size_t len) {
    CHECK(context == &sender && len <= STREAM_MAX_DATAGRAM);
    if (len > seen.longest_datagram) seen.longest_datagram = len;
    if (link.has_junk && random_below(4) == 0) add_junk(bytes, len);
    if (link.has_forgeries && random_below(4) == 0) add_forgery(bytes, len);
    if (seen.datagrams++ == link.lost_datagram || random_below(100) < link.loss_percent) return;
    launch(bytes, len);
    if (link.has_junk && random_below(10) == 0) launch(bytes, len);
}

static void tick(double seconds) {
    now += seconds;
    OK(stream_tick(&sender, now));
    size_t kept = 0;
    for (size_t i = 0; i < in_flight_count; i++) {
        if (in_flight[i].due > now) {
            in_flight[kept++] = in_flight[i];
            continue;
        }
        stream_receive(&receiver, in_flight[i].bytes, in_flight[i].len, now);
        free(in_flight[i].bytes);
    }
    in_flight_count = kept;
    stream_receiver_tick(&receiver, now);
}

static void let_time_pass(double seconds) {
    for (double end = now + seconds; now < end;) tick(TICK);
}

static void send_packet(size_t len) {
    uint8_t packet[STREAM_MAX_PACKET];
    uint32_t index = seen.sent++;
    CHECK(index < MAX_PACKETS);
    sent_packets[index].run = sender.run;
    sent_packets[index].number = sender.first + sender.packets;
    sent_packets[index].len = len;
    sent_packets[index].time = now;
    fill(packet, index);
    OK(stream_send(&sender, packet, len, now));
}

/* As a new process would, after the last one was killed. */
static void start_sender(size_t max_packet) {
    uint32_t run = sender.run + 1;
    raptor_encoder_free(sender.encoder);
    memset(&sender, 0, sizeof sender);
    sender.stream = STREAM;
    sender.run = run;
    sender.max_packet = max_packet;
    sender.loss = 0.1;
    sender.failure = 1e-6;
    sender.block_seconds = BLOCK_SECONDS;
    sender.transmit = on_datagram;
    sender.context = &sender;
}

/* The stream goes on, with a clean link and new counts. */
static void start_counting(void) {
    memset(&seen, 0, sizeof seen);
    memset(&link, 0, sizeof link);
    link.lost_datagram = -1;
}

static void let_everything_arrive(void) {
    let_time_pass(3 * WAIT_SECONDS);
    CHECK(in_flight_count == 0);
}

static void expect_all_accounted_for(void) {
    let_everything_arrive();
    CHECK(seen.wrong == 0 && seen.accounted == seen.sent);
}

static void expect_all_delivered(void) {
    expect_all_accounted_for();
    CHECK(seen.given_up == 0);
}

/* In bursts that fill blocks, and lulls in which the timer closes a block of one packet. */
static void send_traffic(void) {
    size_t t = stream_t(&sender), edges[] = {0, 1, t - 2, t - 1, sender.max_packet};
    for (uint32_t end = seen.sent + 4000; seen.sent < end;) {
        for (uint32_t left = random_below(8) ? 1 + random_below(4) : random_below(500); left--;) {
            size_t any_len = random_below((uint32_t)sender.max_packet + 1);
            send_packet(random_below(3) ? any_len : edges[random_below(COUNT(edges))]);
            tick(TICK / 10);
        }
        let_time_pass(random_below(100) * TICK);
    }
}

/* At 10 Mbit/s. */
static void send_transport_stream(uint32_t packets) {
    while (packets--) {
        send_packet(TRANSPORT_PACKET);
        tick(TICK);
    }
}

static void a_packet_is_delivered_as_early_as_the_order_allows(void) {
    start_counting();
    link.lost_datagram = 1;
    for (uint32_t i = 0; i < 3; i++) send_packet(100);
    tick(BLOCK_SECONDS / 2);
    CHECK(seen.accounted == 1 && seen.datagrams == 3);
    /* The timer closes the block. Its first repair datagram is enough, and the others come late. */
    now += BLOCK_SECONDS;
    OK(stream_tick(&sender, now));
    CHECK(in_flight_count > 1);
    for (size_t i = 1; i < in_flight_count; i++) in_flight[i].due += WAIT_SECONDS;
    tick(0);
    CHECK(seen.accounted == 3);
    expect_all_delivered();
}

static void whichever_datagram_is_lost(uint32_t packets, size_t len) {
    long datagrams = 1, asked_before = repair_counts_asked;
    for (long lost = 0; lost < datagrams; lost++) {
        start_counting();
        link.lost_datagram = lost;
        for (uint32_t i = 0; i < packets; i++) send_packet(len);
        expect_all_delivered();
        datagrams = seen.datagrams;
    }
    CHECK(repair_counts_asked <= asked_before + 1);
}

static void the_packet_size_sets_that_of_the_repair(void) {
    start_counting();
    EXPECT(RAPTOR_ERR_SYMBOL_LENGTH, stream_send(&sender, sender.symbols, RTP_PACKET + 1, now));
    start_sender(STREAM_MAX_PACKET + 1);
    EXPECT(RAPTOR_ERR_SYMBOL_SIZE, stream_send(&sender, sender.symbols, 1, now));
    start_sender(126);
    link.loss_percent = 10;
    send_traffic();
    expect_all_delivered();
    CHECK(seen.longest_datagram == STREAM_HEADER + 128);
    start_sender(RTP_PACKET);
}

static void a_late_copy_is_dropped(int restarts) {
    start_counting();
    send_packet(100);
    launch(in_flight[0].bytes, in_flight[0].len);
    in_flight[1].due += 3 * STREAM_OPEN_BLOCKS;
    let_time_pass(1);
    if (restarts) start_sender(RTP_PACKET);
    while (in_flight_count > 0) {
        send_packet(100);
        let_time_pass(1);
    }
    expect_all_delivered();
}

static void loss_jitter_and_junk(void) {
    start_counting();
    link.loss_percent = 10;
    link.jitter_ms = 150;
    link.has_junk = 1;
    send_traffic();
    expect_all_delivered();
}

/* The old run's last block never gets its repair. */
static void a_restart_within_a_block_costs_only_the_packet_that_was_lost(void) {
    for (uint32_t packets = 1; packets <= 6; packets++) {
        for (long lost = 0; lost < 2 * (long)packets; lost++) {
            start_counting();
            link.lost_datagram = lost;
            send_transport_stream(packets);
            start_sender(RTP_PACKET);
            send_transport_stream(packets);
            expect_all_accounted_for();
            CHECK(seen.given_up == (lost < (long)packets - 1));
        }
    }
}

static void a_transport_stream_lacks_exactly_the_packets_that_were_given_up(void) {
    start_counting();
    link.jitter_ms = 30;
    for (int run = 0; run < 2; run++) {
        link.loss_percent = 2;
        send_transport_stream(1000);
        link.loss_percent = 45; /* far more than the repair is for */
        send_transport_stream(1000);
        link.loss_percent = 100; /* an outage that is longer than the window */
        send_transport_stream(STREAM_WINDOW + 500);
        link.loss_percent = 2;
        send_transport_stream(1020);
        if (run == 0) start_sender(TRANSPORT_PACKET);
    }
    expect_all_accounted_for();
    CHECK(seen.given_up > 2 * (STREAM_WINDOW + 500 + 100) && seen.given_up < seen.sent - 5000);
    CHECK(seen.longest_delay <= WAIT_SECONDS + (link.jitter_ms + 2) * TICK);
    start_sender(RTP_PACKET);
}

static void the_stream_goes_on_after_forgeries(void) {
    start_counting();
    link.loss_percent = 10;
    link.jitter_ms = 150;
    link.has_forgeries = 1;
    send_traffic();
    /* Past the packets that a forged number has made the receiver skip. */
    start_counting();
    send_transport_stream(STREAM_WINDOW + 1000);
    let_everything_arrive();
    loss_jitter_and_junk();
}

static void the_packet_numbers_wrap_around(void) {
    static const uint32_t jumps[] = {0xC0000000u, UINT32_MAX - 2000};
    for (size_t i = 0; i < COUNT(jumps); i++) {
        sender.first = jumps[i];
        send_packet(100);
        let_everything_arrive();
    }
    loss_jitter_and_junk();
    CHECK(sender.first < 5000);
}

static void the_end_delivers_what_is_held_back(void) {
    start_counting();
    link.lost_datagram = 0;
    send_transport_stream(5);
    CHECK(seen.accounted == 0);
    stream_end_receiver(&receiver);
    CHECK(seen.wrong == 0 && seen.accounted == 5 && seen.given_up == 1);
}

int main(void) {
    start_sender(RTP_PACKET);
    receiver.stream = STREAM;
    receiver.wait_seconds = WAIT_SECONDS;
    receiver.deliver = on_packet;
    receiver.give_up = on_giving_up;
    receiver.context = &receiver;

    a_packet_is_delivered_as_early_as_the_order_allows();
    for (uint32_t packets = 1; packets <= 12; packets++) {
        whichever_datagram_is_lost(packets, 2);
        whichever_datagram_is_lost(packets, RTP_PACKET);
    }
    whichever_datagram_is_lost(STREAM_BLOCK_PACKETS, CELL);
    the_packet_size_sets_that_of_the_repair();
    a_late_copy_is_dropped(0);
    a_late_copy_is_dropped(1);
    loss_jitter_and_junk();
    a_restart_within_a_block_costs_only_the_packet_that_was_lost();
    a_transport_stream_lacks_exactly_the_packets_that_were_given_up();
    the_packet_numbers_wrap_around();
    the_stream_goes_on_after_forgeries();
    the_end_delivers_what_is_held_back();

    link.loss_percent = 100;
    OK(stream_end_sender(&sender));
    return 0;
}
