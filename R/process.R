# State that belongs to the current R process, and is never saved with a fit.

process <- new.env(parent = emptyenv())

# The number that identifies each SIMD (vector) instruction set, as in lq_path_kind in C.
simd_path_codes <- c(plain = 0, avx2 = 1, neon = 1, avx512 = 2)

simd_index <- function() {
  wanted <- getOption("lqmc.path") %||% Sys.getenv("LQMC_PATH")
  widest <- process$capabilities[["path"]]
  if (identical(wanted, "")) {
    return(widest)
  }
  min(widest, simd_path_codes[[check_choice(wanted, "lqmc.path", names(simd_path_codes))]])
}
