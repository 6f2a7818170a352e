/*
 * Finds out what the C toolchain builds for, whatever its flags say. It never compiles: the name of
 * the header that it asks for is the answer, which every compiler repeats in its error.
 */
#if defined __linux__ && !defined __ANDROID__
#include <features.h>
#endif
/* Outside strict ISO mode, compilers define these. */
#undef linux
#undef mips
#undef powerpc

#if defined __x86_64__ || defined _M_X64
#define ARCH x86_64
#elif defined __i386__ && defined __linux__ && !defined __SSE2__
#define ARCH i586
#elif defined __i386__ || defined _M_IX86
#define ARCH i686
#elif (defined __aarch64__ && !defined __AARCH64EB__) || defined _M_ARM64
#define ARCH aarch64
#elif defined __ARMEL__ && defined __ARM_ARCH_7M__
#define ARCH thumbv7m
#elif defined __ARMEL__ && defined __ARM_ARCH_7EM__
#define ARCH thumbv7em
#elif defined __ARMEL__ && defined __ARM_ARCH_8M_MAIN__
#define ARCH thumbv8m_main
#elif defined __ARMEL__ && __ARM_ARCH >= 7
#define ARCH armv7
#elif defined __ARMEL__ && __ARM_ARCH == 6
#define ARCH arm
#elif defined __powerpc64__ && defined __LITTLE_ENDIAN__
#define ARCH powerpc64le
#elif defined __powerpc64__
#define ARCH powerpc64
#elif defined __powerpc__
#define ARCH powerpc
#elif defined __s390x__
#define ARCH s390x
#elif defined __riscv && __riscv_xlen == 64
#define ARCH riscv64gc
#elif defined __MIPSEL__ && !defined __mips64
#define ARCH mipsel
#elif defined __MIPSEB__ && !defined __mips64
#define ARCH mips
#else
#define ARCH unknown
#endif

#if defined __ANDROID__
#define SYSTEM android
#elif defined __linux__ && defined __UCLIBC__
#define SYSTEM uclibc
#elif defined __linux__ && defined __GLIBC__
#define SYSTEM gnu
#elif defined __linux__
#define SYSTEM musl
#elif defined __ENVIRONMENT_MAC_OS_X_VERSION_MIN_REQUIRED__
#define SYSTEM macos
#elif defined __MINGW32__
#define SYSTEM mingw
#elif defined _MSC_VER
#define SYSTEM msvc
#elif defined __ARM_ARCH_7M__ || defined __ARM_ARCH_7EM__ || defined __ARM_ARCH_8M_MAIN__
#define SYSTEM none
#else
#define SYSTEM unknown
#endif

#if defined __ARMEL__ && defined __ARM_PCS_VFP
#define ABI eabihf
#elif defined __ARMEL__
#define ABI eabi
#elif defined __x86_64__ && defined __ILP32__
#define ABI x32
#else
#define ABI plain
#endif

#if defined __ARMEL__ && defined __ARM_NEON
#define FEATURE neon
#elif defined __i686__ && !defined __MMX__
#define FEATURE pentium_pro
#elif defined _MSC_VER && !defined _DLL
#define FEATURE static_crt
#else
#define FEATURE plain
#endif

#define QUOTE(name) #name
#define HEADER(arch, system, abi, feature) QUOTE(raptor_target.arch.system.abi.feature.h)
#include HEADER(ARCH, SYSTEM, ABI, FEATURE)
