#include "sot_ssat.h"

#define TOUCHING SOT_BY_PRECISION(2e-6, 2e-5) /* m: coal calls shapes half this near in contact */
#define LOG_OF_AXES ((sot_real)2.7080503)     /* log 15, rounded up */
#define X_TANH_DEFICIT ((sot_real)0.2784646)  /* the most of x - x tanh x, rounded up */
#define ROOT_ROUNDING ((sot_real)0.25)        /* the square root's epsilon, times alpha */
#define SATURATED 18                          /* tanh is 1 from here */
#define OUT_OF_SIGHT 34                       /* an exponent this far behind changes no digit */

/* The sine below which two edges count as parallel, times alpha and the boxes' size. */
#define PARALLEL_REACH ((sot_real)4)
#define LEAST_PARALLEL SOT_BY_PRECISION(1e-6, 1e-3)
#define MOST_PARALLEL ((sot_real)0.3)
#define STEADY_COSINE ((sot_real)0.995) /* between two edges whose cross product does not spin */

static const int NEXT[5] = {0, 1, 2, 0, 1};

typedef struct boxes {
    const sot_real *first, *second; /* half-extents */
    const sot_real *rotation, *offset;
    sot_real size, parallel2;
} boxes;

/* An alpha of 0 is no smoothing. */
static void describe_boxes(const sot_real *first_half, const sot_real *second_half,
                           const sot_pose *relative, sot_real alpha, boxes *b)
{
    sot_real parallel;
    b->first = first_half;
    b->second = second_half;
    b->rotation = relative->rotation;
    b->offset = relative->position;
    b->size = sqrt(sot_dot3(first_half, first_half)) + sqrt(sot_dot3(second_half, second_half));
    parallel = sot_clamp(alpha > 0 ? PARALLEL_REACH / (alpha * b->size) : 0, LEAST_PARALLEL,
                         MOST_PARALLEL);
    b->parallel2 = parallel * parallel;
}

static void add_extent(sot_ssat_axis *axis, const boxes *b, sot_real half, int entry)
{
    sot_ssat_term *term = axis->terms + axis->term_count++;
    term->half = half;
    term->entry = entry;
    term->length = half * b->rotation[entry];
}

/* The cross product of two edges vanishes as they become parallel, and its gap with it: eq. 7 then
 * reads overlapping boxes as touching. Dividing by its length is singular instead. So it is divided
 * by a little more, and a penalty deeper than any overlap takes the axis out of the running. */
static void scale_cross_axis(const boxes *b, sot_real cosine, sot_ssat_axis *axis)
{
    sot_real scale2 = 1 / (sot_dot3(axis->normal, axis->normal) + b->parallel2);
    sot_real fading = b->parallel2 * scale2, pull = cosine * scale2;
    axis->scale[0] = sqrt(scale2);
    axis->scale[1] = axis->scale[0] * pull;
    axis->scale[2] = axis->scale[0] * (scale2 + 3 * pull * pull);
    axis->penalty[0] = b->size * fading * fading;
    axis->penalty[1] = axis->penalty[0] * 4 * pull;
    axis->penalty[2] = axis->penalty[0] * (4 * scale2 + 24 * pull * pull);
}

/* Axes 0-2 are the first box's faces, 3-5 the second's, and the rest cross an edge of each. */
static void describe_axis(const boxes *b, int index, sot_ssat_axis *axis)
{
    const sot_real *r = b->rotation;
    int i = index < 6 ? index : index / 3 - 2, j = index % 3, k;
    axis->first = index >= 3 && index < 6 ? -1 : i;
    axis->second = index < 3 ? -1 : j;
    axis->term_count = 1;
    if (index < 6) {
        for (k = 0; k < 3; k++) {
            axis->normal[k] = index < 3 ? k == i : r[3 * k + j];
            add_extent(axis, b, index < 3 ? b->second[k] : b->first[k],
                       index < 3 ? 3 * i + k : 3 * k + j);
            axis->scale[k] = k == 0;
            axis->penalty[k] = 0;
        }
        axis->penalty[0] = index < 3 ? b->first[i] : b->second[j]; /* its own extent is exact */
    } else {
        int i1 = NEXT[i + 1], i2 = NEXT[i + 2], j1 = NEXT[j + 1], j2 = NEXT[j + 2];
        axis->normal[i] = 0;
        axis->normal[i1] = -r[3 * i2 + j];
        axis->normal[i2] = r[3 * i1 + j];
        add_extent(axis, b, b->first[i1], 3 * i2 + j);
        add_extent(axis, b, b->first[i2], 3 * i1 + j);
        add_extent(axis, b, b->second[j1], 3 * i + j2);
        add_extent(axis, b, b->second[j2], 3 * i + j1);
        scale_cross_axis(b, r[3 * i + j], axis);
    }
    axis->terms[0].length = sot_dot3(axis->normal, b->offset);
}

/* The same gaps with no smoothing, to see which axes matter. Returns the largest. */
static sot_real plain_gaps(const boxes *b, sot_real *gaps)
{
    const sot_real *r = b->rotation, *t = b->offset, *one = b->first, *two = b->second;
    sot_real size[9], best = -SOT_UNBOUNDED;
    int i, j;
    for (i = 0; i < 9; i++) size[i] = fabs(r[i]);
    for (i = 0; i < 3; i++) {
        int i1 = NEXT[i + 1], i2 = NEXT[i + 2];
        gaps[i] = fabs(t[i]) - one[i] - sot_dot3(two, size + 3 * i);
        gaps[3 + i] = fabs(t[0] * r[i] + t[1] * r[3 + i] + t[2] * r[6 + i]) - two[i] -
                      (one[0] * size[i] + one[1] * size[3 + i] + one[2] * size[6 + i]);
        for (j = 0; j < 3; j++) {
            int j1 = NEXT[j + 1], j2 = NEXT[j + 2];
            sot_real u = r[3 * i1 + j], v = r[3 * i2 + j],
                     scale2 = 1 / (u * u + v * v + b->parallel2);
            sot_real extents = one[i1] * fabs(v) + one[i2] * fabs(u) + two[j1] * size[3 * i + j2] +
                               two[j2] * size[3 * i + j1];
            sot_real fading = b->parallel2 * scale2;
            gaps[6 + 3 * i + j] =
                (fabs(t[i2] * u - t[i1] * v) - extents) * sqrt(scale2) - b->size * fading * fading;
        }
    }
    for (i = 0; i < SOT_SSAT_AXES; i++) best = sot_max(best, gaps[i]);
    return best;
}

/* Writes the derivatives into the term. */
static sot_real smooth_absolute(const sot_ssat_smoothing *smoothing, sot_real x,
                                sot_ssat_term *term)
{
    sot_real alpha = smoothing->alpha, z = alpha * fabs(x), decay, hyperbolic, flatness;
    term->slope = x < 0 ? -1 : 1;
    term->bend = 0;
    if (smoothing->absolute == SOT_SQUARE_ROOT) {
        sot_real rounding = ROOT_ROUNDING / alpha, root = sqrt(x * x + rounding * rounding),
                 inverse = 1 / root;
        term->slope = x * inverse;
        term->bend = rounding * rounding * inverse * inverse * inverse;
        return root;
    }
    if (smoothing->absolute != SOT_X_TANH || z > SATURATED) return fabs(x);
    decay = exp(-2 * z);
    hyperbolic = (1 - decay) / (1 + decay);
    flatness = 1 - hyperbolic * hyperbolic;
    term->slope *= hyperbolic + z * flatness;
    term->bend = 2 * alpha * flatness * (1 - z * hyperbolic);
    return fabs(x) * hyperbolic;
}

/* Less whatever the smoothing could have added to it. */
static sot_real smooth_gap(const sot_ssat_smoothing *smoothing, sot_ssat_axis *axis)
{
    sot_real gap = smooth_absolute(smoothing, axis->scale[0] * axis->terms[0].length, axis->terms);
    sot_real deficit = smoothing->absolute == SOT_X_TANH ? X_TANH_DEFICIT / smoothing->alpha : 0;
    int m;
    if (smoothing->absolute == SOT_SQUARE_ROOT) gap -= ROOT_ROUNDING / smoothing->alpha;
    for (m = 1; m < axis->term_count; m++) {
        sot_ssat_term *term = axis->terms + m;
        gap -= smooth_absolute(smoothing, axis->scale[0] * term->length, term) +
               sot_min(deficit, term->half);
        term->slope = -term->slope;
        term->bend = -term->bend;
    }
    return gap - axis->penalty[0];
}

/* Shifted by the largest gap, so that nothing overflows and nothing has to switch. */
static sot_real smooth_maximum(sot_ssat *result)
{
    sot_ssat_axis *axis, *end = result->axes + result->axis_count;
    sot_real alpha = result->smoothing.alpha, best = result->axes[0].gap, sum = 0, mean = 0;
    for (axis = result->axes; axis < end; axis++) best = sot_max(best, axis->gap);
    for (axis = result->axes; axis < end; axis++) {
        axis->weight = axis->gap < best ? exp(alpha * (axis->gap - best)) : 1;
        sum += axis->weight;
    }
    for (axis = result->axes; axis < end; axis++) {
        axis->slope = axis->weight /= sum;
        mean += axis->weight * (axis->gap - best);
    }
    if (result->smoothing.maximum == SOT_LOG_SUM_EXP)
        return best + ((sum > 1 ? log(sum) : 0) - LOG_OF_AXES) / alpha;
    for (axis = result->axes; axis < end; axis++)
        axis->slope *= 1 + alpha * (axis->gap - best - mean);
    return best + mean;
}

SOT_HOT void sot_ssat_measure(const sot_ssat_smoothing *smoothing, const sot_real *first_half,
                              const sot_real *second_half, const sot_pose *relative,
                              sot_ssat *result)
{
    int is_plain = smoothing->maximum == SOT_PLAIN_MAXIMUM, index;
    sot_real gaps[SOT_SSAT_AXES], least;
    boxes b;
    describe_boxes(first_half, second_half, relative, is_plain ? 0 : smoothing->alpha, &b);
    least = plain_gaps(&b, gaps) - (is_plain ? 0 : OUT_OF_SIGHT / smoothing->alpha);

    result->smoothing = *smoothing;
    result->relative = *relative;
    result->axis_count = 0;
    for (index = 0; index < SOT_SSAT_AXES && !(is_plain && result->axis_count); index++) {
        sot_ssat_axis *axis = result->axes + result->axis_count;
        /* At least one is kept, even among NaN, which then reaches the value. */
        if (gaps[index] < least && (result->axis_count || index < SOT_SSAT_AXES - 1)) continue;
        describe_axis(&b, index, axis);
        axis->gap = smooth_gap(smoothing, axis);
        result->axis_count++;
    }
    result->value = smooth_maximum(result) - TOUCHING;
}

int sot_ssat_steadiest_axis(const sot_real *first_half, const sot_real *second_half,
                            const sot_pose *relative, const sot_pose *coming, sot_real *gap,
                            sot_real *least)
{
    sot_real now[SOT_SSAT_AXES], then[SOT_SSAT_AXES];
    boxes b;
    int index, best = -1;
    describe_boxes(first_half, second_half, relative, 0, &b);
    plain_gaps(&b, now);
    b.rotation = coming->rotation;
    b.offset = coming->position;
    plain_gaps(&b, then);
    for (index = 0; index < SOT_SSAT_AXES; index++) {
        if (!(now[index] > TOUCHING) ||
            (index >= 6 && fabs(relative->rotation[index - 6]) > STEADY_COSINE))
            continue;
        if (best >= 0 && !(sot_min(now[index], then[index]) > *least)) continue;
        best = index;
        *gap = now[index] - TOUCHING;
        *least = sot_min(now[index], then[index]);
    }
    return best;
}

/* Only an extent across the axis can change its sign soon, and at most two are. */
static void find_turning_terms(const sot_ssat_axis *axis, const sot_real *rotation, int *turning)
{
    sot_real size[5];
    int m, largest = 1;
    for (m = 1; m < axis->term_count; m++) {
        size[m] = fabs(rotation[axis->terms[m].entry]);
        if (size[m] > size[largest]) largest = m;
    }
    if (axis->term_count == 5) {
        turning[0] = size[1] < size[2] ? 1 : 2;
        turning[1] = size[3] < size[4] ? 3 : 4;
    } else {
        turning[0] = largest == 1 ? 2 : 1;
        turning[1] = largest == 3 ? 2 : 3;
    }
}

void sot_ssat_branch(const sot_real *first_half, const sot_real *second_half,
                     const sot_pose *relative, int index, int branch, sot_ssat *result)
{
    static const sot_ssat_smoothing PLAIN = {SOT_PLAIN_MAXIMUM, SOT_PLAIN_ABSOLUTE, 1};
    sot_ssat_axis *axis = result->axes;
    int turning[2], k;
    boxes b;
    describe_boxes(first_half, second_half, relative, 0, &b);
    describe_axis(&b, index, axis);
    axis->gap = smooth_gap(&PLAIN, axis);
    find_turning_terms(axis, b.rotation, turning);
    for (k = 0; k < 2; k++) {
        sot_ssat_term *term = axis->terms + turning[k];
        if (!(branch >> k & 1)) continue;
        term->slope = -term->slope;
        axis->gap += 2 * axis->scale[0] * fabs(term->length);
    }
    axis->weight = axis->slope = 1;
    result->smoothing = PLAIN;
    result->relative = *relative;
    result->axis_count = 1;
    result->value = axis->gap - TOUCHING;
}
