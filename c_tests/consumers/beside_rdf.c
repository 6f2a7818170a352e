/* One program with both this library and the Raptor RDF parser. */
#include <raptor2.h>
#include <raptor_fec.h>
#include <stdio.h>

int main(void) {
    raptor_world *world = raptor_new_world();
    raptor_decoder *decoder;
    if (!world || raptor_decoder_new(100, 10, &decoder) != RAPTOR_OK) return 1;
    printf("RDF %s, FEC %u\n", raptor_version_string, (unsigned)raptor_fec_version());
    raptor_decoder_free(decoder);
    raptor_free_world(world);
    return 0;
}
