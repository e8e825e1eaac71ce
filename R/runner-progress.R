# Returns a progress bar that is only created after half a second. Most runs end before then, and
# some take less time than creating the bar would.
delayed_progress_bar <- function(name, total, format = NULL) {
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

# Applies `f` to each of `items`, as lapply() does, with a progress bar called `name`.
map_with_progress <- function(name, items, f) {
  bar <- delayed_progress_bar(name, length(items))
  on.exit(bar$close())
  lapply(seq_along(items), function(k) {
    bar$update(k - 1)
    f(items[[k]])
  })
}

# Returns a single progress bar for a whole fit, which shows the elapsed time. The total work is
# unknown in advance, so each stage, such as warm-up, fills a given fraction of the part of the bar
# that is still empty. stage() returns a function to be called with the number of steps done.
new_fit_progress_bar <- function() {
  bar <- delayed_progress_bar(
    "Fit", 1000, "{cli::pb_status} {cli::pb_bar} {cli::pb_percent} | {cli::pb_elapsed}"
  )
  reached <- 0
  list(
    stage = function(name, fraction, steps) {
      from <- reached
      function(done) {
        reached <<- from + (1000 - from) * fraction * done / steps
        bar$update(min(floor(reached), 999), name)
      }
    },
    close = bar$close
  )
}
