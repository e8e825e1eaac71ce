/* The table of methods for each kind of term, named as in the term's `precision` field in R. */
#ifndef LQMC_TERM_TABLE_H
#define LQMC_TERM_TABLE_H

#include "term/autoregressive.h"
#include "term/correlation.h"
#include "term/covariance.h"
#include "term/horseshoe.h"
#include "term/shares.h"

static const term_kind term_table[] = {
    {"covariance", is_valid_covariance_term, covariance_open, covariance_build, covariance_reverse,
     covariance_report, covariance_variable_gradient},
    {"horseshoe", is_valid_horseshoe_term, horseshoe_open, horseshoe_build, horseshoe_reverse, NULL,
     NULL},
    {"autoregressive", is_valid_autoregressive_term, autoregressive_open, autoregressive_build,
     autoregressive_reverse, autoregressive_report, NULL},
    {"shares", is_valid_simplex_term, simplex_open, simplex_build, simplex_reverse, simplex_report,
     NULL},
    {"correlation", is_valid_correlation_term, correlation_open, correlation_build,
     correlation_reverse, correlation_report, NULL},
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
