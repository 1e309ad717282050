#include "sot_hold.h"

void sot_hold_unset(sot_plan *plan, int part, sot_hold *hold, const sot_real *q, sot_real *target,
                    int size, sot_real *spare)
{
    int i, is_unset = 0;
    for (i = 0; i < size; i++) is_unset |= target[i] == SOT_UNBOUNDED;
    if (!is_unset) return;
    sot_copy(q, plan->model->nq, plan->now.q);
    if (sot_normalise(plan->model, plan->now.q)) return;
    sot_forward_kinematics(&plan->now);
    hold(&plan->now, &plan->parts[part].arguments, spare);
    for (i = 0; i < size; i++) {
        if (target[i] == SOT_UNBOUNDED) target[i] = spare[i];
    }
}
