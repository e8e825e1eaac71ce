# Creates the importance-weighted independence sampler of src/kernel/independent.h. It is not
# exported, because it is reliable only where warm-up has found that it suits the posterior.
independence_kernel <- function() {
  new_kernel("independent", "Weighted independence sampler", NULL, tuned_share = 1, adjusted = TRUE)
}
