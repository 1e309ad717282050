/* Points, rotations and poses in three dimensions. Matrices are row-major; quaternions are
 * x, y, z, w. An output may not share memory with an input. */
#ifndef SOT_SPATIAL_H
#define SOT_SPATIAL_H

#include "../sot_real.h"

typedef struct sot_pose {
    sot_real rotation[9];
    sot_real position[3]; /* m */
} sot_pose;

SOT_INLINE sot_real sot_dot3(const sot_real *a, const sot_real *b)
{
    return a[0] * b[0] + a[1] * b[1] + a[2] * b[2];
}

SOT_INLINE void sot_set3(sot_real x, sot_real y, sot_real z, sot_real *vector)
{
    vector[0] = x;
    vector[1] = y;
    vector[2] = z;
}

SOT_INLINE void sot_subtract3(const sot_real *a, const sot_real *b, sot_real *difference)
{
    sot_set3(a[0] - b[0], a[1] - b[1], a[2] - b[2], difference);
}

SOT_INLINE void sot_cross(const sot_real *a, const sot_real *b, sot_real *product)
{
    sot_set3(a[1] * b[2] - a[2] * b[1], a[2] * b[0] - a[0] * b[2], a[0] * b[1] - a[1] * b[0],
             product);
}

/* sum += scale a x b */
SOT_INLINE void sot_add_cross(sot_real scale, const sot_real *a, const sot_real *b, sot_real *sum)
{
    sot_real product[3];
    sot_cross(a, b, product);
    sot_add_scaled(scale, product, 3, sum);
}

SOT_INLINE void sot_rotate(const sot_real *r, const sot_real *vector, sot_real *rotated)
{
    sot_set3(sot_dot3(r, vector), sot_dot3(r + 3, vector), sot_dot3(r + 6, vector), rotated);
}

SOT_INLINE void sot_unrotate(const sot_real *r, const sot_real *vector, sot_real *rotated)
{
    sot_real x = vector[0], y = vector[1], z = vector[2];
    sot_set3(r[0] * x + r[3] * y + r[6] * z, r[1] * x + r[4] * y + r[7] * z,
             r[2] * x + r[5] * y + r[8] * z, rotated);
}

SOT_INLINE void sot_pose_apply(const sot_pose *pose, const sot_real *point, sot_real *moved)
{
    sot_rotate(pose->rotation, point, moved);
    sot_add_scaled(1, pose->position, 3, moved);
}

void sot_multiply3(const sot_real *a, const sot_real *b, sot_real *product);
void sot_transpose3(const sot_real *matrix, sot_real *transposed);
/* Multiply the 3 x n block `rows` by a 3 x 3 matrix, in place. */
void sot_transform_rows(const sot_real *matrix, sot_real *rows, int n);
/* The sum of three rows of n, each times its weight. */
void sot_mix_three_rows(const sot_real *weights, const sot_real *rows, int n, sot_real *sum);

void sot_pose_identity(sot_pose *pose);
void sot_pose_from_matrix(const sot_real *homogeneous, sot_pose *pose);
void sot_pose_compose(const sot_pose *a, const sot_pose *b, sot_pose *product);
/* b as seen from a */
void sot_pose_between(const sot_pose *a, const sot_pose *b, sot_pose *relative);

void sot_rotation_about(const sot_real *axis, sot_real cosine, sot_real sine, sot_real *rotation);
void sot_rotation_from_quaternion(const sot_real *quaternion, sot_real *rotation);
/* A multiple of the rotation's quaternion, of length 1 or more. */
void sot_scaled_quaternion(const sot_real *rotation, sot_real *quaternion);
/* Axis times angle, the angle in 0..pi. Exact to rounding at both ends. */
void sot_rotation_log(const sot_real *rotation, sot_real *log);
/* Rate of log(R) per angular velocity in the axes that R maps to; transposed, in R's own axes. */
void sot_rotation_log_jacobian(const sot_real *log, sot_real *jacobian);

/* The same angle in -pi..pi. */
sot_real sot_wrap(sot_real angle);

#endif
