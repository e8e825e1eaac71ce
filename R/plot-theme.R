# ggplot2 takes longer to load than most fits take to run, so it is reached only through `::`, and
# columns are mapped by name.
map_columns <- function(...) do.call(ggplot2::aes, lapply(list(...), as.name))

plot_theme <- function() {
  ggplot2::theme_bw() + ggplot2::theme(
    panel.grid.minor = ggplot2::element_blank(), legend.position = "bottom",
    strip.background = ggplot2::element_rect(fill = "grey95"),
    # The last label of an axis may stand half outside its panel.
    plot.margin = ggplot2::margin(5.5, 14, 5.5, 5.5)
  )
}

# Okabe and Ito's colours, which stay distinct under colour blindness.
series_colours <- function(count) {
  rep_len(c("#D55E00", "#0072B2", "#009E73", "#CC79A7", "#E69F00", "#56B4E9", "#000000"), count)
}

many_colours <- function(count) {
  if (count > 6) grDevices::hcl.colors(count) else series_colours(count)
}

# A strip of a figure three panels wide holds about this many characters.
strip_width <- 28

panels_by <- function(column, ..., width = strip_width) {
  labeller <- function(labels) lapply(labels, wrap_labels, width)
  ggplot2::facet_wrap(column, ..., labeller = labeller)
}

# Breaks lines at spaces, and a long name after its punctuation, so that nothing is clipped.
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
