# State that belongs to the current R process, and is never saved with a fit.

process <- new.env(parent = emptyenv())

# The strides that best_stride() has already chosen.
chosen_strides <- new.env(parent = emptyenv())

# The code of each SIMD (vector) instruction set, as in the C enum lq_path_kind. A "path" is the
# numerical core compiled for one of these instruction sets.
simd_path_codes <- c(plain = 0, avx2 = 1, neon = 1, avx512 = 2)

# Returns the code of the instruction set to use: the widest that is available, unless the option
# lqmc.path or the environment variable LQMC_PATH asks for a narrower one.
simd_index <- function() {
  wanted <- getOption("lqmc.path") %||% Sys.getenv("LQMC_PATH")
  widest <- process$capabilities[["path"]]
  if (identical(wanted, "")) {
    return(widest)
  }
  min(widest, simd_path_codes[[check_choice(wanted, "lqmc.path", names(simd_path_codes))]])
}
