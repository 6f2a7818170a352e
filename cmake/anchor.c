/* Makes the linker take the Rust code, which is one object, from its archive. */
#include <stdint.h>

uint32_t raptor_fec_version(void);
extern uint32_t (*const libraptor_anchor)(void);
uint32_t (*const libraptor_anchor)(void) = raptor_fec_version;
