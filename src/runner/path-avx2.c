#include "runner/path.h"

#ifdef LQ_HAS_AVX2

/* On Windows, GCC spills 32-byte vectors with aligned moves to a stack that is only 16-byte
 * aligned (GCC bug 54412). These assembler macros replace each aligned move by the unaligned
 * one, which is as fast. They need no compiler flag and work with any binutils. They would be
 * lost in link-time optimisation, which DESCRIPTION therefore turns off. */
#if (defined(_WIN32) || defined(LQMC_UNALIGNED_STACK)) && !defined(__clang__)
#define REPLACE_MOVE(aligned, unaligned)                                                           \
  __asm__(".macro " #aligned " operands:vararg\n" #unaligned " \\operands\n.endm")
REPLACE_MOVE(vmovapd, vmovupd);
REPLACE_MOVE(vmovaps, vmovups);
REPLACE_MOVE(vmovdqa, vmovdqu);
#endif

#define LANES 4
#define BATCH 4
#define TARGET __attribute__((target("avx2,fma")))
#define PATH_NAME lq_vector_path
#include "runner/path-body.h"
#endif
