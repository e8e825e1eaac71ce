/* What the entry points link to and a replay never calls: R's evaluator and its random numbers. */
#include <stdlib.h>

#define UNUSED(name)                                                                               \
  void name(void);                                                                                 \
  void name(void) { abort(); }

UNUSED(GetRNGstate)
UNUSED(PutRNGstate)
UNUSED(R_ExecWithCleanup)
UNUSED(R_FindNamespace)
UNUSED(R_unif_index)
UNUSED(Rf_ScalarReal)
UNUSED(Rf_allocMatrix)
UNUSED(Rf_error)
UNUSED(Rf_eval)
UNUSED(Rf_install)
UNUSED(Rf_lang2)
UNUSED(Rf_rbinom)
UNUSED(Rf_rpois)
UNUSED(lq_unpack_callbacks)
