/*
 * raptor.h under a name of its own, for programs that also use the Raptor RDF library: its
 * compiler flags put another raptor.h first on the include path.
 */
#include "raptor.h"
