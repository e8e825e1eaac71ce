# Prints the polynomial of mills_batch() in src/simd/special.h: the Chebyshev
# interpolant of (a + 5) * Phi(-a) / phi(a) in t = (a - 5) / (a + 5).
mills_ratio <- function(a) {
  fraction <- a
  for (k in 400:1) fraction <- a + k / fraction
  ifelse(a < 3, pnorm(-a) / dnorm(a), 1 / fraction)
}

terms <- 21
angle <- pi * (seq_len(200) - 0.5) / 200
a <- 5 * (1 + cos(angle)) / (1 - cos(angle))
chebyshev <- drop(cos(outer(seq_len(terms) - 1, angle)) %*% ((a + 5) * mills_ratio(a))) / 100
chebyshev[1] <- chebyshev[1] / 2

powers <- diag(terms)
for (k in 3:terms) powers[, k] <- 2 * c(0, powers[-terms, k - 1]) - powers[, k - 2]
cat(sprintf("%.17g", rev(powers %*% chebyshev)), sep = ", ", fill = 90)
