# NEON against plain C on 64-bit ARM, with no such processor. qemu traces a step of four chains, and
# llvm-mca's model of a core schedules the trace. It knows nothing of caches or of branches, so its
# cycles are not times. Run `tools/cross-check FOLDER` first, and give that folder. Needs llvm.
source("bench/measure.R")
source("tools/cross/calls.R")
folder <- commandArgs(TRUE)[1]
plugin <- tempfile(fileext = ".so")
stopifnot(system2("gcc", c("-O2 -shared -fPIC bench/qemu-trace.c -o", plugin)) == 0)

cases <- list(
  pima = list(type ~ ., rbind(MASS::Pima.tr, MASS::Pima.te), binomial()),
  quine = list(Days ~ ., MASS::quine, "neg_binomial"),
  sleepstudy = list(Reaction ~ Days + (Days | Subject), lme4::sleepstudy),
  cbpp = list(cbind(incidence, size - incidence) ~ period + (1 | herd), lme4::cbpp, binomial()),
  crash = list(accel ~ s(times), MASS::mcycle)
)

# Instructions by address. llvm-mca follows no jump, so one that names an address becomes a `nop`.
listing <- function(program) {
  lines <- system2("llvm-objdump", c("-d --no-show-raw-insn", program), stdout = TRUE)
  lines <- grep("^ +[0-9a-f]+:", lines, value = TRUE)
  text <- sub("//.*", "", sub("^[^:]*:\\s*", "", lines))
  text[grepl("<|^(blr|br|ret)\\b", text)] <- "nop"
  list(address = strtoi(trimws(sub(":.*", "", lines)), 16), text = text)
}

executed <- function(call, program, path, steps) {
  call[c("steps", "keep", "path", "threads", "chains")] <- list(steps, 1, path, 1, 4)
  call[c("state", "noise")] <- lapply(call[c("state", "noise")], function(x) x[, 1:4])
  call$effect_steps <- call$effect_steps[call$effect_steps <= steps]
  files <- replicate(3, tempfile())
  write_calls(list(call), files[1])
  system2("qemu-aarch64", c("-plugin", plugin, program, files[1:2]), stdout = files[3])
  blocks <- matrix(readBin(files[3], "integer", file.size(files[3]) / 4), 2)
  sequence(blocks[2, ], blocks[1, ], 4L)
}

# The difference of two lengths of run leaves out the setting up. A stretch from the middle of the
# longer one stands for the rest.
step_cost <- function(call, program, code, path) {
  longer <- executed(call, program, path, 16)
  count <- (length(longer) - length(executed(call, program, path, 8))) / 8
  stretch <- longer[length(longer) - round(2 * count) - rev(seq_len(count))]
  file <- tempfile()
  writeLines(code$text[match(stretch, code$address)], file)
  said <- system2("llvm-mca", c(
    "-mtriple=aarch64 -mcpu=apple-m1 -iterations=1 --all-views=false --summary-view", file
  ), stdout = TRUE)
  c(count, as.numeric(sub("\\D+", "", grep("^Total Cycles", said, value = TRUE))))
}

calls <- lapply(cases, function(case) calls_of(do.call(lqmc, c(case, m = 8, seed = 1)))$run)
for (toolchain in list.files(folder, "aarch64")) {
  program <- file.path(folder, toolchain, "replay.exe")
  code <- listing(program)
  report(toolchain, lapply(calls, function(call) {
    neon <- step_cost(call, program, code, 1)
    gain <- step_cost(call, program, code, 0) / neon
    list(
      instructions = neon[1], cycles = neon[2], fewer_instructions = gain[1], fewer_cycles = gain[2]
    )
  }))
}
