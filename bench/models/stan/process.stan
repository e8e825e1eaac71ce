// A Gaussian process regression, with the function integrated out.
data { int N; real x[N]; vector[N] y; }
parameters { real mu; real<lower=0> reach; real<lower=0> height; real<lower=0> sigma; }
model {
  matrix[N, N] covariance = add_diag(cov_exp_quad(x, height, reach), square(sigma));
  mu ~ std_normal();
  reach ~ inv_gamma(5, 5);
  height ~ std_normal();
  sigma ~ std_normal();
  y ~ multi_normal_cholesky(rep_vector(mu, N), cholesky_decompose(covariance));
}
