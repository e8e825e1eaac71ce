# Sets a replay's results against the native ones. Usage: compare.R NATIVE RESULTS
files <- commandArgs(TRUE)
native <- lapply(readRDS(files[1]), function(result) if (is.list(result)) result else list(result))
arrays <- lapply(unlist(native, recursive = FALSE), as.numeric)
replayed <- readBin(files[2], "double", file.size(files[2]) / 8)
stopifnot(length(replayed) == sum(lengths(arrays)))

# Each array's largest difference, over its largest finite value or 1.
ends <- cumsum(lengths(arrays))
differences <- unlist(Map(function(ours, end) {
  theirs <- replayed[end - rev(seq_along(ours)) + 1]
  same <- (ours == theirs) %in% TRUE | (is.na(ours) & is.na(theirs))
  max(0, abs(ours - theirs)[!same]) / max(1, abs(ours[is.finite(ours)]))
}, arrays, ends))
differences[is.na(differences)] <- Inf
by_call <- tapply(differences, rep(seq_along(native), lengths(native)), max)
names(by_call) <- names(native)
cat(sprintf(
  "%d of %d calls gave the same bits; the largest difference is %.1e, in %s.\n",
  sum(by_call == 0), length(by_call), max(by_call), names(which.max(by_call))
))
# Rounding in the C library's functions, carried through a run.
wrong <- by_call[by_call > 1e-9]
if (length(wrong) > 0) print(wrong)
quit(status = as.integer(length(wrong) > 0))
