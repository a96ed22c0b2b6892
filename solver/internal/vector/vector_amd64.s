//go:build !purego

#include "textflag.h"

// func addScaledAVX2(dst, x *float32, n int, factor float32)
TEXT ·addScaledAVX2(SB), NOSPLIT, $0-28
	MOVQ         dst+0(FP), DI
	MOVQ         x+8(FP), SI
	MOVQ         n+16(FP), CX
	VBROADCASTSS factor+24(FP), Y0
	XORQ         AX, AX

loop:
	VMOVUPS     (DI)(AX*4), Y1
	VFMADD231PS (SI)(AX*4), Y0, Y1
	VMOVUPS     Y1, (DI)(AX*4)
	ADDQ        $8, AX
	CMPQ        AX, CX
	JLT         loop
	VZEROUPPER
	RET

// EXCESS adds max(0, Y2 + factor·Y1)² to sum. Y12 holds zeros.
#define EXCESS(factor, sum) \
	VMOVAPS     Y2, Y3;         \
	VFMADD231PS Y1, factor, Y3; \
	VMAXPS      Y3, Y12, Y3;    \
	VFMADD231PS Y3, Y3, sum

// func squaredExcessAVX2(dst, factors *[4]float32, base, x, scale, bias *float32, n int)
TEXT ·squaredExcessAVX2(SB), NOSPLIT, $0-56
	MOVQ         factors+8(FP), AX
	VBROADCASTSS 0(AX), Y4
	VBROADCASTSS 4(AX), Y5
	VBROADCASTSS 8(AX), Y6
	VBROADCASTSS 12(AX), Y7
	MOVQ         base+16(FP), DI
	MOVQ         x+24(FP), SI
	MOVQ         scale+32(FP), DX
	MOVQ         bias+40(FP), BX
	MOVQ         n+48(FP), CX
	VXORPS       Y8, Y8, Y8
	VXORPS       Y9, Y9, Y9
	VXORPS       Y10, Y10, Y10
	VXORPS       Y11, Y11, Y11
	VXORPS       Y12, Y12, Y12
	XORQ         AX, AX

loop:
	VMOVUPS     (DX)(AX*4), Y0
	VMULPS      (SI)(AX*4), Y0, Y1 // x·scale
	VMOVUPS     (BX)(AX*4), Y2
	VFMADD231PS (DI)(AX*4), Y0, Y2 // base·scale + bias
	EXCESS(Y4, Y8)
	EXCESS(Y5, Y9)
	EXCESS(Y6, Y10)
	EXCESS(Y7, Y11)
	ADDQ        $8, AX
	CMPQ        AX, CX
	JLT         loop

	// Fold the eight lanes of each sum into one lane of X8.
	VHADDPS      Y9, Y8, Y8
	VHADDPS      Y11, Y10, Y10
	VHADDPS      Y10, Y8, Y8
	VEXTRACTF128 $1, Y8, X9
	VADDPS       X9, X8, X8
	MOVQ         dst+0(FP), AX
	VMOVUPS      X8, (AX)
	VZEROUPPER
	RET
