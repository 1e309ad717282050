/* Spheres against boxes, by the superellipsoid of eq. 11, grown until it holds the box:
 *
 *     h = min(A) (|p / A|_2N - 1),   A = 3^(1 / 2N) (half-extents + radius)
 *
 * with p the sphere's centre in the box's axes. h is in m, and no more than the true gap.
 * Indices: N, then the spheres' frames. Parameters: the spheres' radii; each box's centre in its
 * obstacle and half-extents; then each obstacle's motion. Rows run over the spheres of each box. */
#include "sot_barriers.h"

#define MAX_ORDER 1024
#define AT_CENTRE ((sot_real)1e-9)

enum { ORDER, FIRST_FRAME };
enum { TUNING, RADII, BOXES, FIRST_MOTION };

static int count_sphere_rows(const sot_model *model, const sot_arguments *a)
{
    int spheres = a->index_count - FIRST_FRAME, boxes = a->parameter_count - FIRST_MOTION, i;
    if (spheres < 1 || boxes < 0 || spheres > 1000 || a->indices[ORDER] < 1 ||
        a->indices[ORDER] > MAX_ORDER)
        return -1;
    if (a->sizes[TUNING] != SOT_TUNING_SIZE || a->sizes[RADII] != spheres ||
        a->sizes[BOXES] != 6 * boxes)
        return -1;
    for (i = 0; i < spheres; i++) {
        if (!sot_is_frame(model, a->indices[FIRST_FRAME + i])) return -1;
    }
    for (i = 0; i < boxes; i++) {
        if (a->sizes[FIRST_MOTION + i] != SOT_MOTION_SIZE) return -1;
    }
    return spheres * boxes;
}

/* Each of three numbers, to a whole power. */
static void raise_all(const sot_real *bases, int exponent, sot_real *powers)
{
    sot_real squares[3];
    int i;
    sot_copy(bases, 3, squares);
    sot_fill(powers, 3, 1);
    for (; exponent > 0; exponent >>= 1) {
        for (i = 0; i < 3; i++) {
            if (exponent & 1) powers[i] *= squares[i];
            squares[i] = squares[i] < (sot_real)1e-15 && squares[i] > (sot_real)-1e-15
                             ? 0
                             : squares[i] * squares[i];
        }
    }
}

/* The 2N-norm of x, its gradient, and its second derivative along `rate`. Scaling by the largest
 * entry first keeps the powers within range. */
static sot_real norm_of(const sot_real *x, const sot_real *rate, int order, sot_real *slope,
                        sot_real *curvature)
{
    sot_real largest = sot_max(fabs(x[0]), sot_max(fabs(x[1]), fabs(x[2])));
    sot_real unit[3], powers[3], sum = 0, along = 0, bend = 0, root;
    int i;
    for (i = 0; i < 3; i++) unit[i] = largest > AT_CENTRE ? x[i] / largest : i == 2;
    raise_all(unit, 2 * order - 2, powers);
    for (i = 0; i < 3; i++) sum += powers[i] * unit[i] * unit[i];
    root = sum > 1 ? exp(log(sum) / (sot_real)(2 * order)) : 1;
    for (i = 0; i < 3; i++) {
        slope[i] = powers[i] * unit[i] * (root / sum);
        along += slope[i] * rate[i];
        bend += powers[i] * rate[i] * rate[i];
    }
    *curvature = (sot_real)(2 * order - 1) * (bend * root * root / sum - along * along) /
                 (root * sot_max(largest, AT_CENTRE));
    return largest * root;
}

/* `seen` is the sphere's motion against the box. Writes the gradient in the world. */
static void measure(const sot_real *extents, int order, const sot_pose *box, const sot_real *offset,
                    const sot_motion *seen, sot_real *direction, sot_safety *safety)
{
    sot_real least = sot_min(extents[0], sot_min(extents[1], extents[2]));
    sot_real place[3], rate[3], slope[3], inverse[3], curvature;
    int i;
    sot_unrotate(box->rotation, offset, place);
    sot_unrotate(box->rotation, seen->velocity, rate);
    for (i = 0; i < 3; i++) {
        inverse[i] = 1 / extents[i];
        place[i] *= inverse[i];
        rate[i] *= inverse[i];
    }
    safety->value = least * (norm_of(place, rate, order, slope, &curvature) - 1);
    for (i = 0; i < 3; i++) slope[i] *= least * inverse[i];
    sot_rotate(box->rotation, slope, direction);
    safety->rate = sot_dot3(direction, seen->velocity);
    safety->drift = sot_dot3(direction, seen->bias) + least * curvature;
}

SOT_HOT static int write_sphere_rows(const sot_state *state, const sot_arguments *a,
                                     const sot_rows *rows)
{
    int nv = state->model->nv, spheres = a->index_count - FIRST_FRAME, order = a->indices[ORDER];
    int sphere, box, i;
    sot_real growth = pow(3, 1 / (sot_real)(2 * order)), extents[3], offset[3], direction[3];
    sot_motion own, of_box, seen;
    sot_pose centre, pose;
    sot_safety safety;
    for (sphere = 0; sphere < spheres; sphere++) {
        int frame = a->indices[FIRST_FRAME + sphere];
        sot_frame_pose(state, frame, &centre);
        sot_point_motion(state, frame, centre.position, &own);
        sot_fill(state->scratch, 3 * nv, 0);
        sot_add_jacobian(state, frame, centre.position, 1, state->scratch, 0);
        for (box = 0; box < a->parameter_count - FIRST_MOTION; box++) {
            const sot_real *sizes = a->parameters[BOXES] + 6 * box;
            int row = box * spheres + sphere;
            sot_obstacle_point(state, a->parameters[FIRST_MOTION + box], sizes, &pose, &of_box);
            sot_subtract3(centre.position, pose.position, offset);
            sot_subtract3(own.velocity, of_box.velocity, seen.velocity);
            sot_subtract3(own.bias, of_box.bias, seen.bias);
            sot_seen_from_turning_axes(&of_box, offset, &seen);
            for (i = 0; i < 3; i++)
                extents[i] = growth * (sizes[3 + i] + a->parameters[RADII][sphere]);
            measure(extents, order, &pose, offset, &seen, direction, &safety);
            sot_mix_three_rows(direction, state->scratch, nv, rows->matrix + row * nv);
            sot_barrier_row(state, a->parameters[TUNING], &safety, rows, row);
        }
    }
    return 1;
}

const sot_row_kernel sot_sphere_barrier = {count_sphere_rows, write_sphere_rows};
