/* Row kernels of the built-in tasks. Each source file lists its indices and parameters. */
#ifndef SOT_TASKS_H
#define SOT_TASKS_H

#include "sot_rows.h"

extern const sot_row_kernel sot_frame_task;
extern const sot_row_kernel sot_com_task;
extern const sot_row_kernel sot_posture_task;
extern const sot_row_kernel sot_damping_task;
extern const sot_row_kernel sot_coupling_task;
extern const sot_row_kernel sot_aim_task;
extern const sot_row_kernel sot_distance_task;

/* For an export: the target that would hold the robot as it is. */
sot_hold sot_frame_task_hold, sot_com_task_hold, sot_posture_task_hold, sot_coupling_task_hold,
    sot_aim_task_hold, sot_distance_task_hold;

/* Whether the indices from `first` on are between 1 and `limit` axes, each below `limit`. */
int sot_are_axes(const sot_arguments *arguments, int first, int limit);
/* The degrees of freedom of the joints that the indices name, or -1 if one is no joint. */
int sot_count_dofs(const sot_model *model, const sot_arguments *arguments);

/* A target's velocity (n) in this state. Looking ahead, its acceleration has had a tick to act. */
void sot_target_velocity(const sot_state *state, const sot_real *velocity,
                         const sot_real *acceleration, int n, sot_real *result);

#endif
