# Calls ggplot2::aes() with column names given as strings. ggplot2 takes longer to load than most
# fits take to run, so nothing is imported from it and it is called only through `::`.
aes_columns <- function(...) do.call(ggplot2::aes, lapply(list(...), as.name))

plot_theme <- function() {
  ggplot2::theme_bw() + ggplot2::theme(
    panel.grid.minor = ggplot2::element_blank(), legend.position = "bottom",
    strip.background = ggplot2::element_rect(fill = "grey95"),
    # The right margin is wider because half of the last axis label may lie outside the panel.
    plot.margin = ggplot2::margin(5.5, 14, 5.5, 5.5)
  )
}

# Returns colours from the Okabe-Ito palette, which stay distinct under colour blindness.
series_colours <- function(count) {
  rep_len(c("#D55E00", "#0072B2", "#009E73", "#CC79A7", "#E69F00", "#56B4E9", "#000000"), count)
}

distinct_colours <- function(count) {
  if (count > 6) grDevices::hcl.colors(count) else series_colours(count)
}

# About this many characters fit in a facet title when a figure is three panels wide.
strip_width <- 28

facet_by <- function(column, ..., width = strip_width) {
  labeller <- function(labels) lapply(labels, wrap_labels, width)
  ggplot2::facet_wrap(column, ..., labeller = labeller)
}

# Joins sentences into a caption that fits under a figure six inches wide, or returns NULL.
plot_caption <- function(...) {
  if (length(c(...)) > 0) wrap_labels(paste(c(...), collapse = " "), 85)
}

# Wraps labels to `width` characters so that they are not clipped. Lines break at spaces, or after
# punctuation within a long name.
wrap_labels <- function(labels, width) {
  vapply(as.character(labels), function(label) {
    pieces <- regmatches(label, gregexpr(sprintf("[^ _:,(]{1,%d}[ _:,(]*|.", width), label))[[1]]
    lines <- Reduce(function(lines, piece) {
      last <- lines[length(lines)]
      fits <- last == "" || nchar(trimws(paste0(last, piece))) <= width
      if (fits) replace(lines, length(lines), paste0(last, piece)) else c(lines, piece)
    }, pieces, "")
    paste(trimws(lines), collapse = "\n")
  }, "", USE.NAMES = FALSE)
}
