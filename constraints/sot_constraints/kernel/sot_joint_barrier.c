/* Joint limits, eq. 5-6. Indices: for each row an entry of q (-1 for a limit on speed), an entry of
 * v, and 1 for a lower limit or -1 for an upper. LIMITS has each row's. */
#include "sot_barriers.h"

enum { Q_INDEX, V_INDEX, SIDE, INDICES_A_ROW };
enum { TUNING, LIMITS, PARAMETERS };

static int count_joint_rows(const sot_model *model, const sot_arguments *a)
{
    int sizes[PARAMETERS] = {SOT_TUNING_SIZE, 0}, row;
    sizes[LIMITS] = a->index_count / INDICES_A_ROW;
    if (a->index_count % INDICES_A_ROW || !sot_has_parameters(a, PARAMETERS, sizes)) return -1;
    for (row = 0; row < sizes[LIMITS]; row++) {
        const int *index = a->indices + INDICES_A_ROW * row;
        if (index[Q_INDEX] < -1 || index[Q_INDEX] >= model->nq) return -1;
        if (index[V_INDEX] < 0 || index[V_INDEX] >= model->nv) return -1;
    }
    return sizes[LIMITS];
}

/* Of relative degree 1 in the acceleration, and a plain bound on a velocity. */
static void limit_speed(const sot_state *state, const sot_real *tuning, sot_real speed,
                        sot_real limit, const sot_rows *rows, int row)
{
    sot_real rest = sot_min(limit + tuning[SOT_MARGIN], limit / 2);
    rows->lower[row] = limit;
    if (!state->v) return;
    rows->lower[row] =
        sot_stable_gain(state, tuning[SOT_FIRST_POLE] + tuning[SOT_SECOND_POLE]) * (rest - speed);
    rows->clearance[row] = speed - limit;
    rows->kind[row] = SOT_ACCELERATION_ROW;
}

SOT_HOT static int write_joint_rows(const sot_state *state, const sot_arguments *a,
                                    const sot_rows *rows)
{
    int nv = state->model->nv, row;
    sot_safety safety;
    sot_fill(rows->matrix, rows->count * nv, 0);
    for (row = 0; row < rows->count; row++) {
        const int *index = a->indices + INDICES_A_ROW * row;
        sot_real side = index[SIDE] > 0 ? 1 : -1, limit = a->parameters[LIMITS][row];
        rows->matrix[row * nv + index[V_INDEX]] = side;
        safety.rate = state->v ? side * state->v[index[V_INDEX]] : 0;
        if (index[Q_INDEX] < 0) {
            limit_speed(state, a->parameters[TUNING], safety.rate, side * limit, rows, row);
            continue;
        }
        safety.value = side * (state->q[index[Q_INDEX]] - limit);
        safety.drift = 0;
        sot_barrier_row(state, a->parameters[TUNING], &safety, rows, row);
    }
    return 1;
}

const sot_row_kernel sot_joint_barrier = {count_joint_rows, write_joint_rows};
