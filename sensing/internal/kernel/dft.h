// Forward DFTs of 4, 8 and 16 points, in place and in natural order. Every
// lane is a separate transform. W(n) is exp(-2πj/n).
#pragma once

#include "vector.h"

#define SQRT_HALF 0.70710678118654752f
#define COS_PI_8 0.92387953251128676f
#define SIN_PI_8 0.38268343236508977f

// a·W(4) = -j·a. It is free: the sign folds into the next addition.
INLINE cvec quarter_turn(cvec a) { return (cvec){a.im, -a.re}; }

// a·W(8) = a·(1-j)/√2
INLINE cvec eighth_turn(cvec a) { return scale(add(a, quarter_turn(a)), splat(SQRT_HALF)); }

INLINE cvec rotate(cvec a, float re, float im) { return mul(a, (cvec){splat(re), splat(im)}); }

INLINE void dft4(cvec *x, int stride)
{
	cvec a = add(x[0], x[2 * stride]), b = sub(x[0], x[2 * stride]);
	cvec c = add(x[stride], x[3 * stride]), d = quarter_turn(sub(x[stride], x[3 * stride]));
	x[0] = add(a, c), x[2 * stride] = sub(a, c);
	x[stride] = add(b, d), x[3 * stride] = sub(b, d);
}

// X[k], X[k+4] = E[k] ± W(8)^k·O[k], from the DFTs of the even and odd points.
INLINE void dft8(cvec x[8])
{
	dft4(x, 2);
	dft4(x + 1, 2);
	cvec even[4] = {x[0], x[2], x[4], x[6]};
	cvec odd[4] = {x[1], eighth_turn(x[3]), quarter_turn(x[5]), quarter_turn(eighth_turn(x[7]))};
	UNROLLED for (int k = 0; k < 4; k++)
		x[k] = add(even[k], odd[k]), x[k + 4] = sub(even[k], odd[k]);
}

// A 4×4 matrix: DFTs down the columns, W(16)^(row·column), DFTs along the rows.
INLINE void dft16(cvec x[16])
{
	UNROLLED for (int column = 0; column < 4; column++)
		dft4(x + column, 4);
	cvec y[16] = {
		x[0], x[1], x[2], x[3],
		x[4], rotate(x[5], COS_PI_8, -SIN_PI_8), eighth_turn(x[6]), rotate(x[7], SIN_PI_8, -COS_PI_8),
		x[8], eighth_turn(x[9]), quarter_turn(x[10]), quarter_turn(eighth_turn(x[11])),
		x[12], rotate(x[13], SIN_PI_8, -COS_PI_8), quarter_turn(eighth_turn(x[14])), rotate(x[15], -COS_PI_8, SIN_PI_8),
	};
	UNROLLED for (int row = 0; row < 4; row++) {
		dft4(y + 4 * row, 1);
		UNROLLED for (int column = 0; column < 4; column++)
			x[4 * column + row] = y[4 * row + column];
	}
}

INLINE void dft(cvec *x, int points)
{
	if (points == 4)
		dft4(x, 1);
	else if (points == 8)
		dft8(x);
	else
		dft16(x);
}
