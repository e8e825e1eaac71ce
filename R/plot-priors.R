plot_priors <- function(fit, chosen) {
  model <- fit$model
  chosen <- chosen %||% utils::head(which(!is_constant(fit)[seq_len(model$before_effects)]), 16)
  if (any(is_constant(fit)[chosen])) {
    abort("argument", "{.field {model$variables[intersect(chosen, which(is_constant(fit)))]}}
                       {?is/are} constant, and {?has/have} no density to draw.")
  }
  if (any(chosen > model$global)) {
    abort("argument", "The prior of a random effect depends on its sd. Name that sd in {.arg
                       variables}.")
  }
  draws <- some_draws(fit)
  values <- marginal_prior_quantities(model, draws)
  labels <- prior_panel_titles(model, colSums(values != draws[, seq_len(model$global)]) > 0)
  marginals <- marginal_prior_cdfs(model)
  limits <- do.call(Map, c(list(c), unname(prior_bounds(model))))
  curves <- do.call(rbind, lapply(chosen, function(j) {
    cbind(prior_posterior_densities(values[, j], marginals[[j]], limits[[j]]), variable = labels[j])
  }))
  curves$variable <- in_order(curves$variable)
  ggplot2::ggplot(curves, aes_columns(x = "x", y = "y", colour = "source", fill = "source")) +
    ggplot2::geom_area(position = "identity", alpha = 0.2, linewidth = 0.6) +
    facet_by("variable", scales = "free") +
    ggplot2::scale_colour_manual(
      NULL, values = c(Posterior = series_colours(2)[2], Prior = "grey35"),
      aesthetics = c("colour", "fill")
    ) +
    ggplot2::labs(x = "Value", y = "Density") +
    plot_theme()
}

# Returns a panel title for each variable other than random effects and the coefficients of smooths.
# `differs` is TRUE if the prior is not on the variable itself but on a transformation of it. The
# title then says so, as in "(Intercept) at the means".
prior_panel_titles <- function(model, differs) {
  columns <- coef_positions(model)
  centring <- model$centring
  slopes <- setdiff(
    columns[union(unlist(centring$sets), which(centring$scaled_by > 0))],
    c(columns[unlist(centring$sets[centring$is_intercept])], threshold_positions(model))
  )
  formats <- replace(ifelse(differs, "%s at the means", "%s"), intersect(slopes, which(differs)),
                     "%s, adjusted")
  formats[threshold_gap_positions(model)] <- "gap to %s"
  sprintf(formats, model$variables[seq_len(model$global)])
}

# Returns the prior and posterior densities on a grid. The grid covers the central range of the
# posterior draws, plus half that range on each side, as far as the variable's `limits` allow.
prior_posterior_densities <- function(values, marginal, limits) {
  ends <- stats::quantile(values, c(0.002, 0.998), names = FALSE)
  ends <- pmin(pmax(ends + c(-0.5, 0.5) * diff(ends), limits[1]), limits[2])
  edges <- seq(ends[1], ends[2], length.out = 201)
  x <- (edges[-1] + edges[-201]) / 2
  # The draws are reflected at each bound, where a kernel density estimate would be biased
  # downwards.
  mirrored <- c(values, outer(-values, 2 * limits[is.finite(limits)], "+"))
  width <- max(stats::bw.nrd0(values), diff(ends) / 400)
  posterior <- stats::density(mirrored, width, n = 200, from = x[1], to = x[200])$y
  rbind(
    data.frame(x = x, y = posterior * length(mirrored) / length(values), source = "Posterior"),
    if (!is.null(marginal)) data.frame(x, y = diff(marginal(edges)) / diff(edges), source = "Prior")
  )
}
