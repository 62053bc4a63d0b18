; The entry point and the system calls of Linux on AArch64.

@mlcc_system = constant i8 0
@mlcc_x86_numbers = constant i8 0

declare void @mlcc_linux(ptr)

define void @_start() naked nounwind {
  call void asm sideeffect "mov x0, sp\0A\09bl mlcc_linux", ""()
  unreachable
}

define i64 @mlcc_syscall(i64 %n, i64 %a, i64 %b, i64 %c, i64 %d, i64 %e, i64 %f) nounwind {
  %result = call i64 asm sideeffect "svc #0",
    "={x0},{x8},{x0},{x1},{x2},{x3},{x4},{x5},~{memory}"
    (i64 %n, i64 %a, i64 %b, i64 %c, i64 %d, i64 %e, i64 %f)
  ret i64 %result
}

; The child has a stack of its own, so it must not come back into compiled code.
define i64 @mlcc_clone(i64 %flags, i64 %stack, ptr %work) nounwind {
  %result = call i64 asm sideeffect "svc #0\0A\09cbnz x0, 1f\0A\09blr x5\0A1:",
    "={x0},{x8},{x0},{x1},{x5},~{memory}"
    (i64 220, i64 %flags, i64 %stack, ptr %work)
  ret i64 %result
}
