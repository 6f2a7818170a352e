/*
 * libraptor for C++17: move-only handles and byte views over raptor.h, and nothing more.
 *
 * Each method is the C function of the same name (create is _new), which documents it.
 * Nothing throws: every method returns that function's status. A handle that is empty, because it
 * was never created or was moved from, gives RAPTOR_ERR_NULL_POINTER. Functions without a handle,
 * such as raptor_oti_choose, are used as they are.
 *
 * A method that borrows its bytes beyond the call does not compile with a temporary that owns them.
 */
#ifndef RAPTOR_FEC_HPP
#define RAPTOR_FEC_HPP

#include <cstddef>
#include <cstdint>
#include <initializer_list>
#include <iterator>
#include <memory>
#include <type_traits>
#include <utility>

#include "raptor.h"

namespace raptor {

/** Bytes that someone else owns. */
template <class Byte> class basic_view {
protected:
    using pointer = std::conditional_t<std::is_const_v<Byte>, const void *, void *>;

public:
    constexpr basic_view() noexcept = default;
    basic_view(pointer data, std::size_t size) noexcept
        : data_(static_cast<Byte *>(data)), size_(size) {}

    /** From any contiguous range of one-byte elements: an array, vector, string or span. */
    template <class Range, class Data = decltype(std::data(std::declval<Range &>())),
              class = std::enable_if_t<sizeof(std::remove_pointer_t<Data>) == 1 &&
                                       std::is_convertible_v<Data, pointer>>>
    basic_view(Range &&range) noexcept : basic_view(std::data(range), std::size(range)) {}

    constexpr Byte *data() const noexcept { return data_; }
    constexpr std::size_t size() const noexcept { return size_; }

private:
    Byte *data_ = nullptr;
    std::size_t size_ = 0;
};

using bytes = basic_view<const std::uint8_t>;
using mutable_bytes = basic_view<std::uint8_t>;

namespace detail {

/* A view is a pointer and a length or so, and frees nothing. Any other range holds its elements. */
template <class Range>
inline constexpr bool owns_elements = !std::is_trivially_destructible_v<Range> ||
                                      alignof(Range) < alignof(void *) ||
                                      sizeof(Range) > 4 * sizeof(void *);
template <class Element> inline constexpr bool owns_elements<std::initializer_list<Element>> = true;

template <class Source, class = void> inline constexpr bool is_temporary_owner = false;
template <class Range>
inline constexpr bool
    is_temporary_owner<Range, std::void_t<decltype(std::data(std::declval<Range &>()))>> =
        !std::is_reference_v<Range> && owns_elements<std::remove_cv_t<Range>>;

/* A view of bytes that the library keeps after the call. */
template <class View> class borrowed : public View {
    template <class Source, bool IsOwner>
    using if_owner_is = std::enable_if_t<
        std::is_convertible_v<Source, View> && is_temporary_owner<Source> == IsOwner, int>;

public:
    constexpr borrowed() noexcept = default;
    borrowed(typename View::pointer data, std::size_t size) noexcept : View(data, size) {}

    template <class Source, if_owner_is<Source, false> = 0>
    borrowed(Source &&source) noexcept : View(convert(std::forward<Source>(source))) {}
    template <class Source, if_owner_is<Source, true> = 0>
    borrowed(Source &&) = delete; // These bytes must outlive the call: keep them in a variable.

private:
    /* Implicitly, so that a source with its own conversion to View is not ambiguous. */
    static View convert(View view) noexcept { return view; }
};

template <class C, void (*Free)(C *)> class handle {
public:
    explicit operator bool() const noexcept { return owned_ != nullptr; }
    C *get() noexcept { return owned_.get(); }
    const C *get() const noexcept { return owned_.get(); }

protected:
    /* Takes the handle that a _new function makes. If that fails, the old one is kept. */
    template <class New, class... Arguments>
    raptor_status adopt(New make, Arguments... arguments) noexcept {
        C *made = nullptr;
        raptor_status status = make(arguments..., &made);
        if (made) owned_.reset(made);
        return status;
    }

private:
    struct deleter {
        void operator()(C *owned) const noexcept { Free(owned); }
    };
    std::unique_ptr<C, deleter> owned_;
};

} // namespace detail

class encoder : public detail::handle<raptor_encoder, raptor_encoder_free> {
public:
    [[nodiscard]] raptor_status create(bytes block, std::size_t symbol_size) noexcept {
        return adopt(raptor_encoder_new, block.data(), block.size(), symbol_size);
    }
    [[nodiscard]] raptor_status create_padded(bytes block, std::size_t symbol_size,
                                              std::uint32_t source_symbols) noexcept {
        return adopt(raptor_encoder_new_padded, block.data(), block.size(), symbol_size,
                     source_symbols);
    }
    [[nodiscard]] raptor_status reset(bytes block, std::size_t symbol_size,
                                      std::uint32_t source_symbols = 0) noexcept {
        return raptor_encoder_reset(get(), block.data(), block.size(), symbol_size, source_symbols);
    }
    [[nodiscard]] raptor_status get_symbol(std::uint32_t esi, mutable_bytes out) const noexcept {
        return raptor_encoder_get_symbol(get(), esi, out.data(), out.size());
    }
    [[nodiscard]] raptor_status get_symbols(std::uint32_t esi, std::uint32_t count,
                                            mutable_bytes out) const noexcept {
        return raptor_encoder_get_symbols(get(), esi, count, out.data(), out.size());
    }
};

class decoder : public detail::handle<raptor_decoder, raptor_decoder_free> {
public:
    [[nodiscard]] raptor_status create(std::size_t block_len, std::size_t symbol_size) noexcept {
        return adopt(raptor_decoder_new, block_len, symbol_size);
    }
    [[nodiscard]] raptor_status create_padded(std::size_t block_len, std::size_t symbol_size,
                                              std::uint32_t source_symbols) noexcept {
        return adopt(raptor_decoder_new_padded, block_len, symbol_size, source_symbols);
    }
    [[nodiscard]] raptor_status reset(std::size_t block_len, std::size_t symbol_size,
                                      std::uint32_t source_symbols = 0) noexcept {
        return raptor_decoder_reset(get(), block_len, symbol_size, source_symbols);
    }
    [[nodiscard]] raptor_status set_buffer(detail::borrowed<mutable_bytes> buffer) noexcept {
        return raptor_decoder_set_buffer(get(), buffer.data(), buffer.size());
    }
    [[nodiscard]] raptor_status set_memory_limit(std::size_t max_bytes) noexcept {
        return raptor_decoder_set_memory_limit(get(), max_bytes);
    }
    [[nodiscard]] raptor_status set_check(std::uint32_t surplus) noexcept {
        return raptor_decoder_set_check(get(), surplus);
    }
    [[nodiscard]] raptor_status add_symbol(std::uint32_t esi, bytes data) noexcept {
        return raptor_decoder_add_symbol(get(), esi, data.data(), data.size());
    }
    [[nodiscard]] raptor_status try_decode(mutable_bytes out) noexcept {
        return raptor_decoder_try_decode(get(), out.data(), out.size());
    }
    [[nodiscard]] raptor_status get_symbol(std::uint32_t esi, mutable_bytes out) noexcept {
        return raptor_decoder_get_symbol(get(), esi, out.data(), out.size());
    }
    [[nodiscard]] raptor_status get_progress(std::uint32_t *source, std::uint32_t *repair,
                                             std::uint32_t *needed) noexcept {
        return raptor_decoder_get_progress(get(), source, repair, needed);
    }
    [[nodiscard]] raptor_status get_memory_used(std::size_t *used_bytes) const noexcept {
        return raptor_decoder_get_memory_used(get(), used_bytes);
    }
    [[nodiscard]] raptor_status list_symbols(raptor_wanted wanted, std::uint32_t *esis,
                                             std::size_t esis_cap,
                                             std::size_t *count) const noexcept {
        return raptor_decoder_list_symbols(get(), wanted, esis, esis_cap, count);
    }
};

class codec : public detail::handle<raptor_codec, raptor_codec_free> {
public:
    [[nodiscard]] raptor_status create(std::uint32_t source_symbols,
                                       std::size_t symbol_size) noexcept {
        return adopt(raptor_codec_new, source_symbols, symbol_size);
    }
    [[nodiscard]] raptor_status reset(std::uint32_t source_symbols,
                                      std::size_t symbol_size) noexcept {
        return raptor_codec_reset(get(), source_symbols, symbol_size);
    }
    [[nodiscard]] raptor_status encode(const std::uint8_t *const *source,
                                       const std::size_t *source_lens, std::uint32_t first_esi,
                                       std::uint32_t count, std::uint8_t *const *out) noexcept {
        return raptor_codec_encode(get(), source, source_lens, first_esi, count, out);
    }
    [[nodiscard]] raptor_status decode(const std::uint8_t *const *source,
                                       const std::size_t *source_lens,
                                       const std::uint32_t *repair_esis,
                                       const std::uint8_t *const *repair, std::size_t repair_count,
                                       std::uint8_t *const *recovered) noexcept {
        return raptor_codec_decode(get(), source, source_lens, repair_esis, repair, repair_count,
                                   recovered);
    }
};

class object_encoder : public detail::handle<raptor_object_encoder, raptor_object_encoder_free> {
public:
    [[nodiscard]] raptor_status create_simple(bytes object, std::size_t payload_size, double loss,
                                              double failure, raptor_oti *oti) noexcept {
        return adopt(raptor_object_encoder_new_simple, object.data(), object.size(), payload_size,
                     loss, failure, oti);
    }
    [[nodiscard]] raptor_status create(const raptor_oti &oti,
                                       detail::borrowed<bytes> object) noexcept {
        return adopt(raptor_object_encoder_new, &oti, object.data(), object.size());
    }
    [[nodiscard]] raptor_status create_copying(const raptor_oti &oti, bytes object) noexcept {
        return adopt(raptor_object_encoder_new_copying, &oti, object.data(), object.size());
    }
    [[nodiscard]] raptor_status create_blockwise(const raptor_oti &oti) noexcept {
        return adopt(raptor_object_encoder_new_blockwise, &oti);
    }
    [[nodiscard]] raptor_status set_block(std::uint32_t sbn,
                                          detail::borrowed<bytes> block) const noexcept {
        return raptor_object_encoder_set_block(get(), sbn, block.data(), block.size());
    }
    [[nodiscard]] raptor_status set_protection(std::uint32_t symbols_per_packet, double loss,
                                               double failure) noexcept {
        return raptor_object_encoder_set_protection(get(), symbols_per_packet, loss, failure);
    }
    [[nodiscard]] raptor_status set_repair_percent(std::uint32_t symbols_per_packet,
                                                   double percent) noexcept {
        return raptor_object_encoder_set_repair_percent(get(), symbols_per_packet, percent);
    }
    [[nodiscard]] raptor_status set_laps(raptor_laps laps) noexcept {
        return raptor_object_encoder_set_laps(get(), laps);
    }
    [[nodiscard]] raptor_status set_interleaving(std::uint32_t blocks) noexcept {
        return raptor_object_encoder_set_interleaving(get(), blocks);
    }
    [[nodiscard]] raptor_status next_packet(mutable_bytes out, std::size_t *written) noexcept {
        return raptor_object_encoder_next_packet(get(), out.data(), out.size(), written);
    }
    [[nodiscard]] raptor_status get_progress(std::uint64_t *sent, std::uint64_t *packets,
                                             std::uint32_t *next_sbn) const noexcept {
        return raptor_object_encoder_get_progress(get(), sent, packets, next_sbn);
    }
    [[nodiscard]] raptor_status get_symbols(std::uint32_t sbn, std::uint32_t esi,
                                            std::uint32_t count, mutable_bytes out) const noexcept {
        return raptor_object_encoder_get_symbols(get(), sbn, esi, count, out.data(), out.size());
    }
    [[nodiscard]] raptor_status get_packet(std::uint32_t sbn, std::uint32_t esi,
                                           std::uint32_t count, mutable_bytes out,
                                           std::size_t *written) const noexcept {
        return raptor_object_encoder_get_packet(get(), sbn, esi, count, out.data(), out.size(),
                                                written);
    }
    [[nodiscard]] raptor_status release_block(std::uint32_t sbn) const noexcept {
        return raptor_object_encoder_release_block(get(), sbn);
    }
};

class object_decoder : public detail::handle<raptor_object_decoder, raptor_object_decoder_free> {
public:
    [[nodiscard]] raptor_status create(const raptor_oti &oti) noexcept {
        return adopt(raptor_object_decoder_new, &oti);
    }
    [[nodiscard]] raptor_status set_buffer(detail::borrowed<mutable_bytes> buffer) noexcept {
        return raptor_object_decoder_set_buffer(get(), buffer.data(), buffer.size());
    }
    [[nodiscard]] raptor_status set_memory_limit(std::size_t max_bytes) noexcept {
        return raptor_object_decoder_set_memory_limit(get(), max_bytes);
    }
    [[nodiscard]] raptor_status set_check(std::uint32_t surplus) noexcept {
        return raptor_object_decoder_set_check(get(), surplus);
    }
    [[nodiscard]] raptor_status add_packet(bytes packet) noexcept {
        return raptor_object_decoder_add_packet(get(), packet.data(), packet.size());
    }
    [[nodiscard]] raptor_status add_symbols(std::uint32_t sbn, std::uint32_t esi,
                                            bytes data) noexcept {
        return raptor_object_decoder_add_symbols(get(), sbn, esi, data.data(), data.size());
    }
    [[nodiscard]] raptor_status add_ranges(std::uint32_t sbn, const std::uint64_t *offsets,
                                           const std::uint64_t *lengths, std::size_t count,
                                           bytes data) noexcept {
        return raptor_object_decoder_add_ranges(get(), sbn, offsets, lengths, count, data.data(),
                                                data.size());
    }
    [[nodiscard]] raptor_status try_decode(mutable_bytes out) noexcept {
        return raptor_object_decoder_try_decode(get(), out.data(), out.size());
    }
    [[nodiscard]] raptor_status read_block(std::uint32_t sbn, mutable_bytes out) const noexcept {
        return raptor_object_decoder_read_block(get(), sbn, out.data(), out.size());
    }
    [[nodiscard]] raptor_status release_block(std::uint32_t sbn) noexcept {
        return raptor_object_decoder_release_block(get(), sbn);
    }
    [[nodiscard]] raptor_status get_repair_packet(std::uint32_t sbn, std::uint32_t index,
                                                  mutable_bytes out) const noexcept {
        return raptor_object_decoder_get_repair_packet(get(), sbn, index, out.data(), out.size());
    }
    [[nodiscard]] raptor_status resume_block(std::uint32_t sbn,
                                             const std::uint64_t *missing_offsets,
                                             const std::uint64_t *missing_lengths,
                                             std::size_t count) noexcept {
        return raptor_object_decoder_resume_block(get(), sbn, missing_offsets, missing_lengths,
                                                  count);
    }
    [[nodiscard]] raptor_status restart_block(std::uint32_t sbn) noexcept {
        return raptor_object_decoder_restart_block(get(), sbn);
    }
    [[nodiscard]] raptor_status get_progress(std::uint32_t *complete_blocks) noexcept {
        return raptor_object_decoder_get_progress(get(), complete_blocks);
    }
    [[nodiscard]] raptor_status get_block_progress(std::uint32_t sbn, std::uint32_t *source,
                                                   std::uint32_t *repair,
                                                   std::uint32_t *needed) noexcept {
        return raptor_object_decoder_get_block_progress(get(), sbn, source, repair, needed);
    }
    [[nodiscard]] raptor_status get_memory_used(std::size_t *used_bytes) const noexcept {
        return raptor_object_decoder_get_memory_used(get(), used_bytes);
    }
    [[nodiscard]] raptor_status get_memory_needed(std::uint32_t blocks,
                                                  std::size_t *bytes) const noexcept {
        return raptor_object_decoder_get_memory_needed(get(), blocks, bytes);
    }
    [[nodiscard]] raptor_status list_symbols(std::uint32_t sbn, raptor_wanted wanted,
                                             std::uint32_t *esis, std::size_t esis_cap,
                                             std::size_t *count) const noexcept {
        return raptor_object_decoder_list_symbols(get(), sbn, wanted, esis, esis_cap, count);
    }
    [[nodiscard]] raptor_status list_ranges(std::uint32_t sbn, raptor_wanted wanted,
                                            std::uint64_t *offsets, std::uint64_t *lengths,
                                            std::size_t ranges_cap,
                                            std::size_t *count) const noexcept {
        return raptor_object_decoder_list_ranges(get(), sbn, wanted, offsets, lengths, ranges_cap,
                                                 count);
    }
};

} // namespace raptor

#endif
