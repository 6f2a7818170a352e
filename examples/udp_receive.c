/*
 * Receives one file from udp_send, decoding it in place in a mapped file. With udp.h and support.h:
 *
 *   cc udp_receive.c $(pkg-config --cflags --libs raptor) -o udp_receive
 *
 * Datagrams come from anyone, so it follows a few objects at once, each in a file of its own, and
 * only one that is complete and has its checksum gets the final name.
 */
#include "udp.h"

#include <poll.h>
#include <signal.h>
#include <sys/mman.h>

enum {
    DOWNLOADS = 4,
    SOCKET_BUFFER = 16 << 20,
    MEMORY_BUDGET = 64 << 20, /* for each download, whatever its OTI asks for */
    CONVINCING_DATAGRAMS = 4  /* from this many on, a sender is taken to be real */
};

static const char USAGE[] =
    "udp_receive [-a HOST] [-p PORT] [-l LOSS] [-m MEGABYTES] [-t SECONDS] FILE\n"
    "  -a  the name or address to listen on (127.0.0.1)\n"
    "  -p  the port, or 0 for any that is free (5053)\n"
    "  -l  the percentage of packets to drop on purpose (0%)\n"
    "  -m  the largest file to accept (4096)\n"
    "  -t  how long with nothing useful ends the wait (60)";

struct download {
    raptor_object_decoder *decoder; /* NULL if this entry is free */
    raptor_oti oti;
    uint8_t *bytes;
    unsigned long long datagrams, refused;
    double last_heard;
    int file;
    uint32_t complete_blocks;
    struct header header;
    uint8_t highest_id[RAPTOR_PAYLOAD_ID_LEN];
    char path[4096];
};

static struct download downloads[DOWNLOADS];

static void remove_files(void) {
    for (int i = 0; i < DOWNLOADS; i++)
        if (downloads[i].decoder) unlink(downloads[i].path);
}

static void on_signal(int number) {
    remove_files();
    _exit(128 + number);
}

static void discard(struct download *d) {
    if (!d->decoder) return;
    raptor_object_decoder_free(d->decoder);
    if (d->bytes) munmap(d->bytes, (size_t)d->oti.transfer_length);
    close(d->file);
    unlink(d->path);
    memset(d, 0, sizeof *d);
}

/* The file is renamed to the path, which would replace a link or a FIFO instead of writing to it.
 */
static void check_output(const char *path) {
    char trial[sizeof downloads[0].path];
    struct stat about;
    require(lstat(path, &about) != 0 || S_ISREG(about.st_mode), path, "not a regular file");
    int len = snprintf(trial, sizeof trial, "%s.part%ld-t", path, (long)getpid());
    require(len < (int)sizeof trial, path, "the name is too long");
    int file = open(trial, O_RDWR | O_CREAT | O_EXCL, 0666);
    require(file >= 0 && close(file) == 0 && unlink(trial) == 0, path, NULL);
}

static int listen_on(struct endpoint at) {
    int buffer = SOCKET_BUFFER;
    char port[8];
    struct sockaddr *address = (struct sockaddr *)&at.address;
    /* It holds the packets that arrive while a block is being solved. The system may cap it. */
    setsockopt(at.socket, SOL_SOCKET, SO_RCVBUF, &buffer, sizeof buffer);
    require(bind(at.socket, address, at.address_len) == 0 &&
                getsockname(at.socket, address, &at.address_len) == 0 &&
                getnameinfo(address, at.address_len, NULL, 0, port, sizeof port, NI_NUMERICSERV) ==
                    0,
            "socket", NULL);
    printf("listening on port %s\n", port);
    fflush(stdout);
    return at.socket;
}

/* Returns whether the file could be made. It takes no room on the disk yet. */
static int start(struct download *d, const uint8_t *datagram, raptor_oti oti, const char *path) {
    size_t len = (size_t)oti.transfer_length;
    int path_len = snprintf(d->path, sizeof d->path, "%s.part%ld-%d", path, (long)getpid(),
                            (int)(d - downloads));
    require(path_len < (int)sizeof d->path, path, "the name is too long");
    memcpy(&d->header, datagram, sizeof d->header);
    d->oti = oti;
    d->file = open(d->path, O_RDWR | O_CREAT | O_EXCL, 0666);
    require(d->file >= 0, d->path, NULL);
    check(raptor_object_decoder_new(&oti, &d->decoder));
    if (len != oti.transfer_length || ftruncate(d->file, (off_t)len) != 0) return 0;
    void *bytes = len ? mmap(NULL, len, PROT_READ | PROT_WRITE, MAP_SHARED, d->file, 0) : NULL;
    if (bytes == MAP_FAILED) return 0;
    d->bytes = bytes;
    check(raptor_object_decoder_set_buffer(d->decoder, d->bytes, len));
    size_t limit; /* for all its blocks at once, since the sender may interleave them */
    check(raptor_object_decoder_get_memory_needed(d->decoder, oti.source_blocks, &limit));
    if (limit > MEMORY_BUDGET) limit = MEMORY_BUDGET;
    check(raptor_object_decoder_set_memory_limit(d->decoder, limit));
    return 1;
}

/* The download of a datagram's header. A new one takes the place of the least heard. */
static struct download *find(const uint8_t *datagram, const char *path, double max_bytes) {
    struct download *weakest = downloads;
    for (struct download *d = downloads; d < downloads + DOWNLOADS; d++) {
        if (d->decoder && memcmp(&d->header, datagram, sizeof d->header) == 0) return d;
        if (d->datagrams < weakest->datagrams ||
            (d->datagrams == weakest->datagrams && d->last_heard < weakest->last_heard))
            weakest = d;
    }
    raptor_oti oti;
    if (raptor_oti_decode(datagram + offsetof(struct header, oti), RAPTOR_OTI_LEN, &oti) < 0)
        return NULL;
    if ((double)oti.transfer_length <= max_bytes) {
        discard(weakest);
        if (start(weakest, datagram, oti, path)) return weakest;
        discard(weakest);
    }
    static int has_warned;
    if (!has_warned)
        fprintf(stderr, "ignoring a file that is too large for -m or for this system\n");
    has_warned = 1;
    return NULL;
}

/* Returns whether the datagram shows that a real sender is getting on. */
static int take(struct download *d, const uint8_t *packet, size_t len) {
    uint32_t before = d->complete_blocks;
    int is_useful = 0;
    d->last_heard = seconds();
#ifndef __APPLE__
    /* Reserved now, because a full disk would otherwise show up later, as SIGBUS. */
    if (d->datagrams == CONVINCING_DATAGRAMS && d->bytes) {
        errno = posix_fallocate(d->file, 0, (off_t)d->oti.transfer_length);
        require(errno == 0, d->path, NULL);
    }
#endif
    d->datagrams++;
    /* A bad packet is refused whole, and the decoder carries on. */
    if (len > 0) {
        raptor_status status = raptor_object_decoder_add_packet(d->decoder, packet, len);
        /* A complete block's spare packets are no use, but the next block's follow them. */
        int is_later = status >= 0 && memcmp(packet, d->highest_id, sizeof d->highest_id) > 0;
        if (is_later) memcpy(d->highest_id, packet, sizeof d->highest_id);
        is_useful = status == RAPTOR_OK || is_later;
        d->refused += status < 0;
    }
    /* Asked even without a packet: an empty file is complete before any. */
    check(raptor_object_decoder_get_progress(d->decoder, &d->complete_blocks));
    if (d->complete_blocks > before)
        show_progress("received", d->complete_blocks, d->oti.source_blocks);
    return is_useful && d->datagrams >= CONVINCING_DATAGRAMS;
}

static int is_complete(const struct download *d) {
    return d->decoder && d->complete_blocks == d->oti.source_blocks;
}

static int has_its_checksum(const struct download *d) {
    uint8_t checksum[sizeof d->header.checksum];
    require(!d->bytes || msync(d->bytes, (size_t)d->oti.transfer_length, MS_SYNC) == 0, d->path,
            NULL);
    put_checksum(checksum, d->file, d->path);
    return memcmp(checksum, d->header.checksum, sizeof checksum) == 0;
}

/* Returns the download that is complete and right, or else the one that was heard most. */
static struct download *receive(int listener, const char *path, double max_bytes, double loss,
                                double patience) {
    double deadline = seconds() + patience;
    for (struct download *best = downloads;;) {
        static uint8_t datagram[65536];
        struct pollfd readable = {.fd = listener, .events = POLLIN};
        double wait = deadline - seconds();
        int ready = wait > 0 ? poll(&readable, 1, (int)(wait * 1000)) : 0;
        if (ready == 0) return best;
        ssize_t len = ready > 0 ? recv(listener, datagram, sizeof datagram, 0) : -1;
        require(len >= 0 || errno == EINTR, "recv", NULL);
        if (len < (ssize_t)sizeof(struct header) || chance(loss)) continue;

        struct download *d = find(datagram, path, max_bytes);
        if (!d) continue;
        if (take(d, datagram + sizeof(struct header), (size_t)len - sizeof(struct header)))
            deadline = seconds() + patience;
        if (d->datagrams >= best->datagrams) best = d;
        if (!is_complete(d)) continue;
        if (has_its_checksum(d)) return d;
        fprintf(stderr, "discarding a file whose checksum is wrong\n");
        discard(d);
    }
}

int main(int argc, char **argv) {
    const char *host = "127.0.0.1", *port = "5053";
    double loss = 0, max_megabytes = 4096, patience = 60;
    answer_help(argc, argv, USAGE);
    for (int option; (option = getopt(argc, argv, "a:p:l:m:t:")) != -1;) {
        switch (option) {
        case 'a': host = optarg; break;
        case 'p': port = optarg; break;
        case 'l': loss = parse_number("the loss", optarg, 0, 99, "%"); break;
        case 'm': max_megabytes = parse_number("the size", optarg, 0, 35e6, ""); break;
        case 't': patience = parse_number("the silence", optarg, 1, 1e6, ""); break;
        default: require(0, "usage", USAGE);
        }
    }
    require(optind == argc - 1, "usage", USAGE);
    const char *path = argv[optind];
    check_output(path);
    atexit(remove_files);
    signal(SIGINT, on_signal);
    signal(SIGTERM, on_signal);
    signal(SIGPIPE, on_signal);
    /* Under nohup, it goes on. */
    if (signal(SIGHUP, on_signal) == SIG_IGN) signal(SIGHUP, SIG_IGN);

    int listener = listen_on(open_endpoint(host, port));
    struct download *d = receive(listener, path, max_megabytes * 1e6, loss, patience);
    require(d->decoder != NULL, path, "no sender was heard");
    if (!is_complete(d))
        fprintf(stderr, "\nonly %u of %u blocks are complete\n", d->complete_blocks,
                d->oti.source_blocks);
    require(is_complete(d), path, "the sender is silent");
    check_output(path);
    require(rename(d->path, path) == 0, path, NULL);
    printf("received %llu bytes from %llu packets, of which %llu were refused\n",
           (unsigned long long)d->oti.transfer_length, d->datagrams, d->refused);
    for (int i = 0; i < DOWNLOADS; i++) discard(&downloads[i]);
    return EXIT_SUCCESS;
}
