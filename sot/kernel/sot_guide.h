/* How a hierarchy guides its solver from tick to tick: see sot_guide, and docs/solvers.md. */
#ifndef SOT_GUIDE_H
#define SOT_GUIDE_H

#include "sot_plan.h"

/* Before a solve: each level's damping, pace and wish. */
void sot_prepare_guides(sot_plan *plan, sot_hierarchy *h);
/* After the tick's last solve: learn from what each level did. */
void sot_follow_guides(const sot_plan *plan, sot_hierarchy *h);

#endif
