// Each call that borrows, with each kind of argument. scripts/test-cpp sets CALL and OWNER to make
// programs that must fail to compile.
#include <array>
#include <raptor.hpp>
#include <string>
#include <string_view>
#include <vector>
#if __cplusplus >= 202002L
#include <span>
#endif

enum { LEN = 8 };
static const raptor_oti oti = {LEN, 2, 1, 1, 1};
static raptor::decoder decoder;
static raptor::object_decoder object_decoder;
static raptor::object_encoder encoder;

#define CREATE(...) encoder.create(oti, __VA_ARGS__)
#define SET_BLOCK(...) encoder.set_block(0, __VA_ARGS__)
#define SET_BUFFER(...) decoder.set_buffer(__VA_ARGS__)
#define SET_OBJECT_BUFFER(...) object_decoder.set_buffer(__VA_ARGS__)
#define READ(...) (CREATE(__VA_ARGS__) || SET_BLOCK(__VA_ARGS__))
#define READ_AND_WRITE(...)                                                                        \
    (READ(__VA_ARGS__) || SET_BUFFER(__VA_ARGS__) || SET_OBJECT_BUFFER(__VA_ARGS__))

// Another library's span.
struct slice {
    char *start;
    char *data() const { return start; }
    std::size_t size() const { return LEN; }
};

struct convertible {
    std::string *text;
    operator raptor::bytes() const { return *text; }
};

// It holds its bytes without a destructor.
struct inline_vector {
    char bytes[64];
    std::size_t count = LEN;
    char *data() { return bytes; }
    std::size_t size() const { return count; }
};

int main() {
    std::string text(LEN, 'a');
    std::array<std::byte, LEN> array{};
    char plain[LEN] = {};
    if (decoder.create(LEN, 2) || object_decoder.create(oti)) return 1;
#ifdef CALL
    return CALL(OWNER);
#endif
#if __cplusplus >= 202002L
    if (READ_AND_WRITE(std::span(text)) || READ_AND_WRITE(std::span(array))) return 1;
#endif
    raptor_oti chosen;
    return READ_AND_WRITE(text) || READ_AND_WRITE(array) || READ_AND_WRITE(plain) ||
           READ_AND_WRITE({text.data(), LEN}) || READ_AND_WRITE(slice{plain}) ||
           READ_AND_WRITE(raptor::mutable_bytes(text)) || READ(std::string_view(text)) ||
           READ(std::as_const(text)) || READ(convertible{&text}) || READ("1234567") ||
           CREATE({}) != RAPTOR_ERR_OBJECT_LENGTH ||
           CREATE({NULL, 0}) != RAPTOR_ERR_OBJECT_LENGTH ||
           // What is only read during the call may still be a temporary.
           encoder.create_copying(oti, std::string(LEN, 'a')) ||
           encoder.create_simple(std::string(LEN, 'a'), 1400, 0.1, 1e-6, &chosen) ||
           chosen.transfer_length != LEN || decoder.add_symbol(0, std::string(2, 'a'));
}
