; The entry point and the system calls of Linux on RISC-V.

@mlcc_system = constant i8 0
@mlcc_x86_numbers = constant i8 0

declare void @mlcc_linux(ptr)

define void @_start() naked nounwind {
  call void asm sideeffect "mv a0, sp\0A\09call mlcc_linux", ""()
  unreachable
}

define i64 @mlcc_syscall(i64 %n, i64 %a, i64 %b, i64 %c, i64 %d, i64 %e, i64 %f) nounwind {
  %result = call i64 asm sideeffect "ecall",
    "={x10},{x17},{x10},{x11},{x12},{x13},{x14},{x15},~{memory}"
    (i64 %n, i64 %a, i64 %b, i64 %c, i64 %d, i64 %e, i64 %f)
  ret i64 %result
}

; The child has a stack of its own, so it must not come back into compiled code.
define i64 @mlcc_clone(i64 %flags, i64 %stack, ptr %work) nounwind {
  %result = call i64 asm sideeffect "ecall\0A\09bnez a0, 1f\0A\09jalr a5\0A1:",
    "={x10},{x17},{x10},{x11},{x15},~{memory}"
    (i64 220, i64 %flags, i64 %stack, ptr %work)
  ret i64 %result
}
