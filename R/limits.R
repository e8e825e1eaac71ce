limits <- list(
  m = 32, dim = 2^20, chains = 1024, stored_values = 2^28, matrix_values = 2^29, term_size = 32,
  categories = 200, program_nodes = 4096, observations = 2^24, curve_points = 2^22,
  integral_operations = 2^37, knots = 1400, factor_operations = 2^30
)
