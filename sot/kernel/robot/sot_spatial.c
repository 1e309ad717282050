#include "sot_spatial.h"

#define SERIES_ANGLE SOT_BY_PRECISION(1e-2, 0.1) /* rad; below it the closed form cancels */

void sot_multiply3(const sot_real *a, const sot_real *b, sot_real *product)
{
    sot_real held[9]; /* in registers: `product` could be b, for all that a compiler knows */
    sot_copy(b, 3, held);
    sot_copy(b + 3, 3, held + 3);
    sot_copy(b + 6, 3, held + 6);
    sot_unrotate(held, a, product);
    sot_unrotate(held, a + 3, product + 3);
    sot_unrotate(held, a + 6, product + 6);
}

void sot_transpose3(const sot_real *matrix, sot_real *transposed)
{
    int i, j;
    for (i = 0; i < 3; i++) {
        for (j = 0; j < 3; j++) transposed[3 * i + j] = matrix[3 * j + i];
    }
}

void sot_transform_rows(const sot_real *matrix, sot_real *rows, int n)
{
    sot_real m[9], *x = rows, *y = x + n, *z = y + n;
    int j;
    sot_copy(matrix, 9, m); /* so that a compiler knows that writing the rows leaves it alone */
    for (j = 0; j < n; j++) {
        sot_real a = x[j], b = y[j], c = z[j];
        x[j] = m[0] * a + m[1] * b + m[2] * c;
        y[j] = m[3] * a + m[4] * b + m[5] * c;
        z[j] = m[6] * a + m[7] * b + m[8] * c;
    }
}

void sot_mix_three_rows(const sot_real *weights, const sot_real *rows, int n, sot_real *sum)
{
    sot_real x = weights[0], y = weights[1], z = weights[2];
    int j = 0;
    for (; j + SOT_LANES <= n; j += SOT_LANES) {
        *(sot_lanes *)(sum + j) = x * *(const sot_lanes *)(rows + j) +
                                  y * *(const sot_lanes *)(rows + n + j) +
                                  z * *(const sot_lanes *)(rows + 2 * n + j);
    }
    for (; j < n; j++) sum[j] = x * rows[j] + y * rows[n + j] + z * rows[2 * n + j];
}

void sot_pose_identity(sot_pose *pose)
{
    sot_fill(pose->rotation, 9, 0);
    sot_fill(pose->position, 3, 0);
    pose->rotation[0] = pose->rotation[4] = pose->rotation[8] = 1;
}

void sot_pose_from_matrix(const sot_real *homogeneous, sot_pose *pose)
{
    int i;
    for (i = 0; i < 3; i++) {
        sot_copy(homogeneous + 4 * i, 3, pose->rotation + 3 * i);
        pose->position[i] = homogeneous[4 * i + 3];
    }
}

void sot_pose_compose(const sot_pose *a, const sot_pose *b, sot_pose *product)
{
    sot_multiply3(a->rotation, b->rotation, product->rotation);
    sot_pose_apply(a, b->position, product->position);
}

void sot_pose_between(const sot_pose *a, const sot_pose *b, sot_pose *relative)
{
    sot_real column[3], offset[3];
    int i;
    sot_subtract3(b->position, a->position, offset);
    for (i = 0; i < 3; i++) {
        sot_set3(a->rotation[i], a->rotation[3 + i], a->rotation[6 + i], column);
        sot_unrotate(b->rotation, column, relative->rotation + 3 * i);
        relative->position[i] = sot_dot3(column, offset);
    }
}

/* identity I + skew [v]x + outer v v' */
static void combine(const sot_real *v, sot_real identity, sot_real skew, sot_real outer,
                    sot_real *m)
{
    sot_real x = v[0], y = v[1], z = v[2];
    m[0] = outer * x * x + identity;
    m[1] = outer * x * y - skew * z;
    m[2] = outer * x * z + skew * y;
    m[3] = outer * x * y + skew * z;
    m[4] = outer * y * y + identity;
    m[5] = outer * y * z - skew * x;
    m[6] = outer * x * z - skew * y;
    m[7] = outer * y * z + skew * x;
    m[8] = outer * z * z + identity;
}

void sot_rotation_about(const sot_real *axis, sot_real cosine, sot_real sine, sot_real *rotation)
{
    combine(axis, cosine, sine, 1 - cosine, rotation);
}

void sot_rotation_from_quaternion(const sot_real *quaternion, sot_real *rotation)
{
    combine(quaternion, 1 - 2 * sot_dot3(quaternion, quaternion), 2 * quaternion[3], 2, rotation);
}

/* Built around its largest part so that nothing cancels. */
void sot_scaled_quaternion(const sot_real *r, sot_real *quaternion)
{
    sot_real trace = r[0] + r[4] + r[8];
    int i = r[4] > r[0] ? 1 : 0, j, k;
    if (r[8] > r[4 * i]) i = 2;
    j = (i + 1) % 3;
    k = (i + 2) % 3;
    if (trace >= r[4 * i]) {
        quaternion[0] = r[7] - r[5];
        quaternion[1] = r[2] - r[6];
        quaternion[2] = r[3] - r[1];
        quaternion[3] = 1 + trace;
    } else {
        quaternion[i] = 1 + 2 * r[4 * i] - trace;
        quaternion[j] = r[3 * i + j] + r[3 * j + i];
        quaternion[k] = r[3 * i + k] + r[3 * k + i];
        quaternion[3] = r[3 * k + j] - r[3 * j + k];
    }
}

void sot_rotation_log(const sot_real *rotation, sot_real *log)
{
    sot_real quaternion[4], sine, scale = 0;
    int i;
    sot_scaled_quaternion(rotation, quaternion);
    sine = sot_norm(quaternion, 3);
    if (sine > 0) scale = 2 * atan2(sine, fabs(quaternion[3])) / sine;
    for (i = 0; i < 3; i++) log[i] = (quaternion[3] < 0 ? -scale : scale) * quaternion[i];
}

void sot_rotation_log_jacobian(const sot_real *log, sot_real *jacobian)
{
    sot_real angle2 = sot_dot3(log, log), half = sqrt(angle2) / 2;
    sot_real outer = 2 * half < SERIES_ANGLE ? (1 + angle2 / 60) / 12
                                             : (1 - half * cos(half) / sin(half)) / angle2;
    combine(log, 1 - outer * angle2, (sot_real)-0.5, outer, jacobian);
}

sot_real sot_wrap(sot_real angle)
{
    return angle - 2 * SOT_PI * floor(angle / (2 * SOT_PI) + (sot_real)0.5);
}
