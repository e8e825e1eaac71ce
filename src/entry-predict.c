#include "driver/random.h"
#include "entry.h"
#include "memory/arena.h"
#include "runner/draws.h"
#include "runner/path.h"

#include <R_ext/Random.h>
#include <R_ext/Utils.h>
#include <Rmath.h>
#include <float.h>
#include <string.h>

/* The observations to predict, with the posterior draws that their predictions need. `draws` has a
 * column for each of the fit's variables. `fresh` has columns for further random effects, such as
 * those of new levels. `effects` gives the column of cbind(draws, fresh) for each of an
 * observation's random effects. */
typedef struct {
  int64_t count;
  int32_t columns;
  int32_t coefficients; /* the number of coefficients; the columns of x are recycled to match */
  int32_t slots;        /* the number of random effects that each observation uses */
  int64_t variables;
  const double *draws;
  const double *coefficient_draws;
  const double *fresh;
  const double *x;
  const double *offset;
  const double *trials;
  const double *z;
  const double *family_columns;
  /* For each observation, the index of the first of the family's parameters that applies to it. For
   * example, each stratum of a Cox model may have its own spline weights. NULL means 0 for all. */
  const int32_t *firsts;
  const int32_t *effects;
  const int32_t *owners;     /* the linear predictor that each coefficient contributes to */
  const int32_t *predictors; /* the linear predictor of each of an observation's random effects */
} predicted_rows;

static lq_prediction unpack_prediction(SEXP call) {
  static const char *const kinds[LQ_PREDICTIONS] = {"link", "mean",        "variance",
                                                    "draw", "log_density", "curvature"};
  lq_prediction ask = {.kind =
                           (lq_prediction_kind)lq_field_choice(call, "kind", kinds, LQ_PREDICTIONS),
                       .generators = {rpois, rbinom}};
  ask.distribution.predictors = (int32_t)lq_field_integer(call, "predictors", 1, LQ_MAX_DIM);
  lq_unpack_family(call, ask.kind == LQ_DRAW, &ask.distribution);
  if (ask.kind < LQ_DRAW && !ask.distribution.truncated) {
    ask.distribution.width = 0;
  }
  ask.program = lq_unpack_nonlinear_program(call, lq_field_length(call, "trials", INT32_MAX),
                                            ask.distribution.predictors);
  ask.predictors = ask.distribution.predictors + lq_program_predictor_count(ask.program);
  ask.links = (int32_t)lq_field_integer(call, "links", 1, ask.predictors);
  ask.categories = (int32_t)lq_field_integer(call, "categories", 0, LQ_MAX_DIM);
  if (lq_plain_path()->services->has_categories(ask.distribution.family)
          ? ask.categories < 2 || ask.distribution.zeros != LQ_PLAIN_ZEROS
          : ask.categories > 0) {
    lq_abort_malformed("categories");
  }
  ask.counts = lq_flag(call, "counts") && ask.kind == LQ_DRAW && ask.categories > 0;
  ask.draws = lq_field_integer(call, "count", 1, INT32_MAX);
  ask.padded = lq_round_up_to_panels(ask.draws);
  ask.parameters = (int32_t)(lq_field_length(call, "values", INT32_MAX) / ask.draws);
  ask.values = lq_field_doubles(call, "values", ask.draws * ask.parameters);
  ask.linked = lq_field_doubles(call, "linked", ask.draws * ask.parameters);
  lq_require(ask.kind == LQ_LINK || ask.distribution.span <= ask.parameters, "span");
  ask.normalised = lq_flag(call, "normalised");
  ask.unit_power = lq_field_number(call, "unit_power", -1, 1);
  ask.eta = lq_alloc(ask.padded * ask.predictors, sizeof(double));
  ask.result = lq_alloc(ask.padded * lq_outputs_per_draw(&ask), sizeof(double));
  return ask;
}

static predicted_rows unpack_predicted_rows(SEXP call, const lq_prediction *ask) {
  predicted_rows rows = {.count = lq_field_length(call, "trials", INT32_MAX)};
  rows.variables = lq_field_length(call, "draws", INT64_MAX) / ask->draws;
  const int64_t fresh = lq_field_length(call, "fresh", INT32_MAX) / ask->draws;
  rows.coefficients = (int32_t)lq_field_length(call, "owners", rows.variables);
  rows.owners = lq_field_indices(call, "owners", rows.coefficients, ask->predictors);
  rows.columns =
      (int32_t)lq_field_integer(call, "columns", rows.coefficients > 0, rows.coefficients);
  rows.slots = (int32_t)lq_field_length(call, "slot_predictors", LQ_MAX_DIM);
  rows.draws = lq_field_doubles(call, "draws", ask->draws * rows.variables);
  rows.coefficient_draws =
      rows.draws + ask->draws * lq_field_integer(call, "first_coefficient", 0,
                                                 rows.variables - rows.coefficients);
  rows.fresh = lq_field_doubles(call, "fresh", ask->draws * fresh);
  rows.x = lq_field_doubles(call, "x", rows.count * rows.columns);
  rows.offset = lq_field_doubles(call, "offset", rows.count * ask->predictors);
  rows.trials = lq_field_doubles(call, "trials", rows.count);
  rows.family_columns = lq_field_doubles(call, "row_columns", rows.count * ask->distribution.width);
  if (lq_has_field(call, "firsts")) {
    lq_require(ask->kind >= LQ_DRAW && (ask->kind > LQ_DRAW || ask->categories == 0), "firsts");
    rows.firsts =
        lq_field_indices(call, "firsts", rows.count, ask->parameters - ask->distribution.span + 1);
  }
  rows.z = lq_field_doubles(call, "z", rows.count * rows.slots);
  rows.effects =
      lq_field_indices(call, "effects", rows.count * rows.slots, (int32_t)(rows.variables + fresh));
  rows.predictors = lq_field_indices(call, "slot_predictors", rows.slots, ask->predictors);
  return rows;
}

/* Lists the terms of observation i's linear predictors in `summands`, and returns their number.
 * Terms with a zero multiplier, such as most of a factor's dummy columns, are omitted. */
static int32_t list_linear_predictor_terms(const predicted_rows *rows, const lq_prediction *ask,
                                           int64_t i, lq_summand *summands) {
  int32_t count = 0;
  for (int64_t j = 0; j < rows->coefficients; j++) {
    summands[count] = (lq_summand){rows->coefficient_draws + j * ask->draws,
                                   rows->x[i + j % rows->columns * rows->count], rows->owners[j]};
    count += summands[count].multiplier != 0;
  }
  for (int64_t j = 0; j < rows->slots; j++) {
    const int64_t effect = rows->effects[i + j * rows->count];
    const double *const draws = effect < rows->variables
                                    ? rows->draws + effect * ask->draws
                                    : rows->fresh + (effect - rows->variables) * ask->draws;
    summands[count] = (lq_summand){draws, rows->z[i + j * rows->count], rows->predictors[j]};
    count += summands[count].multiplier != 0;
  }
  return count;
}

/* The number of columns in the `response` matrix: one for each field that read_response() sets. */
enum { RESPONSE_COLUMNS = 7 };

static void read_response(const double *response, int64_t stride, lq_predicted_row *row) {
  double *const fields[] = {&row->y,       &row->extra,    &row->weight,
                            &row->tallied, &row->constant, &row->frequency};
  for (int64_t j = 0; j < RESPONSE_COLUMNS - 1; j++) {
    *fields[j] = response[j * stride];
  }
  const double kind = response[(RESPONSE_COLUMNS - 1) * stride];
  if (!(kind >= 0 && kind < LQ_CASES)) {
    lq_abort_malformed("response");
  }
  row->kind = (lq_case)kind;
}

/* The links that a distributional parameter can have to its predictor. */
typedef enum { IDENTITY_LINK, LOG_LINK, LOGIT_LINK, PARAMETER_LINKS } parameter_link;

/* Applies the inverse link to the draws of a linear predictor, and returns the results: `eta`
 * itself for the identity link, and otherwise `out`. The inverse logit ranges from 0 to
 * `ceiling`. */
static const double *apply_inverse_link(parameter_link link, double ceiling, const double *eta,
                                        int64_t count, double *out) {
  if (link == IDENTITY_LINK) {
    return eta;
  }
  for (int64_t i = 0; i < count; i++) {
    out[i] = link == LOG_LINK ? exp(eta[i]) : ceiling / (1 + exp(-eta[i]));
  }
  return out;
}

/* Copies non-negative whole numbers to `out` as 32-bit integers. Returns false if any value is
 * out of range. */
static bool copy_whole_numbers(const double *values, int64_t count, int32_t *out) {
  bool fits = true;
  for (int64_t i = 0; i < count; i++) {
    const bool small = values[i] >= 0 && values[i] <= INT32_MAX;
    out[i] = small ? (int32_t)values[i] : 0;
    fits &= small;
  }
  return fits;
}

/* Returns the posterior draws of each predicted quantity for each observation. Three fields of
 * `call` change the result:
 * - `probabilities` gives the quantiles of the draws instead.
 * - `moments` gives the four outputs of lq_least_squares_line() instead, from a regression of the
 * quantity's draws on the draws of the first linear predictor.
 * - `integers` gives the draws as integers, or NULL if any is out of range. */
SEXP lqmc_predict(SEXP call) {
  lq_prediction ask = unpack_prediction(call);
  const predicted_rows rows = unpack_predicted_rows(call, &ask);
  if (lq_has_field(call, "log_factors")) {
    ask.distribution.log_factors = lq_field_doubles(call, "log_factors", rows.count);
  }
  const double *const response =
      ask.kind >= LQ_LOG_DENSITY ? lq_field_doubles(call, "response", rows.count * RESPONSE_COLUMNS)
                                 : NULL;
  const int32_t wanted = (int32_t)lq_field_length(call, "probabilities", LQ_MAX_DIM);
  const double *const probabilities = lq_field_probabilities(call, "probabilities", wanted);
  static const char *const links[PARAMETER_LINKS] = {"identity", "log", "logit"};
  const parameter_link link =
      (parameter_link)lq_field_choice(call, "inverse_link", links, PARAMETER_LINKS);
  const double ceiling = lq_field_number(call, "inverse_ceiling", DBL_MIN, DBL_MAX);
  const bool moments = lq_flag(call, "moments");
  const bool integers = lq_flag(call, "integers") && !moments && wanted == 0;
  bool fits = true;
  const int64_t height = moments ? LQ_REGRESSION_OUTPUTS : wanted > 0 ? wanted : ask.draws;
  const int64_t layers = lq_outputs_per_draw(&ask);
  const lq_path *const path = lq_unpack_simd_path(call);
  void *const work = path->services->open_prediction(&ask);
  lq_summand *const summands =
      lq_alloc((int64_t)rows.coefficients + rows.slots + 1, sizeof(lq_summand));
  double *const scratch = lq_alloc(ask.draws, sizeof(double));

  SEXP result = PROTECT(Rf_allocVector(integers ? INTSXP : REALSXP, height * rows.count * layers));
  lq_advise_huge_pages(integers ? (void *)INTEGER(result) : (void *)REAL(result),
                       XLENGTH(result) * (integers ? sizeof(int32_t) : sizeof(double)));
  uint64_t key = 0;
  if (ask.kind == LQ_DRAW) {
    GetRNGstate();
    key = (uint64_t)R_unif_index(0x1p48);
  }
  for (int64_t i = 0; i < rows.count; i++) {
    lq_predicted_row row = {.index = i,
                            .summands = summands,
                            .summand_count = list_linear_predictor_terms(&rows, &ask, i, summands),
                            .offsets = rows.offset + i,
                            .stride = rows.count,
                            .columns = rows.family_columns + i * ask.distribution.width,
                            .first_parameter = rows.firsts == NULL ? 0 : rows.firsts[i],
                            .trials = rows.trials[i],
                            .key = lq_random_bits(key, (uint64_t)i)};
    if (response != NULL) {
      read_response(response + i, rows.count, &row);
    }
    path->services->predict(&ask, work, &row);
    for (int64_t k = 0; k < layers; k++) {
      const double *const values =
          ask.kind == LQ_LINK
              ? apply_inverse_link(link, ceiling, ask.eta + k * ask.padded, ask.draws, ask.result)
              : ask.result + k * ask.padded;
      const int64_t at = (k * rows.count + i) * height;
      if (moments) {
        lq_least_squares_line(values, ask.eta, ask.draws, REAL(result) + at);
      } else if (wanted > 0) {
        lq_quantiles(values, ask.draws, probabilities, wanted, scratch, REAL(result) + at);
      } else if (integers) {
        fits &= copy_whole_numbers(values, height, INTEGER(result) + at);
      } else {
        memcpy(REAL(result) + at, values, sizeof(double) * height);
      }
    }
    if (i % (1 + (1 << 20) / ask.padded) == 0) {
      R_CheckUserInterrupt();
    }
  }
  if (ask.kind == LQ_DRAW) {
    PutRNGstate();
  }
  UNPROTECT(1);
  return fits ? result : R_NilValue;
}
