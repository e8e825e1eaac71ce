# Creates the importance-weighted independence sampler of src/kernel/independent.h. The function is
# not exported, because the sampler is reliable only if warm-up has found that it suits the
# posterior.
independence_kernel <- function() {
  new_kernel("independent", "Weighted independence sampler", NULL, tuned_share = 1, adjusted = TRUE)
}
