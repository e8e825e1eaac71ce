// A hidden Markov model of two regimes, which reports its likeliest path through them.
data { int N; vector[N] y; }
parameters { simplex[2] move[2]; ordered[2] level; vector<lower=0>[2] sigma; }
transformed parameters { matrix[2, 2] log_move = log(append_row(move[1]', move[2]')); }
model {
  vector[2] forward = rep_vector(0, 2);
  level ~ normal([-1, 1], 1);
  sigma ~ lognormal(-0.5, 0.7);
  for (n in 1:N) {
    vector[2] before = forward;
    for (k in 1:2) {
      forward[k] = log_sum_exp(before + col(log_move, k)) + normal_lpdf(y[n] | level[k], sigma[k]);
    }
  }
  target += log_sum_exp(forward);
}
generated quantities {
  int regime[N];
  {
    int from[N, 2];
    vector[2] best = rep_vector(0, 2);
    for (n in 1:N) {
      vector[2] before = best;
      for (k in 1:2) {
        vector[2] ways = before + col(log_move, k);
        from[n, k] = ways[1] > ways[2] ? 1 : 2;
        best[k] = max(ways) + normal_lpdf(y[n] | level[k], sigma[k]);
      }
    }
    regime[N] = best[1] > best[2] ? 1 : 2;
    for (n in 1:(N - 1)) regime[N - n] = from[N - n + 1, regime[N - n + 1]];
  }
}
