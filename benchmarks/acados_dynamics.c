/* z+ = W [v; z] + offset for acados, straight in BLASFEO: much faster than the code that CasADi generates for it.
 * W is at the head of the parameters, row by row, and then the offset.
 * LIFTED and INPUTS are defined above this file's text. */
#include "acados/utils/external_function_generic.h"
#include "blasfeo/include/blasfeo.h"

int lifted_step_and_jacobian(void **in, void **out, void *parameters)
{
    struct blasfeo_dvec_args *z = in[0], *v = in[1], *next = out[0];
    struct blasfeo_dmat_args *jacobian = out[1];

    blasfeo_pack_dmat(INPUTS + LIFTED, LIFTED, parameters, INPUTS + LIFTED, jacobian->A, jacobian->ai, jacobian->aj);
    blasfeo_pack_dvec(LIFTED, (double *) parameters + LIFTED * (INPUTS + LIFTED), 1, next->x, next->xi);
    blasfeo_dgemv_t(INPUTS, LIFTED, 1.0, jacobian->A, jacobian->ai, jacobian->aj, v->x, v->xi,
                    1.0, next->x, next->xi, next->x, next->xi);
    blasfeo_dgemv_t(LIFTED, LIFTED, 1.0, jacobian->A, jacobian->ai + INPUTS, jacobian->aj, z->x, z->xi,
                    1.0, next->x, next->xi, next->x, next->xi);
    return 0;
}

/* Only a line search evaluates the step alone, and SQP-RTI has none. */
int lifted_step(void **in, void **out, void *parameters)
{
    return 1;
}
