# Those of structure_cases() that another package can estimate, by kind.
source("tests/testthat/helper-structures.R")

# glmmTMB takes several Gaussian responses as one long one, whose residuals are a term for each row.
by_stacking <- function(responses, terms) {
  function(case) {
    wide <- case$data
    long <- data.frame(
      wide, row = seq_len(nrow(wide)), response = rep(responses, each = nrow(wide)),
      y = unlist(wide[responses]), row.names = NULL
    )
    formula <- reformulate(c(0, terms, "(0 + response | row)"), "y")
    function() glmmTMB::glmmTMB(formula, long, dispformula = ~0)
  }
}

# glmmTMB needs the time as a factor with a level for every step. It has no monotonic effects, and
# fits the levels freely.
by_rewriting <- function(formula, time = NULL) {
  function(case) {
    data <- case$data
    if (!is.null(time)) data$step <- factor(data[[time]], min(data[[time]]):max(data[[time]]))
    data$whole <- 1
    by_glmmtmb(list(formula = formula, data = data, family = case$family))
  }
}

structure_peers <- list(
  `Nonlinear, mixed` = list(
    oranges = by_nlme(Asym + xmid + scal ~ 1, Asym ~ 1 | Tree),
    theophylline = by_nlme(lKe + lKa + lCl ~ 1, list(Subject = nlme::pdDiag(lKa + lCl ~ 1))),
    pines = by_nlme(Asym + R0 + lrc ~ 1, Asym ~ 1 | Seed),
    soybeans = by_nlme(Asym + xmid + scal ~ 1, Asym + xmid + scal ~ 1 | Plot),
    indometacin = by_nlme(
      A1 + lrc1 + A2 + lrc2 ~ 1, list(Subject = nlme::pdDiag(A1 + lrc1 + A2 ~ 1))
    ),
    chicks = by_nlme(Asym + xmid + scal ~ 1, Asym + xmid ~ 1 | Chick),
    assays = by_nlme(A + B + xmid + scal ~ 1, list(Run = nlme::pdDiag(A + B + xmid ~ 1)))
  ),
  `Several responses, or monotonic effects` = list(
    liver = by_stacking(c("bili", "albumin"), c("response / year", "(0 + response / year | id)")),
    cars = by_stacking(c("mpg", "qsec", "hp"), "response / (wt + am)"),
    oesophagus = by_rewriting(cbind(ncases, ncontrols) ~ agegp + alcgp + tobgp),
    teeth = by_rewriting(len ~ supp * dose),
    grass = by_rewriting(uptake ~ Type + conc + (1 | Plant))
  ),
  `AR(1) series` = list(
    mares = by_rewriting(follicles ~ sine + cosine + (1 | mare) + ar1(0 + step | mare), "day"),
    sleep_series = by_rewriting(Reaction ~ Days + ar1(0 + step | Subject), "Days"),
    seizures = by_rewriting(y ~ lbase + trt + ar1(0 + step | subject), "period"),
    bacteria = by_rewriting(y ~ trt + week + ar1(0 + step | ID), "week"),
    discoveries = by_rewriting(count ~ ar1(0 + step | whole), "year")
  )
)

structure_models <- lapply(structure_peers, function(peers) {
  Map(function(case, by) list(case = case, peer = by(case)), structure_cases()[names(peers)], peers)
})
