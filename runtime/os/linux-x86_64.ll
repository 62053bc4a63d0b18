; The entry point and the system calls of Linux on x86-64.

@mlcc_system = constant i8 0
@mlcc_x86_numbers = constant i8 1

declare void @mlcc_linux(ptr)

define void @_start() naked nounwind {
  call void asm sideeffect "movq %rsp, %rdi\0A\09callq mlcc_linux", ""()
  unreachable
}

define i64 @mlcc_syscall(i64 %n, i64 %a, i64 %b, i64 %c, i64 %d, i64 %e, i64 %f) nounwind {
  %result = call i64 asm sideeffect "syscall",
    "={rax},{rax},{rdi},{rsi},{rdx},{r10},{r8},{r9},~{rcx},~{r11},~{memory}"
    (i64 %n, i64 %a, i64 %b, i64 %c, i64 %d, i64 %e, i64 %f)
  ret i64 %result
}

; The child has a stack of its own, so it must not come back into compiled code.
define i64 @mlcc_clone(i64 %flags, i64 %stack, ptr %work) nounwind {
  %result = call i64 asm sideeffect "syscall\0A\09testq %rax, %rax\0A\09jnz 1f\0A\09callq *%r9\0A1:",
    "={rax},{rax},{rdi},{rsi},{r9},~{rcx},~{r11},~{memory},~{flags}"
    (i64 56, i64 %flags, i64 %stack, ptr %work)
  ret i64 %result
}
