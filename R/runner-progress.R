# Most runs end before a bar would show, and making one takes longer than some of them.
lazy_progress <- function(name, total, format = NULL) {
  started <- proc.time()[[3]]
  frame <- environment()
  id <- NULL
  list(
    update = function(done, status = NULL) {
      if (is.null(id) && done < total && proc.time()[[3]] - started > 0.5) {
        id <<- cli::cli_progress_bar(
          name, status, total = total, format = format, current = FALSE, .auto_close = FALSE,
          auto_terminate = FALSE, .envir = frame
        )
      }
      if (!is.null(id)) {
        cli::cli_progress_update(set = done, status = status, id = id, .envir = frame)
      }
    },
    close = function() if (!is.null(id)) cli::cli_progress_done(id = id, .envir = frame)
  )
}

# One bar for a whole fit. Its length is not known ahead, so each stage takes a fraction of what is
# left, and the bar shows the time spent. stage() returns the function to call with the steps done.
fit_progress <- function() {
  bar <- lazy_progress(
    "Fit", 1000, "{cli::pb_status} {cli::pb_bar} {cli::pb_percent} | {cli::pb_elapsed}"
  )
  reached <- 0
  list(
    stage = function(name, share, steps) {
      from <- reached
      function(done) {
        reached <<- from + (1000 - from) * share * done / steps
        bar$update(min(floor(reached), 999), name)
      }
    },
    close = bar$close
  )
}
