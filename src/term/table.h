/* The table of methods for each kind of term, named as in the term's `precision` field in R. */
#ifndef LQMC_TERM_TABLE_H
#define LQMC_TERM_TABLE_H

#include "term/autoregressive.h"
#include "term/bym.h"
#include "term/correlation.h"
#include "term/covariance.h"
#include "term/gp.h"
#include "term/horseshoe.h"
#include "term/shares.h"

static const term_kind term_table[] = {
    {"covariance", is_valid_covariance_term, covariance_alloc, covariance_build_precision,
     covariance_backprop, covariance_write_variables, covariance_variable_gradient},
    {"horseshoe", is_valid_horseshoe_term, horseshoe_open, horseshoe_build_precision,
     horseshoe_backprop, NULL, NULL},
    {"autoregressive", is_valid_autoregressive_term, autoregressive_alloc,
     autoregressive_build_precision, autoregressive_backprop, autoregressive_write_variables, NULL},
    {"shares", is_valid_simplex_term, simplex_alloc, simplex_build, simplex_backprop,
     simplex_write_variables, NULL},
    {"correlation", is_valid_correlation_term, correlation_alloc, correlation_build,
     correlation_backprop, correlation_write_variables, NULL},
    {"bym", is_valid_bym_term, bym_alloc, bym_build_precision, bym_backprop, bym_write_variables,
     NULL},
    {"gp", is_valid_gp_term, gp_alloc, gp_build_precision, gp_backprop, gp_write_variables, NULL},
};

/* Returns the index of the kind of term called `name`, or -1 if there is none or if the sizes in
 * `term` are invalid for that kind. */
V_FUNCTION int32_t find_term_kind(const char *name, const lq_term *term) {
  for (int32_t i = 0; i < COUNT(term_table); i++) {
    if (strcmp(name, term_table[i].name) == 0 && term_table[i].fits(term)) {
      return i;
    }
  }
  return -1;
}

#endif
